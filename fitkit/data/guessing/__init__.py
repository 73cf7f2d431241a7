"""Everything that is inferred from how a table looks, where neither a name nor the format says it.

A guess may only choose among readings in which titles and cells pair one to one. What it leaves unexplained is
refused or warned of in `tables` and `assembling`.
"""
