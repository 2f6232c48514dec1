"""The leaderboard's results as tables, made from its CSV files."""
