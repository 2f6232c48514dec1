"""Utilities that the other packages share: numba, config keys, files, locks and processes."""
