"""Creates the views from their SQL files, and fills the lookup tables that they label cells from."""

import re
from graphlib import TopologicalSorter

import sqlalchemy as sa

from popaccounts.model.codes import Component, FinalState, InitialState, Method, Sex, Side, TargetSource
from popaccounts.model.equations import EQUATIONS
from popaccounts.resources import bundled
from popaccounts.store import schema
from popaccounts.store.bulk import insert_rows
from popaccounts.store.comments import comments
from popaccounts.store.database import literal, on_postgres

RETIRED: tuple[str, ...] = ()
"""The views that an earlier version created, and this one does not."""


def definitions() -> dict[str, str]:
    """The SQL of each view, after that of the views which it reads."""
    texts = {path.stem: path.read_text(encoding="utf-8") for path in sorted((bundled("sql") / "views").glob("*.sql"))}
    reads = {name: sorted(set(re.findall(r"(?:FROM|JOIN) (\w+)", text)) & set(texts)) for name, text in texts.items()}
    return {name: texts[name] for name in TopologicalSorter(reads).static_order()}


def drop_views(connection: sa.Connection) -> None:
    """Today's views, and those that only an earlier version had. Analysts' own views stay."""
    query = """SELECT table_name FROM information_schema.views
               WHERE table_schema = current_schema() AND table_catalog = current_database()"""
    if ours := sorted(set(connection.exec_driver_sql(query).scalars()) & {*definitions(), *RETIRED}):
        # PostgreSQL drops views that read each other only together, and DuckDB only one at a time.
        for names in [", ".join(ours)] if on_postgres(connection) else ours:
            connection.exec_driver_sql(f"DROP VIEW {names}")


def create_views(connection: sa.Connection) -> None:
    statements = list(definitions().values())
    for view, (about, columns) in comments().items():
        statements.append(f"COMMENT ON VIEW {view} IS {literal(about)}")
        statements += [f'COMMENT ON COLUMN {view}."{name}" IS {literal(text)}' for name, text in columns.items()]
    # One script spares hundreds of round trips. Without no_parameters, psycopg takes % for a placeholder.
    connection.exec_driver_sql("\n;\n".join(statements), execution_options={"no_parameters": True})


def fill_lookups(connection: sa.Connection) -> None:
    """Add the codes that a database does not have yet."""
    for table, codes in (
        (schema.sexes, Sex),
        (schema.initial_states, InitialState),
        (schema.final_states, FinalState),
        (schema.components, Component),
        (schema.sides, Side),
        (schema.target_sources, TargetSource),
        (schema.methods, Method),
    ):
        key = table.columns[0]
        present = set(connection.scalars(sa.select(key)))
        rows = [
            {key.name: int(code), "label": code.label} | (EQUATIONS[code]._asdict() if isinstance(code, Method) else {})
            for code in codes
            if code not in present
        ]
        insert_rows(connection, table, rows)
