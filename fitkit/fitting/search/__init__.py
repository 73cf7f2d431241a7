"""Finding the minimum, and the profiles around it."""
