"""Serves the report's page for every run of a database, and answers its questions about places and cells.

`routes` lists the addresses, `reader` opens the database for them and remembers what cannot change, and `cells` has the
queries of the accounts matrix.
"""
