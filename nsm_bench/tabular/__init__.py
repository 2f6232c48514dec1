"""Tables of results, for the console, LaTeX and Markdown."""
