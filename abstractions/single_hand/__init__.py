"""What can be said about one hand: its equity, and its bucket."""
