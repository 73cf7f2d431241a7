"""Cost, fit, result, diagnostics, pseudo-experiments and systematics."""
