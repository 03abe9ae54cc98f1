"""Views of results: terminal tables, plots and the HTML page."""
