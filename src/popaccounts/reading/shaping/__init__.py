"""From a grid of text to one column for each dimension, as a table's settings declare it."""
