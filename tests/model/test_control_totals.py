"""Control totals, against the same projection without them."""

import pytest
from audited import ALL_AGES, BY_SEX, CASES, CONTROLS, assert_the_arithmetic_holds, nodes, run_case, tampered

import popaccounts

STUDIES = {case.id: case.values for case in CASES}
GROUPS = "region,part,side A,North,North B,South,North"


def rows(table, **equal):
    return [row for row in table.to_pylist() if all(row[name] == value for name, value in equal.items())]


def project(memory, study, totals, periods=1, **more):
    folder = memory.study(**study | {"control_totals": totals})
    return memory.run(
        folder, {"projection.periods": periods, "scenarios.s.changes": [{"component": "births", "scale": 2}]}, **more
    )


def test_the_stocks_of_a_total_share_one_factor_and_only_other_change_moves(memory):
    free, held = (rows(project(memory, BY_SEX, own).components, end_year=2010) for own in (None, CONTROLS))

    def total_of(row):
        age = row["age_from"] + 5
        if row["sex"] == "male":
            return 100 if age < 10 else 210
        return 90 if age < 5 else 200 if age < 15 else 50 + 330

    for before, after in zip(free, held, strict=True):
        estimate = sum(row["final_population"] for row in free if total_of(row) == total_of(before))
        assert after["final_population"] == pytest.approx(before["final_population"] * total_of(before) / estimate)
        assert after["other_change"] == pytest.approx(after["final_population"] - before["final_population"])
        for name in ("births", "deaths", "internal_in", "internal_out", "immigration", "emigration"):
            assert after[name] == pytest.approx(before[name])


@pytest.mark.parametrize(
    ("name", "year", "ages", "expected"),
    [("control_totals", 2015, (0, 999), 1100), ("age_groups_control_totals", 2004, (0, 10), 300)],
)
def test_a_total_of_both_sexes_and_several_ages_is_met(memory, name, year, ages, expected):
    study, settings = STUDIES[name]

    stocks = rows(memory.run(memory.study(**study), settings).populations, year=year)

    assert sum(row["people"] for row in stocks if row["age_from"] in range(*ages)) == pytest.approx(expected)


def test_a_group_is_met_alone_with_its_sexes_and_ages_added_up(memory):
    totals = "year,group,sex,age,count 2005,South,female,all,1 " + " ".join(
        f"2010,south,{sex},{age},150" for sex in ("female", "male") for age in ("0-39", "40+")
    )
    study = ALL_AGES | {"regions": GROUPS}

    free, held = (project(memory, study, own, 2) for own in (None, totals))

    a, b = (row["people"] for row in rows(held.populations, year=2010))
    assert (a, b) == pytest.approx((rows(free.populations, year=2010)[0]["people"], 600))
    assert [row["other_change"] for row in rows(held.components, end_year=2015)] == [0, 0]
    assert "The control totals of 2005 are not used, as no projected period ends then." in held.notes


def test_one_sex_may_have_ages_and_the_other_none(memory):
    totals = "year,sex,age,count 2010,female,0-9,200 2010,female,10+,400 2010,female,,600 2010,male,,350"

    stocks = project(memory, BY_SEX, totals).populations

    people = {sex: sum(row["people"] for row in rows(stocks, year=2010, sex=sex)) for sex in ("female", "male")}
    assert people == pytest.approx({"female": 600, "male": 350})


def test_a_scenario_under_control_totals_has_a_finding(memory):
    solved = project(memory, ALL_AGES, "year,count 2010,1500", scenario="s")

    assert "scenario_overridden" in solved.findings["kind"].to_pylist()


@pytest.mark.parametrize(
    ("study", "totals", "words"),
    [
        (ALL_AGES, "year,group,count 2010,Suoth,5", "line 2.*Unknown group 'Suoth'.*South"),
        (ALL_AGES, "year,group,count 2010,North,5", "'part: North' or 'side: North'"),
        (ALL_AGES, "year,group,count 2010,,1500 2010,South,500", "line 3.*'all' and 'South' both have B"),
        (ALL_AGES, "year,sex,count 2010,female,700", "sex 'female', but the stocks have all"),
        (ALL_AGES, "year,count 2010,-1", "is negative"),
        (BY_SEX, "year,age,count 2010,0-2,70", "only some of the ages 0-4"),
        (BY_SEX, "year,age,count 2010,0-9,70 2010,5+,700", "0-9 and 5\\+ overlap"),
    ],
)
def test_totals_that_do_not_fit_are_refused(memory, study, totals, words):
    with pytest.raises(popaccounts.InputError, match=words):
        project(memory, study | {"regions": GROUPS}, totals)


def test_targets_are_met_together_with_control_totals(work):
    run_case(work, *STUDIES["control_totals"])

    (last,) = work.rows("SELECT total_fertility_rate FROM v_period_indicators WHERE level = 'all' AND end_year = 2015")
    assert last["total_fertility_rate"] == pytest.approx(1.4, rel=1e-7)
    changes = "SELECT end_year, sum(other_change) FROM {} WHERE period_kind = 'projected' GROUP BY 1"
    assert work.keyed(changes.format("v_control_totals")) == pytest.approx(
        work.keyed(changes.format("v_components_of_growth"))
    )


@pytest.mark.parametrize("name", ["control_totals", "age_groups_control_totals"])
def test_other_change_is_traced_to_the_line_of_its_total(work, name):
    run_case(work, *STUDIES[name])
    (cell,) = work.rows("""
        SELECT period, sex, cohort, origin, destination, final_state FROM v_cells
        WHERE method = 'other_change' AND cohort = 'born' ORDER BY period, sex, origin, destination LIMIT 1""")

    tree = popaccounts.explain(**cell, db=work.db, depth=6)

    assert_the_arithmetic_holds(tree)
    assert ("control_totals.csv", 2) in {(node.get("file"), node.get("line")) for node in nodes(tree)}


def test_sql_catches_an_altered_total(work):
    run_case(work, *STUDIES["all_ages_control_totals"])

    found = tampered(work, "UPDATE control_totals SET people = 601")

    assert "The control total 1 of 2005-2010 is 601, and should be 600" in found
    assert "share of the control total is 600, and should be 601" in found
