"""Games that others define: ACPC files, and OpenSpiel's own poker."""
