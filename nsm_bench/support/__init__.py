"""What the other packages build on: numba, config keys, files, locks and processes."""
