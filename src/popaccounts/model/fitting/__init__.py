"""A matrix of migrants from each region's totals in and out: `patterns` gives its shape, and `matrix` its size."""
