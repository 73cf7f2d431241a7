"""Recompute the tables and the accuracy claims of Klimushin, Bugaev and Sokalski (arXiv:hep-ph/0012032)."""
