"""What the stated errors of the tables are used for: reconciling by least squares, and an error on every cell."""
