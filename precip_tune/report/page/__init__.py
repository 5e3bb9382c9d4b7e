"""The HTML page: its template, styles and script."""
