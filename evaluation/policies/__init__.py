"""Reading policies from elsewhere: other games, other bet sizes, or a script."""
