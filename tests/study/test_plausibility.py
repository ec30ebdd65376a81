"""Figures that can be run, but cannot be right. All the studies here are synthetic, except in the last test."""

import json
import re
import tomllib

import numpy as np
import pytest
from audited import failures

import popaccounts
from popaccounts.model.findings import DOUBTS
from popaccounts.reading.doubts import assumptions, doubts_among
from popaccounts.reading.whole_levels import WholeLevels
from popaccounts.resources import bundled

GROUPS = ["0-4", "5-9", "10-14", "15-19", "20-24", "25-29", "30+"]
LIFE_TABLE = 'model = "life_table"\n[tables]\ndeaths = { age = "event", per = "year" }'
LIVES = {"0-39": (40_000, 0.001), "40-79": (40_000, 0.015), "80+": (4000, 0.125)}


def doubts(memory, study, settings=None, **more):
    rows = memory.run(study, settings, **more).findings.to_pylist()
    return [f"{row['kind']}: {row['message']}" for row in rows if row["kind"] in DOUBTS]


def advised(message):
    """The first setting that a message advises, as an override."""
    table, line = re.search(r"give (\w+) (\w+ = \S+) under", message).groups()
    return {f"tables.{table}.{name}": value for name, value in tomllib.loads(line).items()}


def total(memory, column):
    last = "(SELECT max(run_id) FROM v_components_of_growth)"
    return memory.value(f"SELECT sum({column}) FROM v_components_of_growth WHERE run_id = {last}")


def towns(memory, settings="", years=(2020, 2021, 2022), **tables):
    """Three regions of all ages. Each table is given as the figures of A, B and C, the same in every year."""
    figures = {"population": (500_000, 300_000, 400_000), "deaths": (5000, 3100, 4200), "births": (5500, 3300, 3900)}
    return memory.study(
        settings,
        **{
            name: "year,region,count "
            + " ".join(f"{year},{code},{n}" for year in years for code, n in zip("ABC", own, strict=False))
            for name, own in (figures | tables).items()
        },
    )


@pytest.mark.parametrize(
    ("rates", "per", "said"), [((20, 50), ', per = "year"', "of 350 in"), ((0.02, 0.05), "", "of 0.07 in")]
)
def test_fertility_rates_in_another_unit(memory, rates, per, said):
    study = memory.study(
        f'[tables]\ndeaths = {{ age = "event" }}\nbirths = {{ age = "event"{per} }}',
        population="year,region,sex,age,count " + " ".join(f"2020,A,female,{age},1000" for age in GROUPS),
        deaths="period,region,sex,age,count " + " ".join(f"2020-2025,A,female,{age},0" for age in GROUPS),
        births="period,region,sex,age,rate 2020-2025,A,female,15-19,{} 2020-2025,A,female,20-24,{}".format(*rates),
    )
    (message,) = doubts(memory, study)

    assert message.startswith("implausible_rate") and f"total fertility {said}" in message
    assert any("taken per period of 5 years" in note for note in popaccounts.check(study).notes) == (not per)
    assert doubts(memory, study, advised(message)) == []
    assert total(memory, "births") == pytest.approx(5 * 1000 * (0.02 + 0.05))


@pytest.mark.parametrize(
    ("tables", "mended"),
    [
        ({"deaths": (5, 3.1, 4.2)}, "deaths"),
        ({"births": (5.5, 3.3, 3.9)}, "births"),
        ({"population": (500, 300, 400)}, "population"),
        ({"in_migration": (9, 8, 7), "out_migration": (8000, 9000, 7000)}, "in_migration"),
    ],
)
def test_counts_in_thousands_are_one_finding_with_a_setting_that_mends_it(memory, tables, mended):
    study = towns(memory, **tables)
    (message,) = doubts(memory, study)

    assert "2 more periods" in message and advised(message) == {f"tables.{mended}.scale": 1000}
    assert doubts(memory, study, advised(message)) == []


@pytest.mark.parametrize("per", [100, 1000, 100_000])
def test_death_rates_per_so_many(memory, per):
    rows = " ".join(f"2020,A,{age},{rate * per}" for age, (_, rate) in LIVES.items())
    (message,) = doubts(memory, memory.study(LIFE_TABLE, deaths=f"period,region,age,rate {rows}"))

    assert advised(message) == {"tables.deaths.scale": pytest.approx(1 / per)}


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        ({"deaths": (5000, 3100)}, "absent_region: deaths.csv has no deaths for C, in 2020-2021, 2021-2022"),
        ({"births": (5500, 3300)}, "absent_region: births.csv has no births for C"),
        ({"emigration": (5000, 3000)}, "absent_region: emigration.csv has no emigration for C"),
        ({"deaths": (5000, 3100, 4.2)}, "to C in 2020-2021"),
        ({"births": (5500, 3_300_000, 3900)}, "to B in 2020-2021"),
        ({"immigration": (5e6, 3e6, 4e6), "emigration": (5000, 3000, 4000)}, "10 a year for each inhabitant"),
    ],
)
def test_a_fault_of_one_table_is_one_finding(memory, tables, said):
    (message,) = doubts(memory, towns(memory, **tables))

    assert said in message


def test_a_village_may_have_no_deaths(memory):
    assert (
        doubts(memory, towns(memory, population=(500_000, 300_000, 150), deaths=(5000, 3100), births=(5500, 3300)))
        == []
    )


def test_a_year_of_stocks_in_another_unit_is_one_finding(memory):
    study = memory.study(
        population="year,region,count 2020,A,500000 2021,A,501 2022,A,502000",
        deaths="year,region,count 2020,A,5000 2021,A,5000",
    )
    (message,) = doubts(memory, study)

    assert "twentyfold from 2020 to 2021, from 2021 to 2022" in message


def life_table(memory, period="2020", years=1, without=(), lives=LIVES, column="count"):
    cells = [(f"{period},{region},{age}", *own) for region in "AB" for age, own in lives.items()]
    deaths = [f"{key},{rate * (people * years if column == 'count' else 1)}" for key, people, rate in cells]
    stocks = "period,region,age,count " + " ".join(f"{key},{people}" for key, people, _ in cells)
    return memory.study(
        LIFE_TABLE,
        deaths=f"period,region,age,{column} " + " ".join(row for row in deaths if not row.startswith(without)),
        mid_population=stocks if column == "count" else None,
    )


@pytest.mark.parametrize("column", ["count", "rate"])
def test_an_age_that_one_region_lacks_is_named(memory, column):
    assert doubts(memory, life_table(memory, column=column)) == []
    (message,) = doubts(memory, life_table(memory, without="2020,B,40-79", column=column))

    assert message.startswith("absent_region") and "B at age 40-79" in message


def test_a_sex_that_the_deaths_lack(memory):
    study = memory.study(
        population="year,region,sex,count 2020,A,female,50000 2020,A,male,50000",
        deaths="year,region,sex,count 2020,A,female,500",
    )
    (message,) = doubts(memory, study)

    assert "no deaths for any region (male)" in message


def test_few_deaths_are_one_finding(memory):
    lives = {"0-39": (1000, 1 / 1000), "40-79": (800, 12 / 800), "80+": (90, 1 / 90)}
    (message,) = doubts(memory, life_table(memory, lives=lives))

    assert message.startswith("few_deaths") and "14 deaths, 1 of them at ages 80+" in message and "1 more" in message


def test_a_life_too_long_is_found_in_the_result(memory):
    study = life_table(memory, lives={"0-29": (300_000, 0.0005), "30+": (500_000, 0.008)})
    (message,) = doubts(memory, study)

    survival = (1 - 15 * 0.0005) / (1 + 15 * 0.0005)
    assert f"live to {15 * (1 + survival) + survival / 0.008:.1f}" in message
    assert popaccounts.check(study).findings == []


def test_a_scenario_beyond_belief_is_one_finding(memory):
    settings = '[projection]\nperiods = 3\n[scenarios.slip]\nchanges = [{ component = "births", scale = 110 }]'
    study = towns(memory, settings, years=[2020])
    assert doubts(memory, study) == []
    (message,) = doubts(memory, study, scenario="slip")

    assert "births of 2021-2022" in message and "scenario" in message


def test_pooled_calendar_years(memory):
    notes = memory.run(life_table(memory, "2018-2020", 3)).notes
    assert any("taken as 2 years" in note and "write 2018-2021" in note for note in notes)

    tables = memory.run(life_table(memory, "2018-2021", 3)).life_tables.to_pylist()
    assert sum(row["years_lived"] for row in tables if row["origin"] == "A") == pytest.approx(72.92, abs=0.005)


def test_years_left_out_between_periods(memory):
    study = memory.study(
        population="year,region,count 2010,A,50000 2015,A,50000",
        deaths="period,region,count 2010-2014,A,2500 2015-2019,A,2500",
    )
    (message,) = doubts(memory, study)

    assert message.startswith("doubtful_date") and "write 2010-2015" in message


@pytest.mark.parametrize("test", ["cells_absolute", "cells_relative", "factors"])
def test_margins_that_a_loose_test_misses(memory, test):
    study = memory.study(
        f'[balance]\nenabled = true\ntest = "{test}"\ntolerance = 0.5',
        population="year,region,count 2020,A,10000 2020,B,8000 2021,A,9950 2021,B,7870 2022,A,9900 2022,B,7740",
        deaths="period,region,count 2020,A,100 2020,B,80 2021,A,100 2021,B,80",
        migration="period,origin,destination,count 2020,A,B,20 2020,B,A,15 2021,A,B,20 2021,B,A,15",
    )
    (message,) = doubts(memory, study)

    first = "FROM v_components_of_growth WHERE period = '2020-2021' AND region = 'A'"
    missed = abs(memory.value(f"SELECT initial_population {first}") - 10_000)
    assert missed > 50 and f"up to {missed:.4g} people" in message and "1 more" in message
    assert doubts(memory, study, {"balance.test": "margins", "balance.tolerance": 1e-9}) == []


@pytest.mark.parametrize("share", [0.9, 0.7])
def test_the_newborn_take_their_share_of_deaths_from_a_rate(work, share):
    study = work.study(
        f'[method]\ninfant_death_share = {share}\n[tables]\ndeaths = {{ age = "event", per = "year" }}',
        population="year,region,age,count 2020,A,0,955 2020,A,1,950 2020,A,2+,50000",
        births="period,region,count 2020,A,1000",
        deaths=f"period,region,age,rate 2020,A,0,{50 / 955} 2020,A,1,0 2020,A,2+,0",
    )
    work.run(study)

    deaths = work.keyed("SELECT cohort, deaths FROM v_components_of_growth")
    assert deaths == pytest.approx({"born": 50 * share, "0": 50 * (1 - share), "1+": 0}, abs=0.5)
    assert failures(work.db) == []


def test_every_command_shows_a_doubt_of_reading_and_one_of_planning(cli, tmp_path, memory):
    study = towns(memory, 'name = "towns"', births=(5500, 3300))
    (study / "deaths.csv").write_text("Deaths by region in thousands\n" + (study / "deaths.csv").read_text())
    assert cli("check", study).status == 0
    assert cli("load", study).status == 0

    for command in (("check", study), ("run", "towns")):
        status, out, err = cli(*command, "--strict")
        assert status == 1
        assert [(out + err).count(text) for text in ("doubtful_unit: deaths.csv is headed", "is headed")] == [1, 1]
        assert "absent_region: births.csv" in out + err
    kinds = cli("sql", "SELECT kind FROM v_findings ORDER BY 1", "--format", "csv").out.split()
    assert kinds == ["kind", "absent_region", "doubtful_unit"]
    with pytest.raises(popaccounts.RunError, match="2 findings"):
        popaccounts.check(study, strict=True)


def test_the_warnings_that_the_first_release_stored_are_findings_once():
    notes = [
        "a.csv: 3 rows are totals.",
        "Warning: in a.csv, a count is odd.",
        "Warning: b.csv is big. Check the units.",
    ]

    assert assumptions(notes) == notes[:1]
    assert [found.message for found in doubts_among(notes)] == ["in a.csv, a count is odd."]


@pytest.mark.parametrize(
    ("sizes", "ages"), [((8, 5), 1), ((1, 8, 5), 1), ((30, 12), 30), ((4, 5, 6), 30), ((1, 4, 5, 6), 30)]
)
def test_whole_levels_under_unrelated_codes_in_no_order(memory, sizes, ages):
    random = np.random.default_rng(2)
    people = random.poisson(random.lognormal(10, 0.7, (*sizes, 1)) * random.uniform(0.5, 1.5, (*sizes, ages)) / ages)
    details = np.concatenate(
        [people, random.poisson(people.sum(-1) * random.uniform(0.007, 0.013, sizes))[..., None]], -1
    )
    levels = [details.sum(axis=tuple(range(depth, len(sizes)))) for depth in range(len(sizes), 0, -1)]
    figures = np.concatenate([level.reshape(-1, ages + 1) for level in levels])
    codes = [f"r{number:05}x" for number in random.choice(100_000, len(figures), replace=False)]
    order = random.permutation(len(figures))
    labels = [*map(str, range(ages - 1)), f"{ages - 1}+"]
    study = memory.study(
        population="year,region,age,count "
        + " ".join(f"2020,{codes[at]},{age},{n}" for at in order for age, n in zip(labels, figures[at], strict=False)),
        deaths="year,region,count " + " ".join(f"2020,{codes[at]},{figures[at, -1]}" for at in order),
    )
    (message,) = [found.message for found in popaccounts.check(study).findings]

    assert set(json.loads(re.search(r"region = (\[.*\])", message)[1])) == set(codes[np.prod(sizes) :])


def test_regions_that_are_not_nested_have_no_whole_levels():
    random = np.random.default_rng(0)
    for regions in random.integers(6, 300, 300):
        people = np.rint(random.lognormal(random.uniform(4, 11), 1, regions)) + 1
        search = WholeLevels(np.column_stack([people, random.poisson(people / 100)]))

        assert search.totals() is None and search.certain is None


def test_sound_studies_are_not_doubted(memory, real_studies):
    studies = [path.parent for folder in (real_studies, bundled("seed_data")) for path in folder.glob("*/study.toml")]

    assert len(studies) > 10
    assert {study.name: found for study in studies if (found := doubts(memory, study))} == {}
