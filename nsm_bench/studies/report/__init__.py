"""One page that shows a folder of results, and works offline."""
