"""Moves every table to the latest regions, by the table `region_changes`, as soon as a study is read.

Planning and the model then see only those regions. A row that is moved becomes one row for each new region, and rows
that come to share their labels are left apart, so that each keeps its line.
"""
