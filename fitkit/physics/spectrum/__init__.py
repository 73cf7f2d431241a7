"""Sea-level spectra, and the atmosphere that shapes them."""
