"""The learner `challenger_bandit` and its parts. Start reading at learner.py."""
