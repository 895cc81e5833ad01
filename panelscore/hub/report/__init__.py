"""A hub's results as people read them: the leaderboard, and the page of a back-test."""
