"""How a cell came about, as a tree of figures and arithmetic that reaches down to the source files."""
