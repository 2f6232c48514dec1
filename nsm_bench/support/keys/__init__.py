"""Declaring a config key: its kind, its limits, and the part that owns it."""
