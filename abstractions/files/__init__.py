"""Tables as arrays for the binary container, and as CSV."""
