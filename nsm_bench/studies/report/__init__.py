"""Build report.html, an interactive page that shows a directory of results and works offline."""
