"""Abstractions from users' own functions."""
