"""The command line: a thin layer over the Python API.

A command passes its flags to the function that does the work, and prints the result. Its docstring is its --help text.
Heavy libraries are imported only once a command runs, so that --help is instant.
"""
