"""The indicators, against figures worked out here from the input files."""

from collections import Counter

import pytest
from audited import ALL_AGES, by_year, small
from support import SEEDS, read_table

import popaccounts


def summed(folder, table, *keys, **only):
    sums = Counter()
    for row in read_table(folder / f"{table}.csv"):
        if all(row[name] in ([wanted] if isinstance(wanted, str) else wanted) for name, wanted in only.items()):
            sums[tuple(row[key] for key in keys) if len(keys) > 1 else row[keys[0]]] += float(row["count"])
    return sums


def lower(age):
    return int(age.split("-")[0].rstrip("+"))


def life_expectancy(deaths, person_years):
    """The usual abridged table, for five-year groups."""
    alive, years = 1, 0
    for age in sorted(person_years, key=lower):
        rate = deaths[age] / person_years[age]
        dying = alive if age.endswith("+") else alive * 5 * rate / (1 + 2.5 * rate)
        alive, years = alive - dying, years + dying / rate
    return years


@pytest.fixture
def australia(work, real_studies):
    # Balanced, so that the accounts end with the published stocks that the exposures here are taken from.
    work.shared_run(real_studies / "au_states", {"projection.periods": 2, "balance.enabled": True})
    return real_studies / "au_states"


@pytest.mark.parametrize("area", ["NT", "NSW", "all"])
def test_australias_rates_fertility_and_life_expectancy(work, australia, area):
    place = {} if area == "all" else {"region": area}
    (row,) = work.rows(f"SELECT * FROM v_period_indicators WHERE area = '{area}' AND period = '2006-2011'")
    births = summed(australia, "births", "age", period="2006-2011", **place)
    exposure = {}
    for sex in ("female", "male"):
        both_ends = summed(australia, "population", "age", year=("2006", "2011"), sex=sex, **place)
        exposure[sex] = {age: 2.5 * people for age, people in both_ends.items()}
        deaths = summed(australia, "deaths", "age", period="2006-2011", sex=sex, **place)
        assert row[f"life_expectancy_{sex}"] == pytest.approx(life_expectancy(deaths, exposure[sex]), abs=0.25)

    everyone = sum(sum(own.values()) for own in exposure.values())
    assert row["birth_rate"] == pytest.approx(1000 * births.total() / everyone, rel=0.015)
    assert row["total_fertility_rate"] == pytest.approx(
        sum(5 * n / exposure["female"][age] for age, n in births.items()), rel=0.025
    )
    assert row["mean_age_of_mothers"] == pytest.approx(
        sum(n * (lower(age) + 2.5) for age, n in births.items()) / births.total()
    )
    assert row["growth_rate"] == pytest.approx(row["birth_rate"] - row["death_rate"] + row["net_migration_rate"])


def test_events_come_back_at_the_ages_of_their_tables(work, australia):
    for name, keys in (("births", ("region", "age")), ("deaths", ("region", "sex", "age"))):
        query = f"""SELECT {", ".join(keys)}, sum(events) FROM v_events_by_age
                    WHERE component = '{name}' AND period = '2001-2006' AND events > 1e-9 GROUP BY ALL"""
        given = {key: n for key, n in summed(australia, name, *keys, period="2001-2006").items() if n}
        assert work.keyed(query) == pytest.approx(given)
    assert work.value("SELECT sum(events) FROM v_events_by_age WHERE component = 'births' AND age_from < 15") == 0


def test_every_year_has_the_same_age_groups(work, australia):
    people = work.keyed("SELECT year, age, sum(people) FROM v_age_structure GROUP BY ALL")
    published = summed(australia, "population", "year", "age")

    assert {age for _, age in people} == {age for _, age in published}
    assert len(people) == 6 * 18
    for year in (1996, 2006):
        assert {age: n for (at, age), n in people.items() if at == year} == pytest.approx(
            {age: n for (at, age), n in published.items() if at == str(year)}
        )
    # The final stocks of 2011-2016 are balanced to the published ones, and then open the next period.
    assert people[2016, "85+"] == pytest.approx(published["2016", "85+"])


def test_the_age_structure_of_regions_groups_and_the_whole(work):
    folder = SEEDS / "synthetic"
    work.shared_run(folder)
    regions = read_table(folder / "regions.csv")
    year = min(summed(folder, "population", "year"))
    areas = {("all", "all"): [row["region"] for row in regions], ("region", "ISL"): ["ISL"]}
    areas["part", "Mainland"] = [row["region"] for row in regions if row["part"] == "Mainland"]

    for (level, area), members in areas.items():
        (row,) = work.rows(
            f"SELECT * FROM v_population_indicators WHERE (level, area, year) = ('{level}', '{area}', {year})"
        )
        ages = {lower(age): n for age, n in summed(folder, "population", "age", year=year, region=members).items()}
        sexes = summed(folder, "population", "sex", year=year, region=members)
        young, old, people = (
            sum(n for a, n in ages.items() if a < 15),
            sum(n for a, n in ages.items() if a >= 65),
            sexes.total(),
        )
        below_median = sum(n * min(max((row["median_age"] - age) / 5, 0), 1) for age, n in ages.items())
        assert [
            row[name] for name in ("people", "share_under_15", "share_65_plus", "old_dependency", "sex_ratio")
        ] == pytest.approx(
            [
                people,
                young / people,
                old / people,
                100 * old / (people - young - old),
                100 * sexes["male"] / sexes["female"],
            ]
        )
        assert below_median == pytest.approx(people / 2)


@pytest.mark.parametrize("study", [small("start"), small("event"), small("end"), by_year("event", "moves"), ALL_AGES])
def test_the_views_by_age_add_up_to_the_accounts_in_every_model(work, study):
    work.run(work.study(**study), {"projection.periods": 1})

    for ours, theirs in (
        (
            "SELECT year, region, sum(people) FROM v_age_structure",
            "SELECT year, region, sum(people) FROM v_populations",
        ),
        *(
            (
                f"SELECT period, region, sum(events) FROM v_events_by_age WHERE component = '{name}'",
                f"SELECT period, region, sum({name}) FROM v_components_of_growth",
            )
            for name in ("births", "deaths")
        ),
    ):
        assert work.keyed(f"{ours} GROUP BY ALL") == pytest.approx(work.keyed(f"{theirs} GROUP BY ALL"))
    assert len(set(work.keyed("SELECT year, count(*) FROM v_age_structure GROUP BY ALL").values())) == 1


def test_gaps_are_found_where_the_oldest_cohorts_share_one_published_stock(work):
    study = small("start")
    study["population"] += " 2005,A,0-4,80 2005,A,5-9,85 2005,A,10-14,80 2005,A,15-19,70 2005,A,20+,220"
    work.run(work.study(**study))

    (row,) = work.rows("SELECT * FROM v_closure_gaps")

    final = work.value("SELECT sum(final_population) FROM v_components_of_growth WHERE region = 'A'")
    assert (row["region"], row["published_final_population"]) == ("A", 535)
    assert (row["gap"], row["gap_share"]) == pytest.approx((final - 535, final / 535 - 1))


def test_run_labels_tell_scenarios_apart_and_leave_old_joins_alone(work):
    study = work.study(**ALL_AGES)
    settings = {
        "name": "land",
        "projection.periods": 1,
        "scenarios.low.changes": [{"component": "births", "scale": 0.5}],
    }
    for scenario in (None, "low"):
        popaccounts.run(study, db=work.db, settings=settings, scenario=scenario)

    labels = work.rows("SELECT DISTINCT run_label FROM v_populations JOIN v_runs USING (run_id) ORDER BY 1")

    assert [row["run_label"] for row in labels] == ["1 land", "2 land (low)"]
