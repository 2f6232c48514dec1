"""All that touches Hydra itself: its files, its grammar and its launchers."""
