import shutil

import duckdb
import numpy as np
import pytest
from support import SEEDS, assert_same_cells, figures, read_table

import popaccounts
from popaccounts.benchmark.comparisons.life_expectancy import multiregional, national
from popaccounts.store.recorder import Recorder

METHODS = ("rates", "interpolated", "flows", "accounts", "age_group")
MIDDLE_EARTH = SEEDS / "middle_earth"
FROM_RATES = 'model = "life_table"\n[tables]\ndeaths = { age = "event", per = "year" }\n'
TO_SHIRE_FIRST = "origin DESC, age"


def failures(db, **more):
    return [failure for check in popaccounts.verify(db=db, **more).checks for failure in check.failures]


def column(work, query):
    return [value for row in work.rows(query) for value in row.values()]


def test_middle_earth_matches_the_paper(work):
    work.run(MIDDLE_EARTH, {"life_table.origin_ages": [20]})

    table_3 = """0.894166 0.048847 0.053822 0.003166 0.808 0.1 0.081 0.011 0.584444 0.15 0.211111 0.054444
        0.082 0.05 0.838 0.03 0.22 0.03 0.73 0.02 0.022902 0.870184 0.000856 0.106057 0.05 0.81725 0.00275 0.13
        0.075 0.586111 0.018056 0.320833 0.025 0.1345 0.0135 0.827 0.0125 0.4325 0.015 0.54"""
    query = "SELECT rate FROM v_transition_rates ORDER BY origin DESC, age_from, final_state DESC, destination DESC"
    assert column(work, query) == pytest.approx(figures(table_3), abs=1e-6)

    table_4 = """0.851083 0.067411 0.074424 0.007083 0.696222 0.146056 0.125 0.032722 0.333222 0.524556 0.1 0.042222
        0.151 0.784 0.04 0.025 0 0.969098 0 0.030902 0.036451 0.001803 0.843717 0.118029 0.0625 0.010403
        0.701681 0.225417
        0.05 0.015778 0.360306 0.573917 0.01875 0.01425 0.2835 0.6835 0 0.020423 0 0.979577"""
    query = f"SELECT survival, death FROM v_life_table_probabilities ORDER BY {TO_SHIRE_FIRST}, destination DESC"
    assert column(work, query) == pytest.approx(figures(table_4), abs=1e-6)

    # By region of birth, age and region at that age: survivors, then their survival and death in each region.
    tables_5_and_6 = """
        1 0.851083 0.067411 0.074424 0.007083 0 0 0 0 0
        0.851083 0.592543 0.124306 0.106385 0.027849 0.074424 0.004652 0.000774 0.052222 0.016776
        0.597195 0.198999 0.313262 0.059720 0.025215 0.158607 0.007930 0.002503 0.057147 0.091027
        0.206929 0.031246 0.162232 0.008277 0.005173 0.116867 0.002191 0.001665 0.033132 0.079879
        0.033437 0 0.032404 0 0.001033 0.041409 0 0.000846 0 0.040563
        0 0 0 0 0 1 0.036451 0.001803 0.843717 0.118029
        0.036451 0.025378 0.005324 0.004556 0.001193 0.843717 0.052732 0.008777 0.592020 0.190188
        0.078110 0.026028 0.040973 0.007811 0.003298 0.596576 0.029829 0.009413 0.214950 0.342385
        0.055857 0.008434 0.043792 0.002234 0.001396 0.222761 0.004177 0.003174 0.063153 0.152257
        0.012611 0 0.012221 0 0.000390 0.065387 0 0.001335 0 0.064052"""
    printed = np.reshape(figures(tables_5_and_6), (20, 5))
    order = f"ORDER BY {TO_SHIRE_FIRST}, region DESC"
    assert column(work, f"SELECT survivors FROM v_life_tables {order}") == pytest.approx(printed[:, 0], abs=2e-6)
    query = """
        SELECT t.survivors * q.survival AS s, t.survivors * q.death AS d FROM v_life_tables t
        JOIN v_life_table_probabilities q ON q.age = t.age AND q.origin = t.region
        ORDER BY t.origin DESC, t.age, t.region DESC, q.destination DESC"""
    assert column(work, query) == pytest.approx(printed[:, 1:].ravel(), abs=2e-6)

    # The paper adds up rounded figures, and says that 10 comes out as 10.00026.
    table_10 = """43.47012 8.12904 24.99468 7.34938 10.64726 4.88368 2.71956 2.01536 0.33344 0.41504
        3.75178 44.47778 3.37824 26.0496 2.19472 11.68460 0.82444 3.52176 0.13086 0.64914"""
    table_11 = """43.47012 8.12904 27.00648 7.94092 14.08736 6.46158 8.39900 6.22416 4.45502 5.54526
        3.75178 44.47778 3.83818 29.59616 3.25296 17.31858 2.95904 12.64010 1.67774 8.32252"""
    for name, table in (("years_remaining", table_10), ("life_expectancy", table_11)):
        assert column(work, f"SELECT {name} FROM v_life_tables {order}") == pytest.approx(figures(table), abs=3e-4)
    after_death = "SELECT years_after_death / 20 FROM v_life_table_details WHERE origin_age = 0 AND origin = 'Shire'"
    table_8 = "0.033705 0.003541 0.062539 0.022313 0.157883 0.058121 0.081948 0.042526 0.016625 0.020798"
    assert column(work, f"{after_death} {order}") == pytest.approx(figures(table_8), abs=2e-6)

    # Matrix (79), without its rows for age 0. The copy that we read runs two of its columns together.
    stone = popaccounts.fundamental_matrix(db=work.db)
    assert stone[[2, 3, 4, 7, 8, 9]][:, [1, 2, 3, 6, 7, 8]].ravel() == pytest.approx(
        figures("""0.696222 1 0 0.0625 0 0  0.238246 0.333222 1 0.055910 0.05 0
            0.038125 0.052192 0.151 0.013300 0.014306 0.01875  0.125 0 0 0.701681 1 0
            0.114660 0.1 0 0.259070 0.360306 1  0.042036 0.041679 0.04 0.075683 0.104147 0.2835"""),
        abs=2e-6,
    )
    assert stone[:, [0, 5]].T.ravel() == pytest.approx(
        printed[:, 0].reshape(2, 5, 2).transpose(0, 2, 1).ravel(), abs=2e-6
    )
    query = "SELECT survivors FROM v_life_table_details WHERE origin_age = 20 AND origin = 'Shire' AND age = 60"
    assert column(work, f"{query} {order}") == pytest.approx([0.238246, 0.114660], abs=2e-6)


def test_the_other_methods_on_middle_earth(work):
    def staying(method, age):
        run = work.run(MIDDLE_EARTH, {"life_table.method": method})
        return work.keyed(
            f"SELECT destination, survival FROM v_life_table_probabilities "
            f"WHERE run_id = {run.run_id} AND age = {age} AND origin = 'Shire'"
        )

    assert staying("flows", 20)["Shire"] == pytest.approx((808 + 526) / (1000 + 900))
    assert staying("age_group", 20)["Shire"] == pytest.approx(526 / 900)
    # (26) over (25): the cohort 0-19 has 1000 people in the Shire at the start, and 1008 at the end.
    assert staying("accounts", 20)["Rest"] == pytest.approx((100 + 135) / (1000 + 1008))


def test_yugoslavia_matches_the_published_tables(work, real_studies):
    folder = real_studies / "yugoslavia"
    work.run(folder)

    regions = "Slovenia", "Rest of Yugoslavia"
    for name, scale, rounding in (("survivors", 1e5, 0.5), ("years_lived", 1, 5e-4)):
        found = work.keyed(f"SELECT origin, age, region, {name} * {scale} FROM v_life_tables")
        rows = read_table(folder / "expected" / f"{name}.csv")
        wanted = {(row["region_of_birth"], int(row["age"]), to): float(row[to]) for row in rows for to in regions}
        assert found == pytest.approx(wanted, abs=rounding)
    rows = read_table(folder / "expected" / "probabilities.csv")
    found = work.keyed("SELECT origin, age, destination, survival FROM v_life_table_probabilities")
    assert found == pytest.approx(
        {(r["origin"], int(r["age"]), to): float(r[to]) for r in rows for to in regions}, abs=5e-5
    )
    found = work.keyed("SELECT origin, age, sum(death) FROM v_life_table_probabilities GROUP BY ALL")
    assert found == pytest.approx({(row["origin"], int(row["age"])): float(row["death"]) for row in rows}, abs=5e-7)
    assert failures(work.db) == []


def test_australia_is_near_its_national_life_table(work, real_studies):
    study = real_studies / "au_states"

    assert multiregional(study, work.db, "rates") == pytest.approx(national(study), abs=0.3)
    births = work.value("SELECT sum(births) FROM v_life_table_fertility")
    assert births == pytest.approx(sum(float(row["count"]) for row in read_table(study / "births.csv")))


@pytest.mark.parametrize("method", METHODS)
def test_every_period_and_sex_has_a_table_in_which_everyone_dies(work, method):
    settings = {"projection.periods": 1, "projection.backward_periods": 1}
    run = work.run(SEEDS / "starter", settings | {"life_table.method": method, "life_table.radix": "births"})

    deaths = work.keyed("SELECT period, sex, sum(deaths) FROM v_life_table_details GROUP BY ALL")
    assert deaths == pytest.approx({(period, sex): 1 for period in run.periods for sex in ("female", "male")})
    assert failures(work.db) == []


def test_flows_reach_into_the_next_period(work):
    run = work.run(SEEDS / "starter", {"life_table.method": "flows", "projection.periods": 1})

    first, second = run.periods[-2:]
    cohorts = column(work, "SELECT cohort FROM v_cells WHERE age_from >= 0 GROUP BY cohort, age_from ORDER BY age_from")
    wanted = work.keyed(f"""
        SELECT origin, sum(people) FILTER (WHERE final_state = 'died') / sum(people) FROM v_cells
        WHERE sex = 'male' AND 'external' NOT IN (origin, destination)
          AND (period, cohort) IN (('{first}', '{cohorts[0]}'), ('{second}', '{cohorts[1]}')) GROUP BY origin""")
    found = work.keyed(f"""
        SELECT origin, sum(death) FROM v_life_table_probabilities
        WHERE sex = 'male' AND period = '{first}' AND age = end_year - start_year GROUP BY origin""")
    assert found == pytest.approx(wanted)


def test_the_age_group_model_feeds_rates_only(work):
    settings = {"model": "age_group", "life_table.method": "rates"}
    assert "Use 'rates'" in work.refusal(SEEDS / "starter", settings | {"life_table.method": "flows"})

    work.run(SEEDS / "starter", settings)
    deaths = column(work, "SELECT sum(deaths) FROM v_life_table_details GROUP BY period, sex, origin")
    assert deaths
    assert deaths == pytest.approx([1] * len(deaths))


def test_an_interrupted_run_resumes_to_the_same_tables(work, monkeypatch):
    settings = {"life_table.method": "accounts", "projection.periods": 1}
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Recorder, "end", lambda _: 1 / 0)
        work.run(SEEDS / "starter", settings)
    popaccounts.resume(db=work.db)
    work.run(SEEDS / "starter", settings)

    assert popaccounts.show("life-table", db=work.db, run=1) == popaccounts.show("life-table", db=work.db, run=2)


def test_constant_rates_give_their_reciprocal(work):
    deaths = "period,region,age,rate 2000-2005,A,0,0.02 2000-2005,A,1-9,0.02 2000-2005,A,10+,0.02"
    work.run(work.study(FROM_RATES, deaths=deaths))

    assert column(work, "SELECT life_expectancy FROM v_life_tables") == pytest.approx([50] * 3)
    assert failures(work.db) == []
    assert popaccounts.life_table([0, 1, 10], [0.02] * 3).life_expectancy.ravel() == pytest.approx([50] * 3)


def test_fallbacks_are_stated_and_finite(work):
    def table(*counts):
        keys = [f"2000-2001,{region},{age}" for age in ("0-9", "10-19", "20+") for region in "AB"]
        return "period,region,age,count " + " ".join(f"{key},{n}" for key, n in zip(keys, counts, strict=True))

    study = work.study(FROM_RATES, mid_population=table(100, 0, 10, 10, 10, 10), deaths=table(1, 0, 5, 0, 0, 0))
    run = work.run(study)

    kinds = {"few_deaths", "nobody_at_risk", "rates_too_high", "open_group_without_deaths"}
    assert set(run.findings["kind"].to_pylist()) == kinds
    found = work.keyed("SELECT origin, age, sum(survivors) FROM v_life_tables GROUP BY ALL")
    assert found["B", 10] == pytest.approx(0.95 / 1.05)
    assert found["A", 20] == pytest.approx(0.95 / 1.05 * np.exp(1.5 - 5) / 7)
    oldest = column(work, "SELECT life_expectancy FROM v_life_tables WHERE age = 20 AND origin = region")
    assert oldest == pytest.approx([5, 5])
    assert failures(work.db) == []


@pytest.mark.parametrize("method", METHODS)
def test_given_accounts_with_empty_and_deathless_cohorts(work, method):
    accounts = """period,age,origin,final_state,destination,count
        2000-2010,born,A,survived,A,9 2000-2010,0-9,A,survived,B,0 2000-2010,10+,B,survived,B,5"""
    run = work.run(work.study(accounts=accounts), {"life_table.method": method})

    assert {"nobody_at_risk", "open_group_without_deaths"} <= set(run.findings["kind"].to_pylist())
    assert failures(work.db) == []


@pytest.mark.parametrize("name", ["starter", "west_riding"])
def test_finished_accounts_can_be_loaded_again(work, name):
    estimated = work.run(SEEDS / name)
    rows = work.rows(
        "SELECT period, sex, cohort AS age, initial_state, origin, final_state, destination, sum(people) AS count "
        "FROM v_cells GROUP BY ALL"
    )
    given = work.run(work.study(accounts=rows))

    assert_same_cells(work.cells(given), work.cells(estimated))
    assert popaccounts.diff(1, 2, db=work.db).populations.count == 0
    assert failures(work.db) == []


def test_changes_to_given_cells_and_life_tables_are_named(work):
    work.shared_run(MIDDLE_EARTH)

    cell, row = "account_no = 1 AND origin_no = 1 AND destination_no = 2 AND final_state_id = 1", "age_id = 20040"
    for table, value, where, name in (
        ("cells", "people", cell, "cohort 20-39, existed in Shire, died in Rest"),
        ("life_tables", "years_remaining", f"{row} AND origin_no = 1 AND region_no = 2", "in the life table at age"),
    ):
        for statement in (
            f"UPDATE {table} SET {value} = {value} + 0.001 WHERE {where}",
            f"DELETE FROM {table} WHERE {where}",
            f"INSERT INTO {table} SELECT * FROM {table} WHERE {where}",
        ):
            copy = shutil.copy(work.db, work.folder / "tampered.duckdb")
            with duckdb.connect(copy) as connection:
                connection.execute(statement)
            assert name in "\n".join(failures(copy)), statement


def test_the_commands(cli, work):
    assert "51.60" in cli("run", MIDDLE_EARTH).out
    assert "0.597194" in cli("show", "life-table", "--cohort", "40-59").out
    cell = "--origin", "Shire", "--destination", "Rest", "--final-state", "died", "--cohort", "born"
    assert "accounts.csv, line 5" in cli("explain", *cell).out

    deaths = "period,region,age,rate 2000-2005,A,0-9,0.02 2000-2005,A,10+,0.02"
    assert "50.00" in cli("run", work.study(FROM_RATES, deaths=deaths)).out
    assert cli("explain", *cell).status == 2
    for command in (["show", "growth"], ["show", "populations"], ["runs"], ["diff", 1, 2], ["delete", "--run", 2]):
        assert cli(*command).status == 0


@pytest.mark.parametrize(
    ("name", "settings", "expected"),
    [
        ("west_riding", {"life_table.method": "rates"}, "needs every age"),
        ("east_anglia", {"life_table.method": "rates"}, "needs every age"),
        ("east_anglia", {"model": "given"}, "needs finished accounts"),
        ("east_anglia", {"model": "life_table"}, "by age at the event"),
        ("middle_earth", {"model": "life_table"}, "needs deaths"),
        ("middle_earth", {"life_table.origin_ages": [7]}, "starts at age 7"),
        ("middle_earth", {"projection.periods": 1}, "does not apply"),
    ],
)
def test_impossible_requests_are_refused(memory, name, settings, expected):
    assert expected in memory.refusal(SEEDS / name, settings)
