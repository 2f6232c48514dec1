"""Benchmarks of speed, memory and statistics, and the two reference implementations."""
