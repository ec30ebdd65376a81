"""Adjusting accounts to known totals (1981 manual, 3.15).

Find factors A and B so that A[m] K[m,c] B[c] meets a target for every row m and column c.
"""
