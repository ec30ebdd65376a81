"""SQL and the model each find what they are said to, without the help of the checksums."""

from hashlib import blake2b
from struct import pack, unpack

import numpy as np
import pyarrow as pa
import pytest
import sqlalchemy as sa
from audited import CASES, altered_copy, assert_the_arithmetic_holds, nodes, run_case, tampered
from support import SEEDS

import popaccounts
from popaccounts.audit import verification
from popaccounts.store.hashing import by_column, checksum_of

STUDIES = {case.id: case.values for case in CASES}


def found_by(level, work, *statements):
    checks = popaccounts.verify(db=altered_copy(work, *statements)).checks
    return "\n".join(failure for check in checks if check.level == level for failure in check.failures)


@pytest.mark.parametrize(("name", "younger"), [("age_groups", 10015), ("age_groups_pooled", 5015)], ids=["e", "births"])
def test_infant_deaths_moved_between_mothers_are_recomputed(work, name, younger):
    """The survivors are offset, so that every cell's sum over mothers, and every mother's births, stay as they were."""
    run_case(work, *STUDIES[name])
    account = "account_no = (SELECT min(account_no) FROM cells WHERE mother_age_id > 0)"
    moved = f"""
        SET people = people + 0.05 * (2 * final_state_id - 1) * CASE mother_age_id WHEN 15020 THEN 1 ELSE -1 END
        WHERE {account} AND origin_no = 1 AND destination_no = 1 AND mother_age_id IN ({younger}, 15020)"""

    found = found_by("SQL", work, f"UPDATE cells {moved}", f"UPDATE cell_history {moved}")

    assert "born in A, died in A, at 0-4, iteration 1: the part of mothers of 15-19 is" in found
    assert all("the part of mothers" in line for line in found.splitlines())
    gaps = "SELECT abs(people - recomputed) AS gap FROM v_cell_operands WHERE gap > 1e-9 OR gap IS NULL"
    copy = work.folder / "tampered.duckdb"
    assert work.rows(gaps) == []
    assert popaccounts.sql(gaps, db=copy)["gap"].to_pylist() == pytest.approx([0.05] * 4)
    for state in ("died", "survived"):
        cell = {"origin": "A", "destination": "A", "final_state": state, "cohort": "born", "period": "2000-2002"}
        sound, altered = (popaccounts.explain(**cell, db=db, depth=3) for db in (work.db, copy))
        assert_the_arithmetic_holds(sound)
        shares = [[node["value"] for node in nodes(tree) if node.get("symbol") == "share"] for tree in (sound, altered)]
        assert shares[0]
        assert shares[1] == pytest.approx(shares[0])


@pytest.mark.parametrize(
    ("name", "statement", "expected"),
    [
        ("event", "UPDATE vital_rates SET fertility_rate = 2 * fertility_rate", ": fertility rate is"),
        (
            "event",
            "UPDATE vital_rates SET fertility_rate = 2 * fertility_rate, births = 2 * births",
            "births of the fertility rate is 50, and should be 25.",
        ),
        (
            "event",
            "UPDATE vital_rates SET fertility_rate = 2 * fertility_rate, birth_exposure = birth_exposure / 2",
            "exposure of the fertility rate is",
        ),
        ("event", "UPDATE parent_births SET births = 2 * births", "these parents is 50, and should be 25."),
        ("age_groups", "UPDATE age_rates SET births = 2 * births", "by age at the birth, is 100, and should be 50."),
    ],
)
def test_a_doubled_fertility_rate_is_recomputed(work, name, statement, expected):
    """A has 50 births at 10-14. Half of them are to the cohort that starts at 5-9."""
    run_case(work, *STUDIES[name])

    assert expected in found_by("SQL", work, statement)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        (
            "markov",
            {"cells": "people = people * 1.0001 WHERE rowid = 1", "operands": "new_exposure = 7 WHERE rowid = 1"},
        ),
        ("spread", {"spread_shares": "weight = 2 * weight + 1 WHERE rowid = 1", "age_shares": "share = share / 2"}),
        ("scenario", {"knowns": "scenario_factor = 1", "period_options": "max_iterations = 7"}),
        ("age_groups", {"coefficients": "value = value * 1.0001", "age_rates": "region_no = 9"}),
    ],
)
def test_what_sql_takes_on_trust_is_held_to_the_model(work, name, changes):
    run_case(work, *STUDIES[name])

    found = found_by("model", work, *(f"UPDATE {table} SET {change}" for table, change in changes.items()))

    assert [table for table in changes if f"The table {table} " not in found] == []


def test_life_tables_are_held_to_the_model_in_any_order(work):
    work.shared_run(SEEDS / "middle_earth")
    reverse = "INSERT INTO life_chances SELECT * FROM life_chances ORDER BY rowid DESC"
    first_half = "DELETE FROM life_chances WHERE rowid < (SELECT count(*) / 2 FROM life_chances)"

    assert tampered(work, reverse, first_half) == ""
    assert "radix is" in found_by("model", work, "UPDATE life_tables SET radix = radix / 2")
    assert "The table life_chances" in found_by("model", work, "UPDATE life_chances SET death = death * 1.0001")
    assert "gives none" in found_by("model", work, "INSERT INTO parent_births VALUES (1, 999, 1, 5)")


def test_the_run_of_another_version_is_not_held_to_the_model(work, monkeypatch):
    work.shared_run(SEEDS / "east_anglia")
    monkeypatch.setattr(verification, "version", lambda _: "9.0")

    result = popaccounts.verify(db=work.db)

    assert (result.passed, "and this is 9.0" in result.limits[0]) == (True, True)
    assert [check.title for check in result.checks if "plan" in check.title] == []


def test_a_checksum_follows_its_definition_however_the_rows_are_given():
    """Stored checksums must mean the same for ever. Here one is worked out with Python's own integers."""
    kinds = {"n": sa.Integer, "x": sa.Double, "t": sa.Text, "b": sa.Boolean, "absent": sa.Double}
    columns = [sa.Column(name, kind) for name, kind in kinds.items()]
    rows = [{"n": -3, "x": 0.1, "t": "Zürich", "b": True}, {"n": 7, "x": -0.0, "t": "Zürich", "b": False}]

    def word(value):
        if isinstance(value, str):
            return int.from_bytes(blake2b(value.encode(), digest_size=8).digest(), "little")
        if isinstance(value, float):
            (bits,) = unpack("<Q", pack("<d", value + 0.0))
            return bits ^ bits >> 32
        return 0x9E3779B97F4A7C15 if value is None else value

    expected = 0
    for row in rows:
        mixed = sum(word(row.get(name)) * (word(name) | 1) for name in kinds) % 2**64
        mixed = (mixed ^ mixed >> 32) * 0xD6E8FEB86659FD93 % 2**64
        expected = (expected + (mixed ^ mixed >> 32)) % 2**64

    arrays = {"n": np.array([7, -3], np.int8), "x": np.array([0, 0.1]), "t": "Zürich", "b": np.array([0, 1])}
    assert checksum_of(columns, arrays, 2) == expected
    assert checksum_of(columns, by_column(pa.Table.from_pylist(rows)), 2) == expected
