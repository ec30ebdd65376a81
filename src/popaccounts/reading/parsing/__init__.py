"""The last step of reading: from named columns of text to checked rows of numbers.

`parser` turns labels into codes and text into values. `cleaning` then takes out totals, repeats and gaps. Problems
are gathered and not raised one by one, so that the user can correct them all at once.
"""
