"""Scripts that compare the product with something outside it, and print the tables that the manual quotes.

Most measure accuracy on a real study: against its own full detail, an ordinary life table, or published stocks.
They read its files themselves, so it must have tidy CSV tables under the standard names. One times balancing
against another solver. Run each as `python -m popaccounts.benchmark.comparisons.NAME STUDY`.
"""
