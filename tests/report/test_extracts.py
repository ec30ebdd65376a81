"""That the quick ways of filling a report give what the plain ones do."""

import json
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest
from support import SEEDS

from popaccounts.report.page import extracts
from popaccounts.report.page.contents import OF_ACCOUNTS
from popaccounts.report.page.encoding import encode
from popaccounts.store.database import Database
from popaccounts.store.versions import reading


def test_figures_are_written_with_six_digits_or_two_decimals():
    random = np.random.default_rng(0)
    values = (random.normal(size=2000) * 10.0 ** random.integers(-25, 12, 2000)).tolist()
    expected = [float(f"{value:.2f}" if abs(value) >= 1000 else f"{value:.6g}") for value in values]
    odd = [None, float("nan"), float("inf"), 0.0, -3.0, 999.9999999, 1234.5]

    written = encode(pa.table({"people": values + odd}))["columns"]["people"]["values"]

    assert written[: len(values)] == expected
    assert json.dumps(written[len(values) :]) == "[null, null, null, 0, -3, 1000, 1234.5]"


def test_labels_are_numbered_in_the_order_that_they_appear():
    table = pa.table({"age": ["5-9", None, "0-4", "5-9"], "year": [2000] * 4, "people": [2.0] * 4})

    assert encode(table)["columns"] == {
        "age": {"labels": ["5-9", None, "0-4"], "codes": [0, 1, 2, 0]},
        "year": {"labels": [2000], "codes": []},
        "people": {"labels": [2], "codes": []},
    }


def test_a_table_is_cut_down_as_the_database_would_cut_it(work, monkeypatch):
    work.shared_run(SEEDS / "synthetic")
    cases = [("pyramid", 20), ("pyramid", 80), ("pyramid", 500), ("growth", 4), ("cells", 100), ("cells", 300)]
    quick = [replace(OF_ACCOUNTS[name], allowance=allowance) for name, allowance in cases]

    with reading(Database(work.db)) as connection:
        ours = [extracts.take(connection, extract, 1, [2010]) for extract in quick]
        monkeypatch.setattr(extracts, "_every_row", lambda *_: None)
        plain = [extracts.take(connection, replace(extract, of_cells=None), 1, [2010]) for extract in quick]

    for taken, expected in zip(ours, plain, strict=True):
        assert taken.omissions and (taken.omissions, taken.is_cut) == (expected.omissions, expected.is_cut)
        assert taken.table.column_names == expected.table.column_names
        figure = next(iter(taken.extract.measures))
        assert taken.table[figure].to_pylist() == pytest.approx(expected.table[figure].to_pylist())


def test_the_operands_of_some_periods_are_those_of_the_public_view(work):
    work.shared_run(SEEDS / "synthetic")
    quick = OF_ACCOUNTS["operands"]

    with reading(Database(work.db)) as connection:
        taken = extracts.take(connection, quick, 1, [2010]).table

    years = ", ".join(map(str, set(taken["start_year"].to_pylist())))
    (expected,) = work.rows(
        f"SELECT count(*) AS n, sum(total) AS total FROM v_cell_operands WHERE start_year IN ({years})"
    )
    assert (taken.num_rows, sum(taken["total"].to_pylist())) == (expected["n"], pytest.approx(expected["total"]))
