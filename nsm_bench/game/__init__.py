"""The game: what its three parts provide, the loop, feedback in transit, and random streams."""
