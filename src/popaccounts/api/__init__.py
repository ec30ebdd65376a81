"""The verbs of the command line, for Python. Programs import them from `popaccounts`."""
