"""The figures of Klimushin, Bugaev and Sokalski (arXiv:hep-ph/0012032), redrawn from their captions."""
