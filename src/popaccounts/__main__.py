"""Lets `python -m popaccounts` run the command line."""

from popaccounts.cli.main import main

main()
