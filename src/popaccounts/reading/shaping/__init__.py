"""The second step of reading: from a grid of text to a table with one row for each value.

`header` finds the header and names the columns. `reshape` unfolds years, ages or regions that run across the page.
`selection` relabels and filters the rows. The result is a `TextTable`, in which everything is still text.
"""
