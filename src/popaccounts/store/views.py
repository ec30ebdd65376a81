"""Creates the views from their files in `sql/views/`, and fills the lookup tables that give each code its label.

Views hold no data, so they are not migrated one by one. Every migration drops them all, changes the tables, and then
creates today's views afresh.
"""

import re
from collections.abc import Iterable
from graphlib import TopologicalSorter
from typing import Any

import sqlalchemy as sa

from popaccounts.model.codes import Component, FinalState, Growth, InitialState, Method, Sex, Side, TargetSource, Walk
from popaccounts.model.equations import EQUATIONS
from popaccounts.resources import bundled
from popaccounts.store import schema
from popaccounts.store.bulk import insert_rows
from popaccounts.store.comments import comments
from popaccounts.store.database import columns_by_table, literal, on_postgres
from popaccounts.store.sql_files import read_sql

RETIRED: tuple[str, ...] = ()
"""The views that an earlier version created, and this one does not."""
UNLABELLED = ("v_runs", "v_methods")
"""The public views that have no `run_label`. Queries join `v_runs` to others, so it shares no new name."""


def definitions() -> dict[str, str]:
    """Returns the CREATE statement of each view by name, ordered so that a view follows those that it reads."""
    texts = {path.stem: read_sql(path) for path in sorted((bundled("sql") / "views").glob("*.sql"))}
    texts |= {
        name: _with_run_label(name, text)
        for name, text in texts.items()
        if name.startswith("v_") and name not in UNLABELLED
    }
    # A view that `names_read` missed would make CREATE VIEW fail, and so cannot go unseen.
    reads = {name: sorted(texts.keys() & names_read(text)) for name, text in texts.items()}
    return {name: texts[name] for name in TopologicalSorter(reads).static_order()}


def names_read(query: str) -> list[str]:
    """The tables and views that one of our own queries names after FROM or JOIN, each once and in order."""
    # Over all the views, this pattern takes 1 ms, DuckDB's parser 130 ms, and sqlglot 430 ms with its import.
    return list(dict.fromkeys(re.findall(r"(?:FROM|JOIN) (\w+)", query)))


def _with_run_label(name: str, text: str) -> str:
    heading, _, query = text.partition(f"CREATE VIEW {name} AS\n")
    labelled = f"SELECT v.*, l.run_label FROM (\n{query}\n) v LEFT JOIN run_labels l ON l.run_id = v.run_id"
    return f"{heading}CREATE VIEW {name} AS\n{labelled}"


def drop_views(connection: sa.Connection) -> None:
    """Drop today's views, and those that only an earlier version had. Views that analysts have added stay."""
    query = """SELECT table_name FROM information_schema.views
               WHERE table_schema = current_schema() AND table_catalog = current_database()"""
    if ours := sorted(set(connection.exec_driver_sql(query).scalars()) & {*definitions(), *RETIRED}):
        # PostgreSQL drops views that read each other only together, and DuckDB only one at a time.
        for names in [", ".join(ours)] if on_postgres(connection) else ours:
            connection.exec_driver_sql(f"DROP VIEW {names}")


def create_views(connection: sa.Connection) -> None:
    """Create every view, and store the comments on the public views and their columns."""
    _run_script(connection, definitions().values())
    columns, statements = columns_by_table(connection), []
    for view, (about, meanings) in comments().items():
        statements.append(f"COMMENT ON VIEW {view} IS {literal(about)}")
        described = (name for name in columns[view] if name in meanings)
        statements += [f'COMMENT ON COLUMN {view}."{name}" IS {literal(meanings[name])}' for name in described]
    _run_script(connection, statements)


def _run_script(connection: sa.Connection, statements: Iterable[str]) -> None:
    # One script spares hundreds of round trips. Without no_parameters, psycopg takes % for a placeholder.
    connection.exec_driver_sql("\n;\n".join(statements), execution_options={"no_parameters": True})


def lookup_rows() -> dict[sa.Table, list[dict[str, Any]]]:
    """The rows that each lookup table should have, from the model's codes."""
    return {
        table: [
            {table.columns[0].name: int(code), "label": code.label}
            | (EQUATIONS[code]._asdict() if isinstance(code, Method) else {})
            for code in codes
        ]
        for table, codes in (
            (schema.sexes, Sex),
            (schema.initial_states, InitialState),
            (schema.final_states, FinalState),
            (schema.components, Component),
            (schema.sides, Side),
            (schema.target_sources, TargetSource),
            (schema.growth_components, Growth),
            (schema.walks, Walk),
            (schema.methods, Method),
        )
    }


def fill_lookups(connection: sa.Connection) -> None:
    """Add the codes that a database does not have yet."""
    for table, rows in lookup_rows().items():
        key = table.columns[0]
        present = set(connection.scalars(sa.select(key)))
        insert_rows(connection, table, [row for row in rows if row[key.name] not in present])
