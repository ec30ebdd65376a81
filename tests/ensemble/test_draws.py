"""The draws of a projection, against the central run and against distributions that can be worked out by hand.

Every study here is synthetic.
"""

import numpy as np
import pytest
from audited import CASES, scenario_of
from scipy import stats
from support import SEEDS, ages_at

import popaccounts
from popaccounts.model.ensemble.draw import draw
from popaccounts.model.ensemble.figures import QUANTILES, quantiles
from popaccounts.model.series import series
from popaccounts.report.interval_labels import IntervalLabels
from popaccounts.service import drawing
from popaccounts.study.folder import read_study

STUDIES = {case.id: case.values for case in CASES}
TOWNS = SEEDS.parent / "tests" / "fixtures" / "studies" / "towns"
STEADY = {f"uncertainty.{name}": 0 for name in ("deaths", "births", "migration", "emigration", "immigration")}
AS_COUNTS = {f"projection.{name}": "counts" for name in ("deaths", "births", "migration", "emigration")}


class NoChance:
    """Every distribution gives its mean, and no rate wanders."""

    def variances(self, fitted, degrees):
        return 0 * fitted

    def normal(self, *shape):
        return np.zeros(shape)

    def base_error(self, events):
        return np.ones(events.shape)

    def events(self, mean):
        return mean

    def deaths(self, people, risk):
        return people * risk

    def shared(self, people, weights):
        return people[:, None] * weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)


def without_chance(folder, settings, scenario=None, chance=None):
    """The rows of both tables of intervals, with the figures of one such draw as every quantile."""
    study, plan = read_study(folder, settings | {"uncertainty.draws": 1}, scenario)
    *_, ready = series(plan, study)
    labels, people, growth = IntervalLabels(plan.ensemble.areas, study.names), [], []
    for period, figures in zip(ready.ensemble.periods, draw(ready.ensemble, chance or NoChance()), strict=True):
        populations, components = ready.ensemble.figures.intervals(period, np.tile(figures, (5, 1)))
        people += labels.populations(period, populations).to_pylist()
        growth += labels.components(period, components).to_pylist()
    return people, growth


def assert_is_central(memory, folder, settings, scenario=None):
    people, growth = without_chance(folder, settings | {"projection.periods": 3}, scenario)
    # One period more, so that the last year has the same age groups as the others.
    memory.run(folder, settings | {"projection.periods": 4, "uncertainty.draws": 0}, scenario=scenario)
    stocks = memory.keyed(
        "SELECT DISTINCT year, coalesce(region, 'all'), coalesce(sex, 'all'), coalesce(age, 'all'), "
        "round(sum(people), 6) FROM v_populations GROUP BY year, CUBE (region, sex, age)"
    )
    sums = memory.rows(
        "SELECT period, coalesce(region, 'all') AS area, "
        "sum(COLUMNS('births|deaths|natural|internal|migration|external')) "
        "FROM v_components_of_growth GROUP BY period, ROLLUP (region)"
    )
    sums = {(row["period"], row["area"]): row for row in sums}
    people, growth = ([row for row in rows if row["level"] in ("all", "region")] for rows in (people, growth))
    assert people and growth
    due = [stocks[row["year"], row["area"], row["sex"], row["age"]] for row in people]
    assert [row["median"] for row in people] == pytest.approx(due, rel=1e-5, abs=1e-4)
    due = [sums[row["period"], row["area"]][row["component"]] for row in growth]
    assert [row["median"] for row in growth] == pytest.approx(due, rel=1e-5, abs=1e-2)


@pytest.mark.parametrize(
    ("settings", "scenario"),
    [
        ({"projection.mortality_trend": "fitted", "projection.smoothing": "own_past"}, "island_revival"),
        (AS_COUNTS | {"projection.base_periods": 2, "projection.start": "published"}, None),
        ({"projection.method": "transition_rates"}, "longer_lives"),
        ({"model": "aggregate", "projection.immigration": "rates", "scenarios.island_revival.changes": []}, None),
    ],
    ids=["scenario", "counts", "transition_rates", "aggregate"],
)
def test_a_draw_without_chance_is_the_central_run(memory, settings, scenario):
    assert_is_central(memory, SEEDS / "synthetic", settings, scenario)


@pytest.mark.parametrize("name", ["components_file", "fitted_by_cohort", "spread_in_age_groups", "states"])
def test_so_it_is_with_a_pool_age_groups_and_states(memory, name):
    study, settings = STUDIES[name]
    assert_is_central(memory, memory.study(**study), settings, scenario_of(settings))


def test_draws_spread_about_targets_and_control_totals_without_meeting_them(memory):
    study = memory.study(like="synthetic", control_totals="year,count 2025,2100000")
    settings = {"projection.changes": [{"component": "immigration", "target": 20_000, "by": 2025}]}
    assert_is_central(memory, study, settings)

    solved = memory.run(study, settings | {"projection.periods": 1, "uncertainty.draws": 100})

    for met, (_, low, _, high, _) in (
        (2_100_000, ends(solved.population_intervals, level="all", sex="all", age="all")),
        (5 * 20_000, ends(solved.component_intervals, level="all", component="immigration")),
    ):
        assert low < met - 5000 and met + 5000 < high


class HigherRates(NoChance):
    """Every base rate is 10% too low."""

    def base_error(self, events):
        return np.full(events.shape, 1.1)


@pytest.mark.parametrize("held", [{}, AS_COUNTS], ids=["rates", "counts"])
def test_away_from_the_centre_a_draw_follows_the_full_model(memory, held):
    changes = [{"component": name.partition(".")[2], "scale": 1.1} for name in STEADY]
    settings = held | {"projection.periods": 4, "scenarios.higher.changes": changes}
    people, _ = without_chance(SEEDS / "synthetic", settings, chance=HigherRates())
    totals = [
        row for row in people if (row["year"], row["level"], row["sex"], row["age"]) == (2040, "region", "all", "all")
    ]
    for scenario in (None, "higher"):
        memory.run(SEEDS / "synthetic", settings, scenario=scenario)
    full = memory.keyed("SELECT run_id, region, sum(people) FROM v_populations WHERE year = 2040 GROUP BY ALL")

    drawn = np.array([row["median"] - full[1, row["area"]] for row in totals])
    due = np.array([full[2, row["area"]] - full[1, row["area"]] for row in totals])
    assert len(totals) == 4
    assert np.abs(drawn - due).sum() < 0.05 * np.abs(due).sum()


def one_region(memory, stocks, **flows):
    """All ages and both sexes together. Each table has a figure for every year from 2000."""
    tables = {
        name: [{"period": f"{2000 + t}-{2001 + t}", "region": "A", "count": count} for t, count in enumerate(counts)]
        for name, counts in flows.items()
    }
    population = [{"year": 2000 + t, "region": "A", "count": count} for t, count in enumerate(stocks)]
    return memory.study(population=population, **tables)


def ends(table, **labels):
    (row,) = (row for row in table.to_pylist() if labels.items() <= row.items())
    return np.array([row[name] for name in QUANTILES])


LEVELS = np.array(list(QUANTILES.values()))
MANY = {"projection.periods": 1, "uncertainty.draws": 1000}


def test_counts_alone_are_negative_binomial(memory):
    """A Poisson count whose mean is Gamma(N) is negative binomial, with twice the variance of a Poisson one."""
    study = one_region(memory, [10**6], deaths=[400], births=[900])

    solved = memory.run(study, MANY | STEADY | {"projection.births": "counts"}, workers=1)

    for component, events in (("births", 900), ("deaths", 400)):
        drawn = ends(solved.component_intervals, level="all", component=component)
        assert drawn == pytest.approx(stats.nbinom.ppf(LEVELS, events, 0.5), abs=0.2 * np.sqrt(2 * events))


def test_with_one_period_of_history_a_walk_is_students_t(memory):
    study = one_region(memory, [10**10], deaths=[10**8], births=[10**8])

    solved = memory.run(study, MANY | {"projection.periods": 2, "projection.births": "counts"}, workers=1)

    drawn = ends(solved.component_intervals, level="all", component="births", period="2002-2003")
    reached = stats.t.cdf(np.log(drawn / 10**8) / (0.025 * np.sqrt(2)), 3)
    assert (np.abs(reached - LEVELS) < 3 * np.sqrt(LEVELS * (1 - LEVELS) / 1000)).all()


def test_the_variance_is_fitted_as_the_manual_says(memory):
    births = np.array([1000, 1200, 900, 1100])
    study = one_region(memory, [10**5] * 4, deaths=[500] * 4, births=births.tolist())

    solved = memory.run(study, {"projection": {"periods": 1, "births": "counts"}, "uncertainty.draws": 1})

    noise = 1 / (births[1:] + 0.5) + 1 / (births[:-1] + 0.5)
    seen = np.average(np.diff(np.log(births + 0.5)) ** 2 - noise, weights=1 / (noise + 0.025**2) ** 2)
    rows = {row["component"]: row for row in solved.walk_variances.to_pylist()}
    assert rows.keys() == {"births", "deaths"}
    assert (rows["births"]["walk"], rows["births"]["changes"]) == ("national", 3)
    assert rows["births"]["variance"] == pytest.approx((3 * 0.025**2 + 3 * seen) / 6)
    assert (rows["deaths"]["seen_variance"], rows["deaths"]["variance"]) == (0, pytest.approx(0.02**2 / 2))


def test_past_gaps_widen_the_population(memory):
    """The published stocks were 0.3% above and 0.4% below the accounts, and almost nothing else is left to chance."""
    study = one_region(memory, [10**8, 1.003 * 10**8, 1.003 * 0.996 * 10**8], deaths=[1, 1], births=[1, 1])

    solved = memory.run(study, MANY | STEADY, workers=1)

    drawn = ends(solved.population_intervals, level="all") / (1.003 * 0.996 * 10**8 / 0.996) - 1
    spread = np.sqrt((0.003**2 + 0.004**2) / 2)
    assert drawn == pytest.approx(stats.norm.ppf(LEVELS) * spread, abs=0.2 * spread)


def test_a_change_of_boundaries_is_left_out_and_reported(memory):
    """In the second year, 20,000 people pass from A to B with their land. Nothing else changes."""
    periods = [f"{year}-{year + 1}" for year in (2000, 2001, 2002)]
    few = [{"period": period, "region": region, "count": 10} for period in periods for region in "AB"]
    study = memory.study(
        population=[
            {"year": year, "region": region, "count": 10**5 + moved * (year > 2001)}
            for year in range(2000, 2004)
            for region, moved in (("A", -20_000), ("B", 20_000))
        ],
        deaths=few,
        births=few,
        migration=[
            {"period": period, "origin": origin, "destination": destination, "count": 10}
            for period in periods
            for origin, destination in ("AB", "BA")
        ],
    )

    solved = memory.run(study, {"projection.periods": 1, "uncertainty.draws": 50})

    assert "The gaps that look like changes of boundaries do not widen the intervals." in solved.notes
    for region, people in (("A", 80_000), ("B", 120_000)):
        assert ends(solved.population_intervals, area=region) == pytest.approx(people, abs=100)


def test_nobody_is_lost_or_made_by_migration_in_tiny_regions(memory):
    """A matrix and a pool between regions so small that more would often leave than are there."""
    study = memory.study(
        ages_at("start"),
        population="year,region,count 2000,A,3 2000,B,2 2000,C,2",
        deaths="period,region,count 2000-2001,A,0 2000-2001,B,0 2000-2001,C,0",
        migration="period,origin,destination,count 2000-2001,A,B,1 2000-2001,B,A,1",
        out_migration="period,region,count 2000-2001,A,2 2000-2001,B,1 2000-2001,C,1",
        in_migration="period,region,count 2000-2001,A,1 2000-2001,B,2 2000-2001,C,1",
    )

    solved = memory.run(study, {"projection.periods": 5, "uncertainty.draws": 60})

    assert ends(solved.population_intervals, level="all", year=2006) == pytest.approx(7)
    assert not ends(solved.component_intervals, level="all", component="net_internal", period="2005-2006").any()
    low, *_, high = ends(solved.population_intervals, area="A", year=2006)
    assert 0 <= low < high <= 7


def test_the_figures_depend_on_the_seed_and_not_on_workers_or_batches(monkeypatch):
    settings = {"projection.periods": 2, "uncertainty.draws": 30}
    first, other_seed = (popaccounts.solve(TOWNS, settings=settings | {"uncertainty.seed": n}) for n in (0, 1))
    on_two = popaccounts.solve(TOWNS, settings=settings, workers=2)
    monkeypatch.setattr(drawing, "MOST_IN_A_TASK", 7)
    monkeypatch.setattr(drawing, "VALUES_AT_ONCE", 100)
    in_pieces = popaccounts.solve(TOWNS, settings=settings, workers=1)

    for table in ("population_intervals", "component_intervals"):
        assert getattr(first, table) == getattr(on_two, table) == getattr(in_pieces, table)
        assert getattr(first, table) != getattr(other_seed, table)
    assert first.populations == popaccounts.solve(TOWNS, settings={"projection.periods": 2}).populations


def test_a_scenario_moves_the_centre():
    settings = {"projection.periods": 2, "uncertainty.draws": 100}
    runs = [
        popaccounts.solve(SEEDS / "synthetic", settings=settings, scenario=own) for own in (None, "low_immigration")
    ]

    usual, halved = (
        ends(run.component_intervals, level="all", component="immigration", period="2025-2030") for run in runs
    )
    assert halved == pytest.approx(usual / 2, rel=0.03)
    for run in runs:
        central = sum(row["people"] for row in run.populations.to_pylist() if row["year"] == 2030)
        _, low, median, high, _ = ends(run.population_intervals, level="all", sex="all", age="all", year=2030)
        assert abs(median - central) < (high - low) / 6


@pytest.mark.parametrize("count", [1, 2, 41, 200])
def test_the_quantiles_are_numpys(count):
    draws = np.random.default_rng(count).normal(size=(7, count))

    assert quantiles(draws.copy()) == pytest.approx(np.quantile(draws, LEVELS, axis=1))


def test_draws_with_nothing_projected_say_so():
    solved = popaccounts.solve(TOWNS, settings={"projection.periods": 0, "uncertainty.draws": 10})

    assert any("nothing is projected" in note for note in solved.notes)
    assert (solved.population_intervals.num_rows, solved.component_intervals.num_rows) == (0, 0)


def test_a_temporary_folder_without_room_is_named(monkeypatch):
    usage = drawing.shutil.disk_usage(".")
    monkeypatch.setattr(drawing.shutil, "disk_usage", lambda folder: usage._replace(free=10))

    with pytest.raises(popaccounts.RunError, match=r"The draws need .* TMPDIR"):
        popaccounts.solve(TOWNS, settings={"uncertainty.draws": 10})


@pytest.mark.parametrize("name", ["au_states", "nl_corop"])
def test_real_totals_fall_within_their_intervals_often_enough(real_studies, name):
    """One period ahead, which keeps this quick. The manual has the record of the others."""
    rows = popaccounts.backtest(real_studies / name, horizon=1, settings={"uncertainty.draws": 100}).to_pylist()

    assert 70 <= next(row["coverage"] for row in rows if row["method"] == "study") < 100
