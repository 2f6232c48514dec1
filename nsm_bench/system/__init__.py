"""The machine and the package on it: locks, processes, memory, progress and digests."""
