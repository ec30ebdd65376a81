"""How an indicator came about, as a tree that reaches down to sums of cells by age.

Start at `request`, which finds the `area` and the time. `structure`, `change` and `life_expectancy` repeat the
arithmetic of the two views of indicators, and `intervals` says what the quantiles of a projected figure rest on.
"""
