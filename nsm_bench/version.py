"""The version of the package, which results and saved learners record."""

__version__ = "0.2.0"
