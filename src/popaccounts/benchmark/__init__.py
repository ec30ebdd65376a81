"""Times the product on a synthetic country, beside what DuckDB and numpy need for the bare work."""
