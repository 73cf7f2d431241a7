"""Pure functions: spectrum, atmosphere, geometry, media, cross sections and energy losses."""
