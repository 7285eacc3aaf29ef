"""`learned`, our own method: cluster hands by how they should be played."""
