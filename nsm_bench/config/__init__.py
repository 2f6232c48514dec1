"""Turn settings into a checked experiment. Start reading at `resolve`."""
