"""Tests a study's projection against its own past.

From each past year, an *origin*, the study is cut down to what was known then, and projected. The result is compared
with the stocks that were published later, and so are two simple rules that need no accounts. `trials.py` runs it all.
"""
