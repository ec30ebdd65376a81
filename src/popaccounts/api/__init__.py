"""The verbs of the command line, for Python. Tables come back as Arrow tables.

`db` is a DuckDB file or a SQLAlchemy URL; the default is $POPACCOUNTS_DB, else accounts.duckdb.
`run` is a run's id or name; the default is the latest complete run. `settings` override those of
study.toml, by dotted key: {"method.tolerance": 1e-6}.
"""
