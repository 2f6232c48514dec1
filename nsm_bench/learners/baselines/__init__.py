"""The baselines: methods that others have published, and two that do not learn."""
