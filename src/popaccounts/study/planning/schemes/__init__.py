"""Plans each age scheme: which accounts a period has, and how each table's age groups are shared among them.

`model/schemes` has the other half of each scheme, which solves those accounts.
"""
