"""Questions to ask of a stored run. They only read the database.

`explanation` shows how one cell came about, `verification` checks that a whole run follows from its inputs, and
`comparison` lists how two runs differ.
"""
