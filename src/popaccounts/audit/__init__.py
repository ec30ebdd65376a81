"""Questions to ask of a stored run: how a cell came about, whether it adds up, and how it differs from another."""
