"""The compiled loops: one block of subtrees, on one batch of hands."""
