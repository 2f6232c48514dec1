"""Methods that others have published."""
