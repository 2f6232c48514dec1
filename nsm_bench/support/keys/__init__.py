"""Config keys: how to declare them, which values they allow, and how values are written."""
