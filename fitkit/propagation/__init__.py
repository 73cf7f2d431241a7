"""Muon propagation: the Monte Carlo, survival tables and the transport solver."""
