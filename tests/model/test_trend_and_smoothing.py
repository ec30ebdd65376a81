"""The trend in mortality and smoothing, against plain loops over the inputs and simulations. All are synthetic."""

import tomllib
from collections import defaultdict
from itertools import permutations, product
from math import exp

import numpy as np
import pytest
from audited import AGES, ALL_AGES, LEARNING, pooled, small, with_history
from support import Memory, ages_at

import popaccounts
from popaccounts.model.projection import smoothing
from popaccounts.model.projection.trend import fit_trend

REGIONS, SEXES, COHORTS = "ABC", ("female", "male"), (*AGES, "born")
YEARS = range(1970, 2005, 5)
FIRST, SECOND = "2005-2010", "2010-2015"
SETTINGS = ages_at("start", "deaths", "births", "migration", "immigration", "emigration") + (
    '[method]\ndeath_exposure = "initial"\n[births]\nexposure = "initial"\n'
)
"""With these, every exposure is a figure of the inputs."""


class History:
    """Seven periods of three regions. A cell is (origin, destination, sex, cohort), and many have no events."""

    def __init__(self, years=YEARS):
        random = np.random.default_rng(4)
        self.years, self.people, self.events = list(years), {}, defaultdict(dict)
        routes = {
            "deaths": [(region, region) for region in REGIONS],
            "migration": list(permutations(REGIONS, 2)),
            "immigration": [("external", region) for region in REGIONS],
            "emigration": [(region, "external") for region in REGIONS],
        }
        for year in self.years:
            for region, sex in product(REGIONS, SEXES):
                for age in AGES:
                    self.people[year, region, sex, age] = int(random.integers(300, 400)) * (8 if region == "A" else 1)
                births = {age: int(random.integers(100, 220)) for age in AGES[2:4]}
                self.events["births"] |= {(year, region, region, sex, age): n for age, n in births.items()}
                self.people[year, region, sex, "born"] = sum(births.values())
            for name, ends in routes.items():
                for (origin, destination), sex, cohort in product(ends, SEXES, COHORTS):
                    cell = origin, destination, sex, cohort
                    rate = 0.004 * random.gamma(2, 0.5) * (1 + COHORTS.index(cohort) % 3)
                    if name == "deaths":
                        rate = (0.15 if cohort == "20+" else rate) * exp(-0.015 * (year - 1970))
                    # The route from B to C dries up in the last period.
                    is_dry = (origin, destination, year) == ("B", "C", 2000)
                    self.events[name][year, *cell] = int(random.poisson(rate * self.at_risk(name, year, cell))) * (
                        not is_dry
                    )

    def at_risk(self, name, year, cell):
        origin, destination, sex, cohort = cell
        region = destination if origin == "external" else origin
        people = self.people[year, region, "female" if name == "births" else sex, cohort]
        return people / 2 if (name, cohort) == ("deaths", "born") else people

    def tables(self):
        stocks = [
            dict(zip(("year", "region", "sex", "age", "count"), (*key, n), strict=True))
            for key, n in self.people.items()
        ]
        tables = {"population": [row for row in stocks if row["age"] != "born"]}
        for name, events in self.events.items():
            tables[name] = []
            for (year, origin, destination, sex, age), count in events.items():
                place = {"region": destination if origin == "external" else origin}
                place = {"origin": origin, "destination": destination} if name == "migration" else place
                tables[name].append({"period": f"{year}-{year + 5}", **place, "sex": sex, "age": age, "count": count})
        return tables

    def smoothed(self, name, base=1, as_counts=False):
        """Each cell's smoothed rate or count, and the weight of its own events."""
        cells = {key[1:] for key in self.events[name]}

        def sums(alike, years):
            pairs = list(product(years, alike))
            at_risk = len(pairs) if as_counts else sum(self.at_risk(name, year, cell) for year, cell in pairs)
            return sum(self.events[name][year, *cell] for year, cell in pairs), at_risk

        n, exposure, prior = {}, {}, {}
        for cell in cells:
            n[cell], exposure[cell] = sums([cell], self.years[-base:])
            alike = [cell] if len(self.years) > 1 else [other for other in cells if other[2:] == cell[2:]]
            events, at_risk = sums(alike, self.years[-5:])
            prior[cell] = events / at_risk
        for route in {cell[:2] for cell in cells}:
            own = [cell for cell in cells if cell[:2] == route]
            scale = sum(n[cell] for cell in own) / sum(prior[cell] * exposure[cell] for cell in own)
            prior |= {cell: prior[cell] * scale for cell in own}
        x = {cell: prior[cell] * exposure[cell] for cell in cells}
        z = sum(((n[c] - x[c]) ** 2 - x[c]) / (x[c] + 1) for c in cells) / sum(x[c] ** 2 / (x[c] + 1) for c in cells)
        z = max(z, 1e-4)
        kept = [cell for cell in cells if prior[cell]]
        return {c: prior[c] * (n[c] + 1 / z) / (x[c] + 1 / z) for c in kept}, {c: x[c] / (x[c] + 1 / z) for c in kept}

    def slopes(self):
        score, information, w = {}, {}, 1 / (0.01 * 5) ** 2
        for key in product(SEXES, COHORTS):
            cells = [(region, region, *key) for region in REGIONS]
            d = [sum(self.events["deaths"][year, *cell] for cell in cells) for year in self.years]
            e = [sum(self.at_risk("deaths", year, cell) for cell in cells) for year in self.years]
            x = [own * sum(d) / sum(e) for own in e]
            middle = sum(t * own for t, own in enumerate(x)) / sum(x)
            score[key] = sum((t - middle) * (d[t] - x[t]) for t in range(len(d)))
            information[key] = sum((t - middle) ** 2 * x[t] for t in range(len(d)))
        common = sum(score.values()) / (sum(information.values()) + w)
        return {key: (score[key] + w * common) / (information[key] + w) for key in score}


@pytest.fixture(scope="module")
def history():
    return History()


def solved(memory, history, more=None, scenario=None, **projection):
    study = memory.study(SETTINGS, **history.tables() | (more or {}))
    changes = {"scenarios.s.changes": scenario} if scenario else {}
    return memory.run(study, {"projection": LEARNING | projection} | changes, scenario=scenario and "s")


@pytest.fixture(scope="module")
def learnt(history, tmp_path_factory):
    return solved(Memory(tmp_path_factory.mktemp("learnt")), history)


def keyed(table, value, *names, **equal):
    rows = [row for row in table.to_pylist() if all(row[name] == wanted for name, wanted in equal.items())]
    return {tuple(row[name] for name in names): row[value] for row in rows}


CELL = "origin", "destination", "sex", "cohort"


def starters(run, period):
    existed, born = (
        keyed(run.components, name, "region", "sex", "cohort", period=period)
        for name in ("initial_population", "births")
    )
    return {key: existed[key] + born[key] for key in existed}


def death_rates(run, period):
    deaths, people = keyed(run.components, "deaths", "region", "sex", "cohort", period=period), starters(run, period)
    return {(key[0], *key): n / people[key] * (2 if key[2] == "born" else 1) for key, n in deaths.items() if n > 1e-9}


def migrants(run, period, name):
    cells = keyed(run.cells, "people", *CELL, period=period, final_state="survived")
    kinds = {(False, False): "migration", (True, False): "immigration", (False, True): "emigration"}
    return {c: n for c, n in cells.items() if c[0] != c[1] and kinds[c[0] == "external", c[1] == "external"] == name}


@pytest.mark.parametrize("name", ["deaths", "births", "migration", "immigration", "emigration"])
def test_smoothed_values_and_weights_are_those_of_the_equations(history, learnt, name):
    values, weights = history.smoothed(name, as_counts=name == "immigration")

    assert keyed(learnt.smoothing, "smoothed", *CELL, component=name) == pytest.approx(values, rel=1e-6)
    assert keyed(learnt.smoothing, "own_weight", *CELL, component=name) == pytest.approx(weights, rel=1e-5)


def test_the_projected_cells_follow_the_smoothed_values(history, learnt):
    people = starters(learnt, SECOND)
    for name in ("migration", "emigration"):
        rates = history.smoothed(name)[0]
        expected = {cell: rate * people[cell[0], *cell[2:]] for cell, rate in rates.items()}
        assert migrants(learnt, SECOND, name) == pytest.approx(expected)
    assert migrants(learnt, SECOND, "immigration") == pytest.approx(history.smoothed("immigration", as_counts=True)[0])
    fertility = history.smoothed("births")[0]
    girls = sum(fertility["B", "B", "female", age] * people["B", "female", age] for age in AGES[2:4])
    assert people["B", "female", "born"] == pytest.approx(girls)


def test_an_empty_cell_is_filled_from_its_past_but_an_empty_route_is_not(history, learnt):
    flows = migrants(learnt, FIRST, "migration")

    assert any(history.events["migration"][2000, *cell] == 0 for cell in flows)
    assert not any(cell[:2] == ("B", "C") for cell in flows)


@pytest.mark.parametrize("base", [1, 2])
def test_death_rates_follow_the_slopes_from_the_middle_of_the_base(memory, history, base):
    run, slopes, rates = (
        solved(memory, history, base_periods=base),
        history.slopes(),
        history.smoothed("deaths", base)[0],
    )

    assert keyed(run.mortality_trends, "slope", "sex", "cohort") == pytest.approx(slopes)
    for ahead, period in enumerate((FIRST, SECOND), 1):
        expected = {cell: rate * exp(slopes[cell[2:]] * (ahead + (base - 1) / 2)) for cell, rate in rates.items()}
        assert death_rates(run, period) == pytest.approx(expected, rel=1e-6)


def test_counts_take_the_trend_and_a_scenario_multiplies_it(memory, history):
    run = solved(memory, history, scenario=[{"component": "deaths", "scale": 0.5}], deaths="counts", smoothing="none")

    slopes = history.slopes()
    base = {key[2:]: n for key, n in history.events["deaths"].items() if key[0] == 2000}
    expected = {key: 0.5 * n * exp(2 * slopes[key[1:]]) for key, n in base.items()}
    assert keyed(run.components, "deaths", "region", "sex", "cohort", period=SECOND) == pytest.approx(
        expected, abs=1e-6
    )


def test_one_period_has_no_trend_and_is_smoothed_towards_all_regions(memory):
    history = History(YEARS[-2:-1])
    run = solved(memory, history)

    assert death_rates(run, FIRST) == pytest.approx(history.smoothed("deaths")[0], rel=1e-6)
    assert keyed(run.smoothing, "smoothed", *CELL, component="migration") == pytest.approx(
        history.smoothed("migration")[0]
    )
    assert not run.mortality_trends.num_rows
    assert "needs two periods of history" in " ".join(run.notes) and "pattern of all regions" in " ".join(run.notes)


def test_a_large_matrix_with_one_period_stays_sparse(memory, monkeypatch):
    monkeypatch.setattr(smoothing, "ALWAYS_FILLED", 10)
    monkeypatch.setattr(smoothing, "PAST_PERIODS", 1)
    history = History(YEARS[-2:-1])
    run = solved(memory, history)

    assert migrants(run, FIRST, "migration").keys() == {key[1:] for key, n in history.events["migration"].items() if n}
    assert any(
        "cells of migration" in row["message"] for row in run.findings.to_pylist() if row["kind"] == "not_smoothed"
    )


def test_new_death_rates_are_taken_as_given_and_then_held(memory, history):
    given = [
        {"period": SECOND, "region": "A", "sex": sex, "age": age, "rate": 0.02} for sex, age in product(SEXES, COHORTS)
    ]
    run = solved(memory, history, {"deaths": history.tables()["deaths"] + given}, periods=3)

    slopes, rates = history.slopes(), history.smoothed("deaths")[0]
    expected = {cell: rate * exp(2 * slopes[cell[2:]]) for cell, rate in rates.items()}
    replaced = death_rates(run, SECOND)
    (new_rate,) = {round(rate, 8) for cell, rate in replaced.items() if cell[0] == "A"}
    assert replaced == pytest.approx(expected | {cell: new_rate for cell in expected if cell[0] == "A"}, rel=1e-6)
    assert death_rates(run, "2015-2020") == pytest.approx(replaced, rel=1e-6)
    assert (
        f"{SECOND}, 2015-2020: New deaths are taken as given, and then held, without the trend in mortality."
        in run.notes
    )


def test_a_backcast_is_left_as_it_is(memory):
    study = memory.study(**small())
    plain, learning = (memory.run(study, {"projection": own | {"backward_periods": 1}}) for own in ({}, LEARNING))

    before = (keyed(run.cells, "people", *CELL, "final_state", period="1995-2000") for run in (plain, learning))
    assert next(before) == next(before)
    assert any(note.startswith("A backcast holds its base as it is") for note in learning.notes)


def test_a_base_that_pools_all_of_history_is_not_smoothed(memory):
    run = memory.run(memory.study(**with_history(ALL_AGES, 2)), {"projection": LEARNING | {"base_periods": 2}})

    assert not run.smoothing.num_rows and run.mortality_trends.num_rows == 1
    assert "The base already pools all of 1995-2005, so it is not smoothed." in run.notes


def test_the_pool_is_shared_as_the_smoothed_in_migrants_are_and_loses_nobody(memory):
    run = memory.run(memory.study(**with_history(pooled("start", migration=None))), {"projection": LEARNING})

    smoothed = keyed(run.smoothing, "smoothed", "cohort", "destination", component="in_migration")
    arrived, left = (
        keyed(run.components, name, "cohort", "region", period=SECOND) for name in ("internal_in", "internal_out")
    )
    for (cohort, region), own in smoothed.items():
        share = own / sum(smoothed.get((cohort, other), 0) for other in "AB")
        assert arrived[cohort, region] == pytest.approx(share * (left[cohort, "A"] + left[cohort, "B"]))
    # Nobody of this cohort arrived in the base.
    assert smoothed["10-14", "B"] > 0


@pytest.mark.parametrize("years", [1, 5])
def test_a_simulated_trend_is_recovered(years):
    random, times = np.random.default_rng(1), np.arange(10.0)
    yearly = np.linspace(-0.03, -0.005, 20) / years
    exposure = random.uniform(4e6, 6e6, (10, 20))
    deaths = random.poisson(exposure * 0.02 * np.exp(yearly * years * times[:, None])).astype(float)

    # Each cohort has 900,000 deaths, which fix its slope to 0.0004.
    assert fit_trend(times, deaths, exposure, years).slope == pytest.approx(yearly * years, abs=0.0012)


def test_with_few_deaths_the_slopes_beat_those_fitted_to_each_cohort_alone():
    random, times = np.random.default_rng(2), np.arange(10.0)
    true = random.normal(-0.02, 0.01, 200)
    exposure = np.full((10, 200), 2000.0)
    deaths = random.poisson(exposure * 0.01 * np.exp(true * times[:, None])).astype(float)

    fitted, alone = fit_trend(times, deaths, exposure, 1), np.polyfit(times, np.log(deaths + 0.5), 1)[0]

    assert np.std(fitted.slope - true) < np.std(alone - true) / 2
    assert fitted.common_slope[0] == pytest.approx(-0.02, abs=0.005)


@pytest.mark.parametrize(("model", "step"), [("cohort", 5), ("age_group", 2), ("aggregate", 5)])
def test_every_model_continues_a_known_fall_in_mortality(memory, model, step):
    """Rates fall by 1% a year for six periods, among people enough for chance to play no part."""
    starts = range(2000 - 5 * step, 2001, step)
    periods = [(year, f"{year}-{year + step}") for year in starts]
    study = memory.study(
        ages_at("event" if model == "age_group" else "start", "deaths"),
        population=[{"year": year, "region": "A", "age": age, "count": 10**7} for year in starts for age in AGES],
        births=[{"period": period, "region": "A", "count": step * 10**6} for _, period in periods],
        deaths=[
            {"period": period, "region": "A", "age": age, "count": step * 10**5 * 0.99 ** (year - 2000)}
            for year, period in periods
            for age in AGES
        ],
    )
    held, trended = (
        memory.run(study, {"model": model, "projection": {"periods": 1, "mortality_trend": trend}})
        for trend in ("none", "fitted")
    )

    changes = keyed(trended.mortality_trends, "yearly_change", "cohort")
    assert changes == pytest.approx(dict.fromkeys(changes, -0.01), abs=0.0005) and changes
    first = f"{2000 + step}-{2000 + 2 * step}"
    deaths = [sum(keyed(run.components, "deaths", "cohort", period=first).values()) for run in (held, trended)]
    assert deaths[1] / deaths[0] == pytest.approx(0.99**step, abs=0.003)


def test_smoothing_brings_simulated_small_counts_nearer_to_their_true_rates(memory):
    random, regions = np.random.default_rng(3), [f"R{number}" for number in range(30)]
    true = {(region, age): 0.01 * random.gamma(4, 0.25) for region, age in product(regions, AGES)}
    periods = [{"period": f"{year}-{year + 5}"} for year in YEARS]
    cells = [{"region": region, "age": age} for region, age in true]
    study = memory.study(
        ages_at("start", "deaths", "emigration"),
        population=[{"year": year, **cell, "count": 400} for year in YEARS for cell in cells],
        births=[period | {"region": region, "count": 400} for period in periods for region in regions],
        deaths=[period | cell | {"count": 4} for period in periods for cell in cells],
        emigration=[
            period | cell | {"count": random.poisson(400 * true[*cell.values()])}
            for period in periods
            for cell in cells
        ],
    )
    run = memory.run(study, {"projection": {"periods": 1, "smoothing": "own_past"}})

    def squared_error(name):
        rates = keyed(run.smoothing, name, "origin", "cohort", component="emigration")
        return sum((rates.get(cell, 0) - rate) ** 2 for cell, rate in true.items())

    # The level of a region, a fifth of the noise, stays. Five periods leave a fifth of the rest: 0.36 in all.
    assert squared_error("smoothed") < 0.5 * squared_error("observed")


@pytest.mark.parametrize("periods", [1, 3])
def test_a_barred_move_stays_zero(memory, periods):
    """The young move from A to B, so the pattern of all routes has them. They may not move back."""
    history = History(YEARS[-periods:])
    tables = history.tables()
    young = [
        row for row in tables["migration"] if (row["origin"], row["destination"]) == ("B", "A") and row["age"] == "5-9"
    ]
    tables["migration"] = [row for row in tables["migration"] if row not in young]
    free, barred = (
        migrants(solved(memory, history, tables | more), FIRST, "migration")
        for more in ({}, {"barred": "origin,destination,age B,A,5-9"})
    )

    cells = {("B", "A", sex, "5-9") for sex in SEXES}
    assert not cells & barred.keys()
    assert free.keys() - barred.keys() == (cells if periods == 1 else set())


def test_periods_of_another_length_are_left_out(memory):
    study = with_history(ALL_AGES)
    longer = {name: text.replace("1990", "1980") for name, text in study.items()}
    runs = [memory.run(memory.study(**own), {"projection": LEARNING}) for own in (longer, with_history(ALL_AGES, 2))]

    assert runs[0].mortality_trends.equals(runs[1].mortality_trends) and runs[0].smoothing.equals(runs[1].smoothing)
    assert any(note.startswith("The periods before 1995 have another length") for note in runs[0].notes)


def test_greenland_is_projected_at_least_12_percent_better_by_age_than_with_held_rates(real_studies):
    def error(**projection):
        table = popaccounts.backtest(
            real_studies / "greenland", horizon=5, by="origin", settings={"projection": projection}
        )
        errors = keyed(table, "age_error", "origin", method="study", horizon=5)
        return np.mean([errors[origin,] for origin in (2013, 2014, 2015)])

    assert error(mortality_trend="fitted", smoothing="own_past") <= 0.88 * error()


def test_init_writes_both_into_a_new_study(tmp_path):
    popaccounts.init(tmp_path / "new")

    written = tomllib.loads((tmp_path / "new" / "study.toml").read_text(encoding="utf-8"))
    assert written["projection"] == {"mortality_trend": "fitted", "smoothing": "own_past"}
    assert popaccounts.solve(tmp_path / "new", settings={"projection.periods": 1}).smoothing.num_rows
