"""Looking inside a strategy: its ranges, its values and its leaks."""
