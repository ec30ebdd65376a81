"""Writes studies and reads results, for all the tests."""

import csv
import shutil
from collections import namedtuple
from itertools import count

import pytest

import popaccounts
from popaccounts.resources import bundled

SEEDS = bundled("seed_data")
Result = namedtuple("Result", "status out err")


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


class Workspace:
    """A folder with a database in it."""

    def __init__(self, folder):
        self.folder, self.db = folder, folder / "accounts.duckdb"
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

    def run(self, study, settings=None, **more):
        return popaccounts.run(study, db=self.db, settings=settings, **more)

    def rows(self, query):
        return popaccounts.sql(query, db=self.db).to_pylist()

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
        """The problems of a study that must be refused with the database left as it was."""
        before = self.db.read_bytes()
        with pytest.raises(popaccounts.InputError) as refused:
            self.run(study, settings, **more)
        assert self.db.read_bytes() == before
        return str(refused.value)


def figures(text):
    return [float(word) for word in text.split()]
