"""Measures the product: its speed and memory here, and its accuracy in `comparisons`.

Seconds depend on the machine. So `popaccounts benchmark` times a synthetic country beside what DuckDB or numpy need
for the bare work, and most of its targets are ratios.
"""
