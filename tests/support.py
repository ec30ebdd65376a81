"""Writes studies and reads results, for all the tests."""

import csv
import hashlib
import pickle
import shutil
from collections import namedtuple
from itertools import count

import duckdb
import numpy as np
import pyarrow as pa
import pytest

import popaccounts
from popaccounts.resources import bundled

SEEDS = bundled("seed_data")
Result = namedtuple("Result", "status out err")
SOLVED_VIEWS = {
    "populations": "v_populations",
    "components": "v_components_of_growth",
    "cells": "v_cells",
    "life_tables": "v_life_tables",
    "findings": "v_findings",
}
"""The view that each table of `solve` stands for."""


def read_table(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def write_table(path, rows):
    """`rows` is the text of a file, with rows apart by white space, or a list of dictionaries."""
    if isinstance(rows, str):
        path.write_text("\n".join(rows.split()) + "\n", encoding="utf-8")
        return
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(name for row in rows for name in row)))
        writer.writeheader()
        writer.writerows(rows)


def ages_at(when, *tables, counts="transitions"):
    """The [tables] section of a study whose flows all have their ages at the same time."""
    moving = f', counts = "{counts}"'
    lines = [f'{name} = {{ age = "{when}"{moving * ("migration" in name)} }}' for name in tables]
    return "\n".join(["[tables]", *lines, ""])


def assert_same_cells(actual, expected, tolerance=1e-6):
    assert expected
    keys = sorted(actual.keys() | expected.keys(), key=str)
    wanted = pytest.approx({key: expected.get(key, 0) for key in keys}, abs=tolerance, rel=1e-7)
    assert {key: actual.get(key, 0) for key in keys} == wanted


def assert_close(actual, expected, rel, absolute, name):
    """The rule of `pytest.approx`, which is slow on long columns. A missing figure equals only a missing one."""
    actual, expected = np.asarray(actual, float), np.asarray(expected, float)
    assert actual.shape == expected.shape, name
    close = np.isclose(actual, expected, rel, 0, equal_nan=True) | np.isclose(actual, expected, 0, absolute)
    assert close.all(), f"{name}: {actual[~close]} should be {expected[~close]}"


class StudyFolder:
    """A folder to write studies in. A subclass gives `run`, and `rows` to query the results."""

    def __init__(self, folder):
        self.folder = folder
        self._numbers = count(1)

    def study(self, settings=None, like=None, **tables):
        """A new study folder, perhaps a copy of another. A table of None is removed."""
        folder = self.folder / f"study{next(self._numbers)}"
        if like:
            shutil.copytree(SEEDS / like, folder, copy_function=shutil.copyfile)
        folder.mkdir(exist_ok=True)
        folder.chmod(0o755)
        if settings is not None or not like:
            (folder / "study.toml").write_text(settings or "", encoding="utf-8")
        for name, rows in tables.items():
            if rows is None:
                (folder / f"{name}.csv").unlink(missing_ok=True)
            else:
                write_table(folder / f"{name}.csv", rows)
        return folder

    def value(self, query):
        ((value,),) = (row.values() for row in self.rows(query))
        return value

    def keyed(self, query):
        """The last column by the others."""
        rows = [tuple(row.values()) for row in self.rows(query)]
        found = {row[:-1] if len(row) > 2 else row[0]: row[-1] for row in rows}
        assert len(found) == len(rows)
        return found

    def cells(self, run):
        return self.keyed(
            "SELECT period, sex, cohort, initial_state, origin, final_state, destination, sum(people) "
            f"FROM v_cells WHERE run_id = {run.run_id} GROUP BY ALL"
        )

    def matrix(self, zones, view="v_cells", where="TRUE", states=("existed",)):
        """The rows of the papers' tables, end to end."""
        cells = self.keyed(f"SELECT initial_state, origin, final_state, destination, people FROM {view} WHERE {where}")
        return [
            cells.get((state, origin, end, destination), 0)
            for state in states
            for origin in zones
            for end in ("survived", "died")
            for destination in zones
        ]

    def refusal(self, study, settings=None, **more):
        """The problems of a study that must be refused."""
        with pytest.raises(popaccounts.InputError) as refused:
            self.run(study, settings, **more)
        return str(refused.value)


class Memory(StudyFolder):
    """Runs studies with `solve`, and answers queries on the five views that its tables stand for."""

    def __init__(self, folder):
        super().__init__(folder)
        self._runs = []

    def run(self, study, settings=None, **more):
        solved = popaccounts.solve(study, settings=settings, **more)
        self._runs.append(solved)
        solved.run_id = len(self._runs)
        return solved

    def rows(self, query):
        with duckdb.connect() as connection:
            for name, view in SOLVED_VIEWS.items():
                if view in query:  # Listing the cells solves the study again.
                    connection.register(view, pa.concat_tables(self._numbered(run, name) for run in self._runs))
            return connection.sql(query).to_arrow_table().to_pylist()

    @staticmethod
    def _numbered(run, name):
        table = getattr(run, name)
        return table.add_column(0, "run_id", pa.repeat(run.run_id, table.num_rows))


class Workspace(StudyFolder):
    """Runs studies into a database in the folder. `shared` is where `shared_run` keeps its results."""

    def __init__(self, folder, shared=None):
        super().__init__(folder)
        self.db, self._shared = folder / "accounts.duckdb", shared

    def run(self, study, settings=None, **more):
        return popaccounts.run(study, db=self.db, settings=settings, **more)

    def rows(self, query):
        return popaccounts.sql(query, db=self.db).to_pylist()

    def shared_run(self, study, settings=None, scenario=None):
        """Like a first `run`, but made once for all the tests that ask. Each gets its own copy of the database.

        It replaces what the database held, and the study may bear the name of another folder with the same files.
        Do not use it with the package patched.
        """
        files = [(path.name, path.read_bytes()) for path in sorted(study.rglob("*")) if path.is_file()]
        key = hashlib.sha256(repr((files, settings or {}, scenario)).encode()).hexdigest()
        kept = self._shared / key
        if not kept.exists():
            shutil.copy(self._shared / "empty.duckdb", self.db)
            summary = self.run(study, settings, scenario=scenario)
            # By renaming, so that another process never reads half of it.
            draft = self.folder / key
            draft.write_bytes(pickle.dumps((summary, self.db.read_bytes())))
            draft.replace(kept)
        summary, database = pickle.loads(kept.read_bytes())
        self.db.write_bytes(database)
        return summary

    def refusal(self, study, settings=None, **more):
        """The problems of a study that must be refused with the database left as it was."""
        before = self.db.read_bytes()
        problems = super().refusal(study, settings, **more)
        assert self.db.read_bytes() == before
        return problems


def figures(text):
    return [float(word) for word in text.split()]
