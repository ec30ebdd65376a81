"""Bytes in, tidy tables out, each value with its file and line.

A file passes through `formats`, which gives a grid of text; `shaping`, which finds the header and gives one column
for each dimension; and `parsing`, which turns labels and numbers into checked rows. Nothing here knows which tables a
study can have: the caller passes the specification of the one that it wants.
"""
