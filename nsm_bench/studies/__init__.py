"""The commands that run a fixed set of experiments (figures, rates, rivals and leaderboard).

Each has a module with a function `run(study)`, and that module's docstring is the command's --help.
study.py holds what they share, and report/ turns any results into an HTML page.
"""
