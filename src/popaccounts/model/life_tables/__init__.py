"""Multiregional life tables (Rees and Wilson, 1975). Matrices are dense, and have no external zone."""
