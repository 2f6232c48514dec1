"""The paper's figures and theorems, and its rivals' experiment: each a fixed set of runs."""
