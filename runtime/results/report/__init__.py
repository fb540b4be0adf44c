"""summary.json and report.html, from recordings alone."""
