"""Life tables from any age, from probabilities, with stated years lived, and at very high rates. All are synthetic."""

import numpy as np
import pytest
from audited import assert_the_arithmetic_holds, failures, nodes, small, tampered
from support import SEEDS, read_table

import popaccounts

FROM_RATES = 'model = "life_table"\n[tables]\ndeaths = { age = "event", per = "year" }\n'
INFANTS = {"life_table.years_lived": {"0": 0.33, "1-4": 1.352}}
HIGH_INFANT_MORTALITY = "period,region,age,rate 2020,A,0,0.15 2020,A,1-4,0.03 2020,A,5+,0.02"
FROM_65 = "period,region,age,rate 2020,A,65-74,0.02 2020,A,75-84,0.05 2020,A,85+,0.15"


def column(solved, name, **only):
    return [row[name] for row in solved.life_tables.to_pylist() if only.items() <= row.items()]


def test_a_table_starts_at_65(cli, work):
    assert "18.91" in cli("run", work.study(FROM_RATES, deaths=FROM_65), "--set", "life_table.origin_ages=[75]").out

    assert work.keyed("SELECT age, survivors FROM v_life_tables") == pytest.approx(
        {65: 1, 75: 9 / 11, 85: 9 / 11 * 0.6}
    )
    assert work.value("SELECT life_expectancy_all FROM v_period_indicators WHERE level = 'region'") is None
    assert failures(work.db) == []
    assert "18.909" in cli("explain-indicator", "life_expectancy_all").out


def test_counts_need_a_population_only_from_the_first_age(memory):
    counts = "period,region,age,count 2020,A,65-74,{} 2020,A,75-84,{} 2020,A,85+,{}"
    study = memory.study(FROM_RATES, deaths=counts.format(200, 500, 1500), mid_population=counts.format(*[10_000] * 3))

    assert column(memory.run(study), "life_expectancy", age=65) == pytest.approx([18.91], abs=0.005)
    assert "from birth" in memory.refusal(study, {"life_table.radix": "births"})


@pytest.mark.parametrize("method", ["rates", "interpolated", "flows", "accounts", "age_group"])
def test_the_older_cohorts_alone_give_the_same_chances_as_all(memory, method):
    tables = small("start")
    older = {
        name: " ".join(row for row in text.split() if ",0-4," not in row)
        for name, text in tables.items()
        if name not in ("settings", "births")
    }
    settings = {"life_table.method": method}
    whole = memory.run(memory.study(**tables), settings)
    part = memory.run(memory.study(**small("start", **older, births=None)), settings)

    assert min(column(part, "age")) == 10
    # Nobody moves from B to A, so those who are still in A have never left it.
    staying = np.array(column(whole, "survivors", origin="A", region="A"))[2:]
    assert column(part, "survivors", origin="A", region="A") == pytest.approx(staying / staying[0])


def test_infants_who_die_live_the_stated_years(work):
    work.run(work.study(FROM_RATES, deaths=HIGH_INFANT_MORTALITY), INFANTS)

    assert work.value("SELECT life_expectancy FROM v_life_tables WHERE age = 0") == pytest.approx(42.49, abs=0.005)
    ordinary = work.value("SELECT life_expectancy_all FROM v_period_indicators WHERE level = 'region'")
    assert ordinary == pytest.approx(42.49, abs=0.005)
    assert "years lived by each person" in tampered(work, "UPDATE stated_years_lived SET years_lived = 0.5")


def test_stated_years_hold_in_a_table_from_transitions(work):
    work.run(SEEDS / "middle_earth", {"life_table.years_lived": {"0-19": 3}})

    (row,) = work.rows("""SELECT sum(years_lived) AS lived, sum(death) AS dying FROM v_life_table_probabilities
                          WHERE age = 0 AND origin = 'Shire'""")
    assert row["lived"] == pytest.approx(20 * (1 - row["dying"]) + 3 * row["dying"])
    assert failures(work.db) == []


def test_survival_falls_as_the_rate_rises_with_no_jump():
    rates = np.array([0.1, 0.2999999, 0.3000001, 0.39, 0.41, 2])
    deaths = np.stack([0 * rates, rates, 0 * rates + 0.5])

    survival = np.diag(popaccounts.life_table([0, 90, 95], deaths).survival[1])

    x = 5 * rates
    assert survival == pytest.approx(np.where(x <= 1.5, (1 - x / 2) / (1 + x / 2), np.exp(1.5 - x) / 7))


@pytest.mark.parametrize("moving", [0.02, 0.3, 5])
def test_with_migration_too_survival_falls_smoothly_and_no_time_is_lost(moving):
    moves = np.tile([[0, moving], [moving / 2, 0]], (2, 1, 1))
    rates = np.linspace(0, 1.5, 151)
    tables = [popaccounts.life_table([0, 5], [[rate, 0], [1, 1]], moves) for rate in rates]

    steps = np.diff([table.survival[0].sum(axis=1) for table in tables], axis=0)
    assert ((steps < 0) & (steps > -0.05)).all()
    assert tables[0].years_lived[0].sum(axis=1) == pytest.approx([5, 5])
    for table in tables:
        assert (table.survival[0] + table.deaths[0]).sum(axis=1) == pytest.approx([1, 1])


CHANCES = "period,region,age,probability 2000-2005,A,0,0.1 2000-2005,A,1-4,0.05 2000-2005,A,5-84,{} 2000-2005,A,85+,1"
CLOSED = {"life_table.years_lived": {"0": 0.3, "85+": 4}}
BY_EVENT = 'model = "life_table"\ntables.deaths.age = "event"\n'


@pytest.mark.parametrize("chance", [0.6, 0.99])
def test_probabilities_come_back_as_they_were_given(memory, chance):
    solved = memory.run(memory.study(BY_EVENT, deaths=CHANCES.format(chance)), CLOSED)

    assert column(solved, "survivors") == pytest.approx([1, 0.9, 0.855, 0.855 * (1 - chance)])
    assert column(solved, "years_lived")[:2] == pytest.approx([0.9 + 0.1 * 0.3, 4 * 0.855 + 2 * 0.045])
    assert column(solved, "life_expectancy", age=85) == pytest.approx([4])
    assert not any("per period" in note for note in solved.notes)


def test_a_rate_closes_a_table_of_probabilities_and_wins_over_one(memory):
    deaths = "period,region,age,qx,rate 2020,A,0-64,0.2, 2020,A,65-84,0.9,0.05 2020,A,85+,1,0.25"
    solved = memory.run(memory.study(FROM_RATES, deaths=deaths))

    assert column(solved, "survivors") == pytest.approx([1, 0.8, 0.8 / 3])
    assert column(solved, "life_expectancy", age=85) == pytest.approx([4])


def test_probabilities_with_years_across_and_per_1000(memory):
    study = memory.study(BY_EVENT, deaths="region,age,2019,2020 A,0-84,600,500 A,85+,1000,1000")
    reading = {"tables.deaths.measure": "probability", "tables.deaths.scale": 0.001}

    solved = memory.run(study, reading | {"life_table.years_lived": {"85+": 5}})

    assert column(solved, "survivors", age=85) == pytest.approx([0.4, 0.5])


def test_a_column_of_probabilities_beside_counts_changes_nothing(memory):
    rows = read_table(SEEDS / "starter" / "deaths.csv")
    solved = memory.run(memory.study(like="starter", deaths=[row | {"probability": "n/a"} for row in rows]))

    assert solved.components == memory.run(SEEDS / "starter").components
    assert any("probabilities are not used" in note for note in solved.notes)


@pytest.mark.parametrize(
    ("deaths", "settings", "expected"),
    [
        (CHANCES.format(1.2), CLOSED, "line 4: A probability cannot be above 1"),
        (CHANCES.format(1), CLOSED, "line 4: A probability of 1"),
        (CHANCES.format(0.5), {}, "line 5: Everyone aged 85+"),
        (HIGH_INFANT_MORTALITY, {"life_table.years_lived": {"0-4": 1}}, "Choose from 0, 1-4"),
        (HIGH_INFANT_MORTALITY, {"life_table.years_lived": {"5+": 9}}, "only beside a probability"),
        (HIGH_INFANT_MORTALITY, {"life_table.years_lived": {"0": 1.5}}, "Give at most 1"),
        (HIGH_INFANT_MORTALITY, {"life_table.years_lived": {"babies": 0.1}}, "babies"),
        (FROM_65, {"life_table.origin_ages": [20]}, "starts at age 20"),
        (FROM_65, {"tables.births.measure": "probability"}, "Only deaths"),
    ],
)
def test_what_no_table_can_take_is_refused(memory, deaths, settings, expected):
    assert expected in memory.refusal(memory.study(BY_EVENT, deaths=deaths), settings)


def test_accounts_take_no_probabilities(memory):
    deaths = "period,region,age,probability 2000-2005,A,0-4,0.01"
    assert "Only the model 'life_table'" in memory.refusal(memory.study(**small(deaths=deaths)))


@pytest.mark.parametrize("database", ["duckdb", "postgres"])
def test_every_chance_is_explained_down_to_its_lines_and_verified(request, work, database):
    db = work.db if database == "duckdb" else request.getfixturevalue("postgres")
    deaths = """period,region,age,probability,rate 2020,A,60,0.01, 2020,A,61-64,0.05, 2020,A,65-84,0.95, 2020,A,85+,1,
        2020,B,60,,0.02 2020,B,61-64,,0.03 2020,B,65-84,0.5, 2020,B,85+,,0.2"""
    moves = "period,origin,destination,age,count 2020,A,B,60-64,30 2020,B,A,60-64,5 2020,A,B,65-84,9 2020,B,A,85+,2"
    stock = "period,region,age,count " + " ".join(f"2020,{r},{a},500" for r in "AB" for a in ("60-64", "65-84", "85+"))
    study = work.study(
        BY_EVENT + 'tables.migration.age = "event"', deaths=deaths, migration=moves, mid_population=stock
    )
    popaccounts.run(study, db=db, settings={"life_table.years_lived": {"60-64": 2.7, "85+": 4}})

    assert failures(db) == []
    lines = set()
    for age, destination, state in (("60-64", "B", "survived"), ("65-84", "B", "survived"), ("85+", "B", "died")):
        tree = popaccounts.explain(origin="A", destination=destination, final_state=state, cohort=age, depth=12, db=db)
        assert_the_arithmetic_holds(tree)
        assert all("equation" in n or "repeated" in n for n in nodes(tree) if "for each person" in n["name"])
        lines |= {(node["file"], node["line"]) for node in nodes(tree) if "file" in node}
    assert {line for file, line in lines if file == "deaths.csv"} == {2, 3, 4, 6, 7, 8, 9}
    assert {line for file, line in lines if file == "migration.csv"} == {2, 3, 4, 5}
    if database == "duckdb":
        assert "the yearly rate" in tampered(work, "UPDATE inputs SET is_probability = FALSE WHERE is_probability")
