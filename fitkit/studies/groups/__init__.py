"""fitkit's own variations, in the groups that `vary` controls.

A group is a function of the baseline's problem and of the size that the user gave, if any. It returns its
variations, or the reason why it has none.
"""
