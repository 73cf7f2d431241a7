"""The fit: its problem, the search for the minimum, and the results."""
