"""Run many experiments at once. `jobs` plans them, and `sweep` runs them."""
