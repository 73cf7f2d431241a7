"""Pseudo-experiments, cross-checks and predictions."""
