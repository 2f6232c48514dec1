"""The built-in learners. Start with paper/agd.py; game/algorithm.py says what each provides."""
