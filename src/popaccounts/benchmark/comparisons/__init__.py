"""Scripts that compare the product with something outside it, and print the tables that the manual quotes.

Three measure accuracy on a real study: against single years of age, an ordinary life table, and published stocks.
They read its files themselves, so it must have tidy CSV tables under the standard names. The fourth times balancing
against another solver. Run each as `python -m popaccounts.benchmark.comparisons.NAME STUDY`.
"""
