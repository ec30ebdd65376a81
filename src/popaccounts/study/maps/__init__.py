"""Turns a study's map into the outlines that a report draws.

`loading` finds the file, `matching` gives its features to the regions, `layout` projects and arranges them, and
`outlines` simplifies them. A map never changes a figure.
"""
