import gc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_studies import studies
from support import SEEDS, ages_at, read_table

import popaccounts
from popaccounts.model.results import Accounts

AGES = ["0-19", "20-39", "40-59", "60+"]
STOCK, DEATHS, BIRTHS = [1000, 900, 700, 400], [10, 45, 140, 320], [300, 800, 0, 0]


def closed_region(**more):
    def table(key, counts):
        return [key | {"region": "A", "age": age, "count": n} for age, n in zip([*AGES, "born"], counts, strict=False)]

    period = {"period": "2000-2020"}
    tables = {"deaths": table(period, [*DEATHS, 22]), "births": table(period, BIRTHS)}
    return {"settings": ages_at("start", *tables), "population": table({"year": 2000}, STOCK)} | tables | more


def leslie():
    survival = 1 - np.divide(DEATHS, STOCK)
    matrix = np.diag(survival[:3], -1)
    matrix[3, 3] = survival[3]
    matrix[0] = np.divide(BIRTHS, STOCK) * (1 - 22 / 1100)
    return matrix


def series(work, run):
    return work.keyed(f"SELECT year, sum(people) FROM v_populations WHERE run_id = {run.run_id} GROUP BY 1")


def component(work, run, name, where="TRUE"):
    query = f"SELECT start_year, sum({name}) FROM v_components_of_growth WHERE run_id = {run.run_id}"
    return work.keyed(f"{query} AND {where} GROUP BY 1")


def assert_nobody_is_lost(work, run):
    """Each region's stock of each sex, apart from negative ones that a finding says were taken as zero."""
    sums = f"""
        SELECT start_year, end_year, sex, region, period_kind, sum(initial_population) AS initial,
               sum(final_population) AS final, min(least(initial_population, final_population)) AS smallest
        FROM v_components_of_growth WHERE run_id = {run.run_id} GROUP BY ALL"""
    joins = work.rows(f"""
        WITH t AS ({sums}) SELECT a.final, b.initial, least(a.smallest, b.smallest) AS smallest
        FROM t a JOIN t b ON (a.end_year, a.sex, a.region) = (b.start_year, b.sex, b.region)
        WHERE a.period_kind = 'backcast' OR b.period_kind = 'projected'""")
    assert joins
    # A period that is balanced to a target meets its rows to balance.tolerance.
    assert all(
        row["initial"] == pytest.approx(row["final"], abs=1e-6, rel=1e-9) for row in joins if row["smallest"] >= 0
    )
    assert work.value(f"SELECT min(smallest) FROM ({sums}) WHERE period_kind = 'projected'") >= 0


def test_west_riding_in_1971_by_both_methods(memory):
    one = {"projection.periods": 1}
    by_transitions = memory.run(SEEDS / "west_riding", one | {"projection.method": "transition_rates"})
    by_accounts = memory.run(SEEDS / "west_riding", one | {"projection.immigration": "rates"})

    def of(run, name):
        return memory.keyed(
            f"SELECT region, {name} FROM v_components_of_growth WHERE run_id = {run.run_id} AND end_year = 1971"
        )

    final = {"WR": 3806796, "EW": 45708999}
    assert of(by_transitions, "final_population") == pytest.approx(final, abs=0.5)
    assert of(by_transitions, "births") == pytest.approx({"WR": 340269, "EW": 4073067}, abs=0.5)
    assert of(by_accounts, "final_population") == pytest.approx(final, rel=1e-4)


@pytest.mark.parametrize("method", ["accounts", "transition_rates"])
def test_a_closed_region_follows_its_leslie_matrix_to_the_stable_rate(work, method):
    run = work.run(work.study(**closed_region()), {"projection.periods": 30, "projection.method": method})

    stocks = work.keyed("SELECT year, age, people FROM v_populations")
    for step in (1, 2, 29):
        expected = np.linalg.matrix_power(leslie(), step) @ STOCK
        assert [stocks[2000 + 20 * step, age] for age in AGES] == pytest.approx(expected, rel=1e-7)
    model = popaccounts.growth_model(db=work.db)
    np.testing.assert_allclose(model.growth_matrix.toarray(), leslie(), atol=1e-12)
    totals, root = series(work, run), np.linalg.eigvals(leslie()).real.max()
    assert totals[2620] / totals[2600] == pytest.approx(root, rel=1e-4)
    assert model.stable().growth_rate == pytest.approx(np.log(root) / 20)
    assert work.value("SELECT total_fertility_rate FROM v_total_fertility WHERE start_year = 2000") == pytest.approx(
        300 / 995 + 800 / 877.5
    )


@pytest.mark.parametrize("fertile_sex", ["female", "male", "both", "own"])
def test_the_growth_matrix_makes_the_projection_by_transition_rates(work, fertile_sex):
    overrides = {"projection.periods": 2, "projection.method": "transition_rates", "births.fertile_sex": fertile_sex}
    work.run(SEEDS / "starter", overrides)
    model = popaccounts.growth_model(db=work.db)

    stocks = work.keyed("SELECT year, sex, age, region, people FROM v_populations")
    before, after = ([stocks[year, *state] for state in model.states] for year in (2020, 2030))
    assert model.growth_matrix @ before == pytest.approx(after)
    stable = model.stable()
    assert model.growth_matrix @ stable.population == pytest.approx(stable.growth_factor * stable.population)


@settings(max_examples=10)
@given(
    study=studies(),
    form=st.sampled_from(["rates", "counts"]),
    method=st.sampled_from(["accounts", "transition_rates"]),
    model=st.sampled_from(["cohort", "aggregate"]),
)
def test_nobody_is_lost_and_no_stock_goes_negative(memory, study, form, method, model):
    projection = dict.fromkeys(("migration", "emigration", "deaths", "births"), form) | {"periods": 3, "method": method}

    assert_nobody_is_lost(memory, memory.run(memory.study(**study), {"projection": projection, "model": model}))


@pytest.mark.parametrize("study", ["starter", "west_riding"])
def test_backward_and_forward_make_one_series(memory, study):
    run = memory.run(SEEDS / study, {"projection": {"periods": 2, "backward_periods": 2}})

    assert_nobody_is_lost(memory, run)
    kinds = memory.keyed("SELECT DISTINCT year, period_kind FROM v_populations")
    assert [kinds[year] for year in sorted(kinds)] == ["backcast"] * 2 + ["historical"] * 2 + ["projected"] * 2


def test_backcasting_undoes_survival(memory):
    memory.run(memory.study(**closed_region()), {"projection.backward_periods": 1})

    stocks = memory.keyed("SELECT age, people FROM v_populations WHERE year = 1980")
    oldest = 400 / (560 + 80)
    assert stocks == pytest.approx(
        {"0-19": 900 / 0.99, "20-39": 700 / 0.95, "40-59": 700 * oldest, "60+": 400 * oldest}
    )


def test_new_values_in_a_table_are_used_and_then_held(memory):
    tables = {"population": "year,region,count 2000,A,1000", "births": "period,region,count 2000-2001,A,0"}
    tables["deaths"] = "period,region,count,rate 2000-2001,A,10, 2002-2003,A,,0.1"
    run = memory.run(memory.study(**tables), {"projection.periods": 3, "method.death_exposure": "initial"})

    assert component(memory, run, "deaths") == pytest.approx({2000: 10, 2001: 9.9, 2002: 98.01, 2003: 88.209})
    assert any("2002-2003 in deaths are not used" in note for note in memory.run(memory.study(**tables)).notes)


def test_base_periods_are_pooled(work):
    run = work.run(SEEDS / "synthetic", {"projection": {"periods": 1, "base_periods": 3}})

    immigrants = sum(int(row["count"]) for row in read_table(SEEDS / "synthetic" / "immigration.csv"))
    projected = "FROM v_cells WHERE start_year = 2020 AND origin = 'external' AND final_state = 'survived'"
    assert work.value(f"SELECT sum(people) {projected}") == pytest.approx(immigrants / 3)
    rates = work.keyed("""
        SELECT period_kind, sum(deaths) / sum(death_exposure) FROM v_vital_rates
        WHERE cohort = '70-74' AND region = 'UPL' AND sex = 'male' GROUP BY 1""")
    assert rates["projected"] == pytest.approx(rates["historical"])
    assert not run.findings.num_rows


def test_a_future_population_is_a_target(work):
    population = "year,region,count 1961,WR,3650586 1961,EW,42453962 1976,WR,3800000 1976,EW,46000000"
    run = work.run(work.study(like="west_riding", population=population), {"projection.periods": 3})

    assert work.keyed("SELECT region, people FROM v_populations WHERE year = 1976") == pytest.approx(
        {"WR": 3.8e6, "EW": 4.6e7}
    )
    assert run.balanced == 1


def test_nobody_lives_for_ever_and_outflows_are_capped(memory):
    study = memory.study(
        ages_at("start", "deaths", "emigration"),
        population="year,region,age,count 2000,A,0,100 2000,A,1+,100 2000,B,0,5 2000,B,1+,5",
        deaths="period,region,age,count 2000-2001,A,1+,20",
        emigration="period,region,age,count 2000-2001,A,0,30",
    )
    run = memory.run(study, {"projection": {"periods": 1, "emigration": "counts"}, "method.death_exposure": "initial"})

    assert component(memory, run, "deaths", "region = 'B'")[2001] == pytest.approx(10 * 20 / 105)
    assert component(memory, run, "emigration")[2001] == 0
    found = {(row["kind"], row["cohort"], row["region"]) for row in run.findings.to_pylist()}
    assert found == {("rate_borrowed", "1+", "B"), ("flows_capped", "0", "A")}


def test_scenarios_scale_and_trend_their_components(work):
    three = {"projection.periods": 3}
    base, low, longer, islands = (
        work.run(SEEDS / "synthetic", three, scenario=name)
        for name in (None, "low_immigration", "longer_lives", "island_revival")
    )

    def relative(run, query):
        mine, theirs = (
            work.keyed(f"SELECT start_year, {query} AND run_id = {r.run_id} GROUP BY 1") for r in (run, base)
        )
        return [mine[year] / theirs[year] for year in (2015, 2020, 2025, 2030)]

    assert relative(
        low, "sum(people) FROM v_cells WHERE origin = 'external' AND final_state = 'survived'"
    ) == pytest.approx([1, 1, 0.5, 0.5])
    falls = [np.mean(0.99 ** np.arange(first, first + 5)) for first in (1, 6, 11)]
    assert relative(longer, "sum(death_rate) FROM v_vital_rates WHERE TRUE") == pytest.approx([1, *falls])
    leaving = "sum(rate) FROM v_transition_rates WHERE destination = 'CAP' AND final_state = 'survived' AND "
    assert relative(islands, leaving + "origin = 'ISL' AND cohort = '30-34'") == pytest.approx([1, 0.6, 0.6, 0.6])
    assert relative(islands, leaving + "origin = 'ISL' AND cohort = '35-39'") == pytest.approx([1] * 4)
    assert relative(islands, leaving + "origin = 'UPL'") == pytest.approx([1] * 4)
    assert work.value(f"SELECT scenario FROM v_runs WHERE run_id = {low.run_id}") == "low_immigration"


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"regions": ["Nort"]}, "unknown region 'Nort'. Did you mean 'North'?"),
        ({"component": "mortality"}, "cannot be 'mortality'"),
        ({"from": 2090}, "2090 is not a projected year"),
        ({"from": 2015}, "2015 is not a projected year"),
        ({"ages": "15-24"}, "not a set of whole cohorts"),
        ({"scal": 2}, "Did you mean 'scale'?"),
    ],
)
def test_a_wrong_scenario_is_refused(memory, change, expected):
    overrides = {"projection.periods": 2, "scenarios.odd.changes": [{"component": "deaths", "scale": 2} | change]}

    assert expected in memory.refusal(SEEDS / "starter", overrides, scenario="odd")


def test_some_ages_cannot_be_projected(work):
    assert "cannot be projected" in work.refusal(SEEDS / "east_anglia", {"projection.periods": 1})


def test_the_projector_keeps_no_more_for_more_periods(work, request):
    alive = []
    # Hides all that exists already, which would be searched again at every step.
    gc.freeze()
    request.addfinalizer(gc.unfreeze)
    work.run(
        SEEDS / "west_riding",
        {"projection.periods": 8},
        progress=lambda _: alive.append(sum(isinstance(item, Accounts) for item in gc.get_objects())),
    )

    assert 1 <= max(alive) <= 2


@pytest.mark.parametrize(("name", "periods", "last_year"), [("greenland", 50, 2070), ("au_states", 10, 2061)])
def test_real_studies_project_to_plausible_age_structures(memory, real_studies, name, periods, last_year):
    run = memory.run(real_studies / name, {"projection.periods": periods, "history": "regions"})

    assert_nobody_is_lost(memory, run)
    shares = memory.rows(f"""
        SELECT sum(people) FILTER (age_from < 15) / sum(people) AS young,
               sum(people) FILTER (age_from >= 80) / sum(people) AS oldest
        FROM v_populations WHERE year = {last_year} GROUP BY region""")
    assert shares
    assert all(0.1 < row["young"] < 0.3 and 0.002 < row["oldest"] < 0.15 for row in shares)
