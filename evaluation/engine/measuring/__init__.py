"""Grades and matches of fixed strategies, spread over the first public deal."""
