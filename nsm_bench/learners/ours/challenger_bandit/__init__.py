"""`challenger_bandit`: start with learner.py."""
