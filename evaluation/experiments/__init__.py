"""The experiments of each paper, and the leaderboard."""
