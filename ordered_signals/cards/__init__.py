"""Decks, and the compiled observation space of games with hole cards and a board."""
