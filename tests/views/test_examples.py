"""The example queries give sound answers, and the same ones on both databases."""

from collections import Counter

import pytest
from support import SEEDS, read_table

import popaccounts
from popaccounts.resources import bundled

EXAMPLES = sorted((bundled("sql") / "examples").glob("*.sql"))


def answers_from(db):
    settings = {"projection.periods": 1, "life_table.method": "rates"}
    popaccounts.run(SEEDS / "synthetic", db=db, settings=settings, scenario="longer_lives")
    return {path.stem[3:]: popaccounts.sql(path.read_text(encoding="utf-8"), db=db).to_pylist() for path in EXAMPLES}


@pytest.fixture(scope="module")
def answers(tmp_path_factory):
    return answers_from(tmp_path_factory.mktemp("examples") / "accounts.duckdb")


def total(rows, column, **where):
    return sum(row[column] for row in rows if where.items() <= row.items())


def test_every_example_has_a_full_answer(answers):
    assert len(answers) >= 12
    assert [name for name, rows in answers.items() if not rows or any(None in row.values() for row in rows)] == []


def test_answers_agree_with_the_input(answers):
    ages = Counter()
    for row in read_table(SEEDS / "synthetic" / "population.csv"):
        if (row["year"], row["region"]) == ("2005", "ISL"):
            lowest = int(row["age"].rstrip("+").split("-")[0])
            ages["young" if lowest < 15 else "working" if lowest < 65 else "old"] += float(row["count"])
    islands = {"year": 2005, "region": "ISL"}
    assert total(answers["population_by_year"], "people", **islands) == pytest.approx(ages.total())
    ratio = total(answers["dependency_ratios"], "old_age_dependency", **islands)
    assert ratio == pytest.approx(100 * ages["old"] / ages["working"])
    offshore = total(answers["growth_of_groups"], "initial_population", period="2005-2010", group_name="Offshore")
    assert offshore == pytest.approx(ages.total())


def test_answers_agree_with_each_other(answers):
    last = total(answers["population_by_year"], "people", year=2025)
    assert sum(abs(row["people"]) for row in answers["pyramid"]) == pytest.approx(last)
    assert total(answers["scenarios"], "people", year=2025, scenario="longer_lives") == pytest.approx(last)
    mortality = answers["standardised_mortality"]
    assert total(mortality, "expected") == pytest.approx(total(mortality, "deaths"))
    assert all(0 < row["years_in_region_of_birth"] < row["life_expectancy"] for row in answers["life_expectancy"])
    assert all(0 < row["effectiveness_index"] < 100 for row in answers["migration_effectiveness"])


def test_postgres_gives_the_same_answers(answers, postgres):
    found = answers_from(postgres)
    for name, rows in answers.items():
        expected = [
            {
                key: pytest.approx(value, rel=1e-9, abs=1e-9) if isinstance(value, float) else value
                for key, value in row.items()
            }
            for row in rows
        ]
        assert found[name] == expected, name
