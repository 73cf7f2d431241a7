"""The figures of a fit and of a cross-check."""
