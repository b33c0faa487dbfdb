"""The page for a solve, report.html."""
