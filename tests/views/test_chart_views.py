"""The dimensions, groups and flows, against sums made in Python from the input files and the cells."""

import shutil
from collections import Counter
from datetime import date

import pytest
from support import SEEDS, Workspace, assert_same_cells, read_table

# The second grouping leaves regions blank, and shares a group's name with the first.
GROUPS = {
    "part": {"CAP": "Mainland", "COA": "Mainland", "UPL": "Mainland", "ISL": "Offshore"},
    "shore": {"CAP": "", "COA": "Offshore", "UPL": "", "ISL": "Offshore"},
}
COMPONENTS = ["initial_population", "births", "deaths", "immigration", "emigration", "final_population"]
COMPONENTS += ["internal_in", "internal_out"]
POPULATION = read_table(SEEDS / "synthetic" / "population.csv")


@pytest.fixture(scope="module")
def synthetic(tmp_path_factory, empty_database):
    work = Workspace(tmp_path_factory.mktemp("views"))
    shutil.copy(empty_database, work.db)
    regions = [
        {"region": code, "name": code.title()} | {name: groups[code] for name, groups in GROUPS.items()}
        for code in GROUPS["part"]
    ]
    work.run(work.study(like="synthetic", regions=regions), {"projection.periods": 1})
    return work


@pytest.fixture(scope="module")
def cells(synthetic):
    return synthetic.rows("SELECT * FROM v_cells")


def group_of(grouping):
    return lambda region: GROUPS[grouping][region] or "(no group)"


def components(cells, area_of, keys):
    sums = Counter()
    for cell in cells:
        start, end = (None if code == "external" else area_of(code) for code in (cell["origin"], cell["destination"]))
        counted = [
            (start, "births" if cell["initial_state"] == "born" else "initial_population"),
            (end, "deaths" if cell["final_state"] == "died" else "final_population"),
        ]
        if start != end:
            counted += [
                (start, "internal_out" if end else "emigration"),
                (end, "internal_in" if start else "immigration"),
            ]
        elif cell["origin"] != cell["destination"]:
            counted.append((start, "moves_within"))
        for area, name in counted:
            if area:
                sums[*(cell[key] for key in keys), area, name] += cell["people"]
    return sums


def melted(rows, keys, names):
    found = {(*(row[key] for key in keys), name): row[name] for row in rows for name in names}
    assert len(found) == len(rows) * len(names)
    return found


def assert_adds_up(rows):
    assert [row["final_population"] for row in rows] == pytest.approx(
        [row["initial_population"] + row["natural_increase"] + row["net_migration"] for row in rows]
    )


def test_dimensions(synthetic):
    assert synthetic.keyed("SELECT region, region_name, is_external FROM v_regions") == {
        ("external", "Rest of the world"): True
    } | {(code, code.title()): False for code in GROUPS["part"]}
    assert synthetic.keyed("SELECT period, start_date, end_date, years FROM v_periods") == {
        (f"{year}-{year + 5}", date(year, 1, 1), date(year + 5, 1, 1)): 5 for year in range(2005, 2025, 5)
    }
    cohorts = [
        tuple(row.values()) for row in synthetic.rows("SELECT cohort, age_from, age_to FROM v_cohorts ORDER BY 2")
    ]
    assert cohorts == [("born", -5, -1), *((f"{a}-{a + 4}", a, a + 4) for a in range(0, 85, 5)), ("85+", 85, None)]


def test_joining_the_dimensions_keeps_every_cell_once(synthetic, cells):
    joined = synthetic.value(
        "SELECT count(*) FROM v_cells c JOIN v_periods USING (run_id, period, start_date, end_date) "
        "JOIN v_cohorts USING (run_id, cohort) JOIN v_regions r ON r.run_id = c.run_id AND r.region = c.origin"
    )
    assert joined == len(cells)


@pytest.mark.parametrize("grouping", GROUPS)
def test_group_populations_are_sums_of_the_input(synthetic, grouping):
    expected = Counter()
    for row in POPULATION:
        if row["year"] == "2005":
            # The last cohort joins the two oldest groups.
            age = "85+" if row["age"] in ("85-89", "90+") else row["age"]
            expected[group_of(grouping)(row["region"]), row["sex"], age] += float(row["count"])
    found = synthetic.keyed(
        "SELECT group_name, sex, age, people FROM v_group_populations "
        f"WHERE grouping_name = '{grouping}' AND date = DATE '2005-01-01'"
    )
    assert_same_cells(found, expected)
    members = synthetic.keyed(f"SELECT region, group_name FROM v_region_groups WHERE grouping_name = '{grouping}'")
    assert members == {code: group_of(grouping)(code) for code in GROUPS[grouping]}


@pytest.mark.parametrize("grouping", GROUPS)
def test_moves_within_a_group_cancel(synthetic, cells, grouping):
    keys = ["period", "sex", "cohort"]
    rows = synthetic.rows(f"SELECT * FROM v_group_components WHERE grouping_name = '{grouping}'")
    found = melted(rows, [*keys, "group_name"], [*COMPONENTS, "moves_within"])
    assert_same_cells(found, components(cells, group_of(grouping), keys))
    assert_adds_up(rows)


def test_components_and_effectiveness_for_all_ages(synthetic, cells):
    expected = components(cells, str, ["period", "sex"])
    rows = synthetic.rows("SELECT * FROM v_region_components")
    assert_same_cells(melted(rows, ["period", "sex", "region"], COMPONENTS), expected)
    assert_adds_up(rows)
    effectiveness = synthetic.keyed("SELECT period, sex, region, effectiveness FROM v_migration_effectiveness")
    for row in rows:
        key = row["period"], row["sex"], row["region"]
        gained, lost = expected[*key, "internal_in"], expected[*key, "internal_out"]
        assert effectiveness[key] == pytest.approx((gained - lost) / (gained + lost))
        assert row["person_years"] == pytest.approx(2.5 * (row["initial_population"] + row["final_population"]))


@pytest.mark.parametrize(
    ("source", "area_of"),
    [
        ("region, sum(published_final_population) FROM v_region_components", str),
        (
            "group_name, sum(published_final_population) FROM v_group_components WHERE grouping_name = 'part'",
            group_of("part"),
        ),
    ],
    ids=["regions", "groups"],
)
def test_published_totals_are_those_of_the_input(synthetic, source, area_of):
    expected = Counter()
    for row in POPULATION:
        if row["year"] != "2005":
            expected[int(row["year"]), area_of(row["region"])] += float(row["count"])
    unpublished = {(2025, area): None for _, area in expected}
    assert synthetic.keyed(f"SELECT end_year, {source} GROUP BY 1, 2") == pytest.approx(dict(expected) | unpublished)


def test_net_flows(synthetic, cells):
    expected = Counter()
    for cell in cells:
        key, start, end = (cell["period"], cell["sex"], cell["cohort"]), cell["origin"], cell["destination"]
        if start != end and "external" not in (start, end):
            expected[*key, end, start, "inflow"] += cell["people"]
            expected[*key, start, end, "outflow"] += cell["people"]
            expected[*key, end, start, "net_flow"] += cell["people"]
            expected[*key, start, end, "net_flow"] -= cell["people"]
    rows = synthetic.rows("SELECT * FROM v_net_flows")
    keys = ["period", "sex", "cohort", "region", "partner"]
    assert_same_cells(melted(rows, keys, ["inflow", "outflow", "net_flow"]), expected)
