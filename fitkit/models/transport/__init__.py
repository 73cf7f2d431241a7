"""Fluxes from the transport equation."""
