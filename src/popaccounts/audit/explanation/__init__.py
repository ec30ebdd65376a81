"""How a cell came about, as a tree of figures and arithmetic that reaches down to the lines of the source files.

Start at `request`, which finds the cell. `ledger` reads the stored rows, `figures` makes a node of the tree from
each, and the `*_rules` modules give the arithmetic of each method. `tree` holds the nodes and opens them.
`indicators` makes such trees for the figures that are worked out from many cells.
"""
