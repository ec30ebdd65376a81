"""The functions that a Python program calls, one for each command, such as `run`, `show` and `explain`.

Each checks its arguments, opens the database, and calls on the layers below. Import them from `popaccounts` itself,
as these modules may move.
"""
