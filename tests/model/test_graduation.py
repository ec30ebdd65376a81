"""Deaths shared between cohorts by a curve of mortality, against simulated lives and Greenland's Lexis triangles.

Run as a script, it prints the errors that the manual quotes. Greenland's need POPACCOUNTS_TEST_DATA.
"""

import os
import sys
import tempfile
import tomllib
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

sys.path.insert(0, str(Path(__file__).parents[1]))

from audited import (
    CASES,
    assert_the_arithmetic_holds,
    by_year,
    in_triangles,
    nodes,
    run_case,
    small,
    tampered,
    two_sexes,
)
from support import Memory, ages_at, read_table

import popaccounts

GRADUATED = {"method.lexis": "graduated"}
BY_EVENT = ages_at("event", "deaths")
POPULATIONS = {"high mortality": (0.00006, 0), "growing cohorts": (0.00003, 0.03), "low mortality": (0.00001, 0)}
"""The level of Gompertz's law, and the yearly growth of births."""


def label(age, width, top):
    lower = min(age // width * width, top)
    return f"{top}+" if lower == top else f"{lower}-{lower + width - 1}"


def simulated(level, growth):
    """A synthetic population at every hundredth of a year of age, which dies by Gompertz's law and is then counted.

    Returns the tables by five-year group, and the true survivors of each cohort in 2005.
    """
    age = np.arange(0.005, 120, 0.01)

    def alive(at):
        return 1000 * np.exp(-growth * age - level * np.expm1(0.1 * at) / 0.1)

    def counted(top, *parts, **keys):
        counts = sum(np.bincount(np.minimum(ages, top).astype(int) // 5, people) for ages, people in parts)
        return [keys | {"region": "A", "age": label(5 * at, 5, top), "count": n} for at, n in enumerate(counts)]

    next_group = np.ceil(age / 5) * 5
    dying = (age, alive(age) - alive(next_group)), (age + 5, alive(next_group) - alive(age + 5))
    tables = {
        "population": counted(85, (age, alive(age)), year=2000),
        "deaths": counted(85, *dying, period="2000-2005"),
    }
    return tables, {row["age"]: row["count"] for row in counted(80, (age, alive(age + 5)))}


def by_cohort(study, settings, column):
    solved = popaccounts.solve(study, settings=settings)
    return {
        (row["period"], row["region"], row["sex"], row["cohort"]): row[column] for row in solved.components.to_pylist()
    }


def errors_at_85(memory, name):
    """Of the final population of 85 and over: with even halves, and graduated."""
    tables, true = simulated(*POPULATIONS[name])
    study = memory.study(BY_EVENT, **tables)
    finals = (by_cohort(study, settings, "final_population") for settings in ({}, GRADUATED))
    return [abs(final["2000-2005", "A", "all", "80+"] / true["80+"] - 1) for final in finals]


@pytest.mark.parametrize("name", POPULATIONS)
def test_the_oldest_survivors_are_far_closer_to_the_simulated_ones(memory, name):
    even, graduated = errors_at_85(memory, name)
    assert graduated < even / 3


def greenland(memory, folder, years):
    """The share of the deaths that are in a wrong cohort, net: with even halves, and graduated.

    Only the cohorts that the setting changes count, so those aged under `years` at the start are left out.
    """
    top, stocks, deaths, true = 85, Counter(), Counter(), Counter()
    for row in read_table(folder / "population.csv"):
        stocks[int(row["year"]), row["region"], row["sex"], label(int(row["age"].rstrip("+")), years, top)] += int(
            row["count"]
        )
    first, last = min(stocks)[0], max(stocks)[0]
    for row in read_table(folder / "lexis" / "deaths.csv"):
        year, age = int(row["period"][:4]), int(row["age"].rstrip("+"))
        start = year - (year - first) % years
        place = f"{start}-{start + years}", row["region"], row["sex"]
        if first <= start <= last - years:
            deaths[*place, label(age, years, top)] += int(row["count"])
            at_start = age - (row["triangle"] == "Lower") - (year - start)
            true[*place, min(at_start // years * years, top - years)] += int(row["count"])
    study = memory.study(
        BY_EVENT,
        population=[
            dict(zip(("year", "region", "sex", "age"), key, strict=True), count=n) for key, n in stocks.items()
        ],
        deaths=[dict(zip(("period", "region", "sex", "age"), key, strict=True), count=n) for key, n in deaths.items()],
    )
    errors = []
    for settings in ({}, GRADUATED):
        found = by_cohort(study, settings, "deaths")
        found = {(*key[:3], int(key[3].rstrip("+").split("-")[0])): n for key, n in found.items()}
        assert sum(found.values()) == pytest.approx(deaths.total())
        errors.append(sum(abs(n - true[key]) for key, n in found.items() if key[3] >= years) / 2 / deaths.total())
    return errors


@pytest.mark.parametrize("years", [1, 5])
def test_greenlands_deaths_come_closer_to_their_true_cohorts(memory, real_studies, years):
    even, graduated = greenland(memory, real_studies / "greenland", years)
    assert graduated < even


def flat(people, deaths):
    ages = [label(age, 5, 25) for age in range(0, 30, 5)]
    return {
        "population": [{"year": 2000, "region": "A", "age": a, "count": n} for a, n in zip(ages, people, strict=True)],
        "deaths": [
            {"period": "2000-2005", "region": "A", "age": a, "count": n} for a, n in zip(ages, deaths, strict=True)
        ],
    }


def deaths_of(memory, tables, **settings):
    found = by_cohort(memory.study(BY_EVENT, **tables), GRADUATED | settings, "deaths")
    return list(found.values())


def test_equal_cohorts_with_low_and_level_mortality_keep_even_halves(memory):
    assert deaths_of(memory, flat([1e9] * 6, [0, 1e3, 1e3, 1e3, 1e3, 0])) == pytest.approx(
        [500, 1000, 1000, 1000, 500], rel=1e-5
    )


def test_a_cohort_that_starts_empty_takes_a_fifth_and_the_users_shares_stand(memory):
    tables = flat([100, 0, 100, 100, 100, 100], [0, 0, 10, 0, 30, 0])
    own = {"tables.deaths.lexis_shares": {"20-24": 0.1}}
    assert deaths_of(memory, tables, **own) == pytest.approx([0, 2, 8, 3, 27])


def test_more_deaths_than_people_are_all_kept(memory):
    assert sum(deaths_of(memory, flat([0, 0, 1, 0, 3, 0], [5, 9, 1e6, 4, 50, 7]))) == pytest.approx(1e6 + 75)


RATES = small("event")["deaths"].replace("count", "rate").replace(",40", ",0.2")
CLOSING_ONLY = small("event")["population"].replace("2000,", "2005,")


@pytest.mark.parametrize(
    ("study", "reason"),
    [
        (small("end"), "by age at the end"),
        (small("event", deaths=RATES), "as rates"),
        (in_triangles(), "Lexis triangles"),
        (small("event", population=CLOSING_ONLY), "does not start from a published stock"),
        (two_sexes(small("event"), "population"), "lack the sexes"),
        (
            small("event", deaths="period,region,age,count 2000-2005,A,0-14,4 2000-2005,A,15+,9"),
            "wider than the period",
        ),
        (by_year("event", "moves"), "for the cohort model"),
    ],
)
def test_where_it_cannot_apply_the_run_says_so_and_nothing_changes(memory, study, reason):
    folder = memory.study(**study)
    asked, plain = (popaccounts.solve(folder, settings=settings) for settings in (GRADUATED, {}))
    (note,) = [note for note in asked.notes if "graduated" in note]
    assert reason in note
    assert asked.cells == plain.cells


@pytest.fixture
def stored(work):
    return run_case(work, *next(case.values for case in CASES if case.id == "graduated"))


def test_explain_shows_the_curves_deaths_and_the_limits(work, stored):
    cell = {"period": "2000-2005", "sex": "male", "cohort": "10-14", "origin": "A", "destination": "A"}

    tree = popaccounts.explain(db=work.db, depth=9, final_state="died", **cell)

    assert_the_arithmetic_holds(tree)
    assert any("curve of mortality" in node["name"] for node in nodes(tree))
    assert not any("deaths has less detail" in note for note in stored.notes)


def test_verify_names_a_changed_share_and_a_changed_curve(work, stored):
    assert "the share of a spread input" in tampered(work, "UPDATE spread_shares SET share = 0.5")
    assert "spread_shares" in tampered(work, "UPDATE spread_shares SET weight = 2 * weight")


@pytest.mark.parametrize("has_tables", [True, False])
def test_init_writes_both_recommended_methods(cli, work, has_tables):
    folder = work.study(**small("event") | {"settings": None}) if has_tables else work.folder / "new"
    (folder / "study.toml").unlink(missing_ok=True)

    assert cli("init", folder).status == 0

    method = tomllib.loads((folder / "study.toml").read_text())["method"]
    assert method == {"lexis": "graduated", "migrant_deaths": "hazards"}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        space = Memory(Path(scratch))
        for population in POPULATIONS:
            print(population, *(f"{error:.2%}" for error in errors_at_85(space, population)))
        for width in (1, 5) if (data := os.environ.get("POPACCOUNTS_TEST_DATA")) else ():
            print("Greenland", width, *(f"{e:.2%}" for e in greenland(space, Path(data) / "data" / "greenland", width)))
