"""Readers of what describes a detector and its site: effective areas, simulated events and maps."""
