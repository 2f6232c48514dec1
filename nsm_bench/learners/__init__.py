"""One learner to a file. `game/algorithm.py` says what a learner has to provide."""
