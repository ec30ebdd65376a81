"""The report: one HTML file that carries its figures, its scripts and its charting library."""
