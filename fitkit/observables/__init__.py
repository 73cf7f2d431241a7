"""From fluxes at nodes to what is measured."""
