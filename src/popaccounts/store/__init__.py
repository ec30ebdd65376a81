"""Schema, connections, migrations, and bulk reads and writes."""
