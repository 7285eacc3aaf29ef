"""The vector engine: one traversal of the public tree serves every hand."""
