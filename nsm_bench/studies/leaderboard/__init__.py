"""Tuning entrants, judging them, and the tables and figures of the result. Start with study.py."""
