"""One sequence of losses to a file. `game/adversary.py` says what one has to provide."""
