"""Presents the results of a stored run: as tables, as an HTML page, and as files for other programs.

Nothing here estimates anything. The figures are read from the database's views, and at most summed.
"""
