"""The file container, text files, and the cache with its journals."""
