"""`challenger`: start with learner.py."""
