"""Fit the sea-level muon spectrum to fluxes measured deep in water, ice or rock."""
