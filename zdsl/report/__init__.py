"""report.html and report.md. Nothing here bears on a verdict."""
