"""Alter, remove or add any one stored value of a new run, and `verify` fails, naming the table.

The tables and columns come from the schema, so new ones are tried without an edit here.
"""

import random
from contextlib import contextmanager

import duckdb
import pytest
import sqlalchemy as sa
from audited import CASES, THREE, altered_copy, failures, run_case, tampered
from support import SEEDS

import popaccounts
from popaccounts.audit.checksum_checks import Written
from popaccounts.audit.model_checks import lookup_check
from popaccounts.store import schema
from popaccounts.store.checksums import Owner
from popaccounts.store.database import Database
from popaccounts.store.runs import find_run

TABLES = schema.metadata.sorted_tables
STUDIES = {case.id: case.values for case in CASES}
GROUPED = "region,Latitude,Longitude,part A,52.4,4.9,west B,51.9,4.5,west C,53.2,6.6,north"
RUNS = {
    "aggregate": (THREE | {"regions": GROUPED}, STUDIES["fitted_by_distance"][1]),
    "cohort": STUDIES["fitted_by_cohort"],
    "age_group": STUDIES["spread_in_age_groups"],
    "given": SEEDS / "middle_earth",
    "life_table": SEEDS.parent / "tests" / "fixtures" / "studies" / "rates",
    "states": STUDIES["states"],
    "boundaries": STUDIES["redrawn"],
    "components": STUDIES["components_file"],
}
SMALLEST_CHANGE = {
    sa.Double: "nextafter({}, 'Infinity'::DOUBLE)",
    sa.Text: "{} || ' '",
    sa.Boolean: "NOT {}",
    sa.DateTime: "{} + INTERVAL 1 SECOND",
}
SOME_VALUE = {sa.Text: "''", sa.Boolean: "FALSE", sa.DateTime: "TIMESTAMP '2000-01-01'"}


def store(work, name):
    return run_case(work, *RUNS[name]) if isinstance(RUNS[name], tuple) else work.shared_run(RUNS[name])


@contextmanager
def without_constraints(work):
    """A copy of the tables, as keys would refuse many of the changes."""
    path = work.folder / "loose.duckdb"
    with duckdb.connect(path) as copy:
        copy.execute(f"ATTACH '{work.db}' AS kept (READ_ONLY)")
        copy.execute(";".join(f"CREATE TABLE {table.name} AS FROM kept.{table.name}" for table in TABLES))
    with Database(path).connect(write=True) as connection:
        yield connection


def changes(table, rows, chance):
    """Statements that each make one change to a table. Every id of a run or a study is 1."""
    some = {column.name: SOME_VALUE.get(type(column.type), "1") for column in table.c}
    yield f"INSERT INTO {table.name} VALUES ({', '.join(some.values())})"
    if not rows:
        return

    def one():
        return f"WHERE rowid = {chance.randrange(rows)}"

    yield f"DELETE FROM {table.name} {one()}"
    yield f"INSERT INTO {table.name} FROM {table.name} {one()}"
    for column in table.c:
        name = f'"{column.name}"'
        changed = SMALLEST_CHANGE.get(type(column.type), "{} + 1").format(name)
        if isinstance(column.type, sa.Double) and not Owner.key_of(table):
            changed = f"{name} + 0.001"  # A lookup table has no checksum, and is held to the model's tolerance.
        yield f"UPDATE {table.name} SET {name} = coalesce({changed}, {some[column.name]}) {one()}"
        if column.nullable:
            yield f"UPDATE {table.name} SET {name} = CASE WHEN {name} IS NULL THEN {some[column.name]} END {one()}"


def complaint(connection, run, table):
    """What the part of `verify` that reads this table says. The last tests here go through the whole of it."""
    if not (key := Owner.key_of(table)):
        return " ".join(lookup_check(connection, [table]).failures)
    return Written(connection, run).compare(Owner(key, run[key]), table)[1] or ""


@pytest.mark.parametrize("name", RUNS)
def test_any_one_change_to_any_table_is_named(work, name):
    store(work, name)
    chance, missed = random.Random(name), []

    with without_constraints(work) as connection:
        run = find_run(connection, None)
        assert run["model"] == name or name in ("states", "boundaries", "components")
        for table in TABLES:
            assert complaint(connection, run, table) == ""
            rows = connection.exec_driver_sql(f"SELECT count(*) FROM {table.name}").scalar_one()
            for statement in changes(table, rows, chance):
                assert connection.exec_driver_sql(statement).scalar_one() == 1, statement
                missed += [statement] * (f"The table {table.name}" not in complaint(connection, run, table))
                connection.rollback()

    assert missed == []


def test_verify_reads_every_row_of_every_table(work):
    store(work, "cohort")

    checks = popaccounts.verify(db=work.db).checks

    rows = work.value("SELECT " + " + ".join(f"(SELECT count(*) FROM {table.name})" for table in TABLES))
    of_records = "(SELECT count(*) FROM {0} WHERE table_name = '{0}')"
    rows -= work.value(f"SELECT {of_records.format('run_checksums')} + {of_records.format('study_checksums')}")
    assert sum(check.checked for check in checks if check.level == "checksum" or "codes" in check.title) == rows


@pytest.mark.parametrize(
    "statements",
    [
        {
            "runs": "UPDATE runs SET settings = replace(settings, 'cells', 'regions'), overrides = '{'",
            "studies": "UPDATE studies SET settings_text = '[', notes = ''",
            "regions": "UPDATE regions SET name = 'Elsewhere' WHERE region_no = 1",
            "methods": "UPDATE methods SET equation = 'x' WHERE method_id = 1",
        },
        {"run_checksums": "DELETE FROM run_checksums", "study_checksums": "DELETE FROM study_checksums"},
        {"run_checksums": "INSERT INTO run_checksums VALUES (1, '', '', 0, 0)"},
        # The first leaves every column's sum as it was. The second overflows in SQL.
        {
            "inputs": "UPDATE inputs SET origin_no = destination_no, destination_no = origin_no",
            "cells": "UPDATE cells SET final_state_id = 2147483647",
        },
    ],
    ids=["text", "no_checksums", "passed_off_as_old", "figures"],
)
def test_the_command_names_the_tables(cli, work, statements):
    work.shared_run(SEEDS / "east_anglia")
    altered_copy(work, *statements.values())

    result = cli("verify", "--db", "tampered.duckdb")

    assert (result.status, "Traceback" in result.err) == (1, False)
    assert [table for table in statements if f"The table {table}" not in result.out] == []


def test_labels_that_a_later_run_adds_are_covered_and_leave_the_first_run_sound(work):
    study = work.study(**STUDIES["constrained"][0] | {"fixed_cells": None, "constraints": None})
    work.run(study)
    work.run(study, {"balance": {"enabled": True, "method": "other_change"}})

    assert work.value("SELECT count(*) FROM studies JOIN regions USING (study_id) WHERE code = 'adjustment'") == 1
    assert failures(work.db, run=1) == failures(work.db, run=2) == []
    assert "The table regions" in tampered(work, "UPDATE regions SET name = '' WHERE code = 'adjustment'")


def test_what_a_later_migration_adds_is_said_not_to_be_covered(work, monkeypatch):
    work.shared_run(SEEDS / "east_anglia")
    later = sa.MetaData()
    for table in TABLES:
        table.to_metadata(later)
    later.tables["notes"].append_column(sa.Column("author", sa.Text))
    sa.Table("remarks", later, sa.Column("run_id", sa.Integer))
    monkeypatch.setattr(schema, "metadata", later)
    for name in ("run_checksums", "study_checksums"):
        monkeypatch.setattr(schema, name, later.tables[name])
    with duckdb.connect(work.db) as connection:
        connection.execute("ALTER TABLE notes ADD author TEXT DEFAULT 'x'; CREATE TABLE remarks AS SELECT 1 AS run_id")

    result = popaccounts.verify(db=work.db)

    (sentence,) = result.limits
    assert (result.passed, "notes.author" in sentence, "remarks" in sentence) == (True, True, True)
