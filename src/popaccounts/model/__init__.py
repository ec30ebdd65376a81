"""All of the demography, on arrays. Nothing here knows of files or SQL.

Start with `core.py`, which has the four steps of the model on one page. `period.py` solves a period with them, and
`series.py` a whole run. `accounts.py`, `zones.py` and `layout.py` say what the arrays hold.
"""
