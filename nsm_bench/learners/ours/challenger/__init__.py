"""The learner `challenger` and its parts. Start reading at learner.py."""
