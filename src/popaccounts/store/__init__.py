"""Everything that touches the database: its tables and views, connections, migrations, and bulk reads and writes.

Accounts can be kept in a DuckDB file or on a PostgreSQL server. All that differs between the two is in this package,
so the code above it is written once for both.
"""
