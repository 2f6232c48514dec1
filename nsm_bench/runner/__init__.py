"""Playing an experiment, and what each seed came to."""
