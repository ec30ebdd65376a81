"""The bundled study of marital status, against the hazards that it was made from."""

import runpy

import numpy as np
import openpyxl
import pytest
from support import SEEDS, read_table

import popaccounts
from popaccounts.model.findings import DOUBTS
from popaccounts.report.wording import plural

STUDY = SEEDS / "marital_status"
STATUSES = ("single", "married", "divorced", "widowed")


def true_years(sex, step=0.01):
    """The years lived in each status, by small steps. It uses no accounts, and no matrix exponential."""
    hazards = runpy.run_path(str(SEEDS / "make_synthetic.py"))["marital_hazards"]
    alive, years = np.eye(4)[0], np.zeros(4)
    for middle in np.arange(0, 120, step) + step / 2:
        moves, dying = hazards(middle, sex)
        change = step * (alive @ moves - alive * (moves.sum(axis=1) + dying))
        years, alive = years + step * (alive + change / 2), alive + change
    return years


def years_in_table(tables, sex):
    chosen = {"sex": sex, "age": 0, "origin": "single"}
    years = {row["region"]: row["life_expectancy"] for row in tables.to_pylist() if row.items() >= chosen.items()}
    return np.array([years[status] for status in STATUSES])


@pytest.mark.parametrize("sex", ["female", "male"])
def test_the_life_table_gives_the_years_in_each_status(sex):
    found = years_in_table(popaccounts.solve(STUDY).life_tables, sex)

    # Five-year cohorts place an event only to within a few years. A tenth of one interval is asked of each status.
    assert found == pytest.approx(true_years(sex), abs=0.5)


@pytest.mark.parametrize("method", ["rates", "interpolated", "flows", "accounts", "age_group"])
def test_nobody_in_the_life_table_marries_under_15(method):
    rows = popaccounts.solve(STUDY, settings={"life_table.method": method}).life_tables.to_pylist()

    married = {r["age"]: r["survivors"] for r in rows if (r["origin"], r["region"]) == STATUSES[:2]}
    assert married[15] == 0 < married[20]


def test_moves_that_leave_a_barred_age_are_not_lost(memory):
    unbarred = popaccounts.solve(memory.study(like="marital_status", barred=None)).life_tables
    barred = popaccounts.solve(STUDY).life_tables

    assert years_in_table(barred, "female") == pytest.approx(years_in_table(unbarred, "female"), abs=0.02)


def test_sound_states_raise_no_doubt(memory):
    """Only the married have children, and they do so at several times the usual rate."""
    births = [
        row | {"count": 3 * int(row["count"])} for row in read_table(STUDY / "births.csv") if row["region"] == "married"
    ]
    stock = [row for row in read_table(STUDY / "population.csv") if row["year"] == "2015"]
    study = memory.study(like="marital_status", births=births, population=stock)

    def doubts(**tables):
        return {row["kind"] for row in popaccounts.solve(study, **tables).findings.to_pylist()} & set(DOUBTS)

    assert doubts() == set()
    assert "implausible_rate" in doubts(settings={"tables.deaths.scale": 1000})
    (study / "barred.csv").unlink()
    assert "absent_region" in doubts(settings={"states": {}})


def test_the_output_is_in_the_studys_own_words(cli, work):
    names = [{"region": code, "name": f"{code} of the region"} for code in STATUSES]
    summary = cli("run", work.study(like="marital_status", regions=names)).out
    shown = [
        cli("show", what).out for what in ("growth", "populations", "rates", "indicators", "life-table", "findings")
    ]
    cli("export", "--format", "xlsx", "--out", "book.xlsx")
    book = openpyxl.load_workbook(work.folder / "book.xlsx")
    cells = " ".join(str(value) for sheet in book for row in sheet.values for value in row)

    assert "of 4 marital statuses" in summary
    assert "Years of life in each marital status" in summary
    assert book["Population"]["A1"].value == "Marital status"
    for text in (summary, *shown, cells):
        assert " of the region" in text
        assert "region" not in text.replace(" of the region", "").lower()
    assert cli("show", "growth", "--format", "csv").out.startswith("region,")


def test_plurals():
    names = "marital status", "activity", "state of health", "pathway"
    assert list(map(plural, names)) == ["marital statuses", "activities", "states of health", "pathways"]


if __name__ == "__main__":
    for sex in ("female", "male"):
        print(sex, years_in_table(popaccounts.solve(STUDY).life_tables, sex).round(2), true_years(sex).round(2))
