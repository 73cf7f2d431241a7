"""The Monte Carlo, and the survival tables that it makes."""
