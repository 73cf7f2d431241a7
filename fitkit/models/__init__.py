"""Models that turn a sea-level spectrum into fluxes at depth, with their gradient."""
