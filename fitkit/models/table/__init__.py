"""Fluxes from a table of survival probabilities."""
