"""Fluxes as fixed weights times the sea-level spectrum (Eq. 2.1), for the table and transport models."""
