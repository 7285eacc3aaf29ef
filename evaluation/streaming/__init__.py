"""The vector engine on fixed strategies, one batch at a time, in games of any size."""
