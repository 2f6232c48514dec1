"""Many runs at once: planning them, launching them, and the table at the end."""
