"""The one reader of numeric tables, order lines, delay traces and logs."""
