"""The pool, other change and fitted matrices in the age-group model. All figures are synthetic, but Greenland's."""

from collections import Counter

import pytest
from audited import CASES, DEATHS_IN_BOTH, failures, fitted_by_cohort, over_two_years, pooled, run_case, tampered
from support import ages_at, assert_same_cells, read_table

import popaccounts

STUDIES = {case.id: case.values for case in CASES}
ADDING = {"balance": {"enabled": True, "method": "other_change"}}
ONE_REGION = {
    "settings": ages_at("event", "deaths", "births"),
    "population": "year,region,age,count 2000,A,0-4,500 2000,A,5-44,4000 2000,A,45+,1900 "
    "2001,A,0-4,400 2001,A,5-44,4040 2001,A,45+,2000",
    "deaths": "period,region,age,count",
    "births": "period,region,age,count 2000-2001,A,5-44,100",
}


def growth(memory, run, column, by="period, region", where="TRUE"):
    rows = f"FROM v_components_of_growth WHERE run_id = {run.run_id} AND {where}"
    return memory.keyed(f"SELECT {by}, sum({column}) {rows} GROUP BY ALL")


def test_gaps_are_shared_as_worked_by_hand(memory):
    memory.run(memory.study(**ONE_REGION), ADDING)

    # 100 infants and 400 others end at 0-4, which is 100 too many. 100 and 3,900 end at 5-44, which is 40 too few.
    other = memory.keyed("""SELECT cohort, final_age, destination, sum(people) FROM v_cells
        WHERE 'adjustment' IN (origin, destination) GROUP BY ALL""")
    assert_same_cells(
        other,
        {
            ("born", "0-4", "adjustment"): 20,
            ("0-4", "0-4", "adjustment"): 80,
            ("0-4", "5-44", "A"): 1,
            ("5-44", "5-44", "A"): 39,
        },
    )
    mothers = memory.keyed("SELECT mother_age, sum(people) FROM v_cells WHERE cohort = 'born' GROUP BY 1")
    assert mothers == pytest.approx({"0-4": 100 / 80, "5-44": 100 * 79 / 80})


def test_a_gap_at_an_age_that_nobody_can_reach_stops_the_run(memory):
    stocks = " ".join(f"{year},A,0,9 {year},A,1-4,40 {year},A,5+,90" for year in (2000, 2001))
    deaths = "period,region,age,count 2000-2001,A,5+,3"
    study = memory.study(
        population=f"year,region,age,count {stocks}", deaths=deaths, settings=ages_at("event", "deaths")
    )

    with pytest.raises(popaccounts.RunError, match="aged 0, and the study has no births"):
        memory.run(study, ADDING)


@pytest.mark.parametrize("when", ["start", "event", "end"])
@pytest.mark.parametrize("kind", ["pool", "with_matrix", "fitted"])
def test_the_totals_are_met_and_a_projection_loses_nobody(memory, when, kind):
    studies = {"pool": pooled(when, migration=None), "with_matrix": pooled(when, deaths=DEATHS_IN_BOTH)}
    study = over_two_years(studies.get(kind) or fitted_by_cohort(when))
    run = memory.run(memory.study(**study), {"projection.periods": 2})

    history = {"by": "region", "where": "period = '2000-2002'" + " AND cohort <> 'born'" * (when == "start")}
    leaving = growth(memory, run, "internal_out", **history)
    assert (run.model, leaving["A"], leaving["B"]) == ("age_group", pytest.approx(24), pytest.approx(3))
    assert growth(memory, run, "other_change", **history)["A"] == pytest.approx(1)
    net = growth(memory, run, "net_internal", "period, cohort", "period > '2001'")
    assert net == pytest.approx(dict.fromkeys(net, 0), abs=1e-9)
    assert growth(memory, run, "internal_in")["2004-2006", "B"] > 10
    assert not memory.rows("FROM v_cells WHERE 'adjustment' IN (origin, destination) AND final_state = 'died'")


def test_with_groups_equal_to_the_period_the_pool_agrees_with_the_cohort_model(memory):
    study = pooled("start", births=None, migration=None)
    study["population"] = study["population"].partition(" 2005,A")[0]
    runs = [memory.run(memory.study(**study), {"model": model}) for model in ("cohort", "age_group")]

    for column in ("internal_in", "internal_out", "other_change", "final_population"):
        assert_same_cells(*(growth(memory, run, column, "region, cohort") for run in runs))


@pytest.mark.parametrize(
    ("name", "statement", "expected"),
    [
        ("pool", "UPDATE cells SET people = people + 0.01 WHERE method_id = 53 AND mother_age_id > 0", "in adjustment"),
        ("pool", "UPDATE knowns SET value = value * 1.01 WHERE method_id = 13", "share of the pool"),
        ("pool_with_matrix", "UPDATE knowns SET value = value + 0.01 WHERE method_id = 15", "from the tables"),
        ("fitted", "UPDATE fitted_totals SET fit_factor = fit_factor * 1.01", "the fitted flow"),
    ],
)
def test_tampering_is_caught(work, name, statement, expected):
    run_case(work, *STUDIES[f"age_groups_{name}"])

    assert expected in tampered(work, statement)


def test_greenland_as_a_components_file_in_five_year_groups(work, real_studies):
    def group(age):
        lower = min(int(age.rstrip("+")) // 5 * 5, 80)
        return "80+" if lower == 80 else f"{lower}-{lower + 4}"

    figures = Counter()
    for table in ("population", "births", "deaths", "immigration", "emigration", "migration"):
        ends = {"out_migration": "origin", "in_migration": "destination"} if table == "migration" else {table: "region"}
        for row in read_table(real_studies / "greenland" / f"{table}.csv"):
            year, age = int(row.get("year") or row["period"][:4]), "0-4" if table == "births" else group(row["age"])
            for name, end in ends.items() if year < 2012 + (table == "population") else ():
                figures[row[end], row["sex"], age, name, year] += float(row["count"])
    columns = "code", "sex", "age", "component", "year", "value"
    rows = [dict(zip(columns, (*key, value), strict=True)) for key, value in figures.items()]

    run = work.run(work.study('tables.components.age = "end"', components=rows), ADDING | {"projection.periods": 1})

    assert (run.model, failures(work.db)) == ("age_group", [])
    ends = """SELECT destination, sex, final_age, 'population', end_year, sum(people) FROM v_cells
        WHERE final_state = 'survived' AND destination NOT IN ('external', 'pool', 'adjustment') AND end_year < 2013"""
    stocks = {key: value for key, value in figures.items() if key[3] == "population" and key[4] > 2010}
    assert_same_cells(work.keyed(f"{ends} GROUP BY ALL"), stocks)
    assert work.value("SELECT sum(net_internal) FROM v_components_of_growth WHERE start_year = 2012") == pytest.approx(
        0, abs=1e-8
    )
