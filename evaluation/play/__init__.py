"""Matches, the opponents to play them against, and local best response."""
