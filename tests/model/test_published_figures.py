"""The papers' worked examples, and real studies against a separate implementation's figures."""

import tracemalloc

import pytest
from support import SEEDS, figures, read_table

BRITAIN = ("EA", "SE", "RB", "external")

# Rees (1981), East Anglia at the third iteration.
EAST_ANGLIA = figures("""
    108108    5739    6880  4366  475   12    16   9
     11171 1249289   58934 84055   23 5487   141 174
      8869   52833 2892219 89577   18  109 14228 214
      6900   48268   58283     0   14  100   140   0""")


def test_east_anglia_to_the_person_at_the_third_iteration(work):
    work.run(SEEDS / "east_anglia", {"method.tolerance": 1e-4})

    assert work.value("SELECT max(iteration) FROM v_iterations") == 3
    assert work.matrix(BRITAIN, "v_cell_history", "iteration = 3") == pytest.approx(EAST_ANGLIA, abs=0.5)
    assert work.matrix(BRITAIN) == pytest.approx(EAST_ANGLIA, abs=0.5)
    exposures = work.keyed("SELECT region, death_exposure FROM v_vital_rates")
    assert exposures == pytest.approx({"EA": 130331, "SE": 1382672, "RB": 3037181}, abs=1)
    (growth,) = work.rows("""
        SELECT internal_in, internal_out, immigration, emigration, final_population
        FROM v_components_of_growth WHERE region = 'EA'""")
    assert list(growth.values()) == pytest.approx([20081, 12647, 6914, 4375, 135048], abs=0.5)


def test_australia(work, real_studies):
    summary = work.shared_run(real_studies / "au_states")

    totals = work.keyed("SELECT end_year, sum(final_population) FROM v_components_of_growth GROUP BY 1")
    assert totals == pytest.approx({2001: 19_326_005.0, 2006: 20_613_705.0, 2011: 22_361_032.0}, abs=0.05)
    states = work.keyed("SELECT region, sum(people) FROM v_populations WHERE year = 2011 GROUP BY 1")
    assert [states[code] for code in ("ACT", "NSW", "NT", "QLD")] == pytest.approx(
        [366_209.0, 7_252_223.8, 225_117.4, 4_469_019.2], abs=0.05
    )
    cells = work.cells(summary)
    for cell, people in {
        ("female", "born", "born", "NSW", "survived", "QLD"): 2593.45,
        ("male", "80+", "existed", "VIC", "died", "QLD"): 32.88,
        ("female", "20-24", "existed", "NSW", "survived", "NSW"): 174_967.46,
    }.items():
        assert cells["2006-2011", *cell] == pytest.approx(people, abs=0.005)
    assert abs(summary.gaps["share"][0].as_py()) == pytest.approx(0.0267, abs=0.00005)


def test_greenland(work, real_studies):
    summary = work.shared_run(real_studies / "greenland")

    final = "SELECT region, sum(final_population) FROM v_components_of_growth WHERE period = '2014-2015' GROUP BY 1"
    assert work.keyed(final) == pytest.approx({"Sermersooq": 22_477, "Rest of Greenland": 33_245}, abs=1e-6)
    negative = {cell: people for cell, people in work.cells(summary).items() if people < 0}
    assert negative == {("2019-2020", "female", "95", "existed", "Sermersooq", "survived", "Sermersooq"): -1}
    assert work.keyed("SELECT cohort, region FROM v_findings WHERE kind = 'negative_cell'") == {"95": "Sermersooq"}


YORKSHIRE = ("WR", "EW", "external")

# Rees and Wilson (1972), with the paper's rounding slips of up to two people removed.
# EW's emigrants who die are 51739: with 51740, the row would exceed its population of 42453962.
WEST_RIDING = figures("""
    3219570   168207  55328 193398   10468  3615
     137183 39189542 831390   8963 2235145 51739
      58804  1012460      0   3842   63008     0
     301289     7391   4221  19684     460   276
       7327  3630891  57031    479  225959  3549
       2509    44358      0    164    2761     0""")


def test_west_riding_iteration_by_iteration(work):
    work.shared_run(SEEDS / "west_riding")

    third = work.matrix(YORKSHIRE, "v_cell_history", "iteration = 3", ("existed", "born"))
    assert third == pytest.approx(WEST_RIDING, abs=0.5)
    final = work.keyed(
        "SELECT destination, iteration, sum(people) FROM v_cell_history WHERE final_state = 'survived' GROUP BY ALL"
    )
    assert [final["WR", n] for n in (1, 2, 3)] == pytest.approx([3726567, 3726683, 3726683], abs=0.5)
    assert [final["EW", n] for n in (1, 2, 3)] == pytest.approx([44053192, 44052848, 44052848], abs=0.5)
    rates = work.keyed("SELECT region, death_rate FROM v_vital_rates")
    assert rates == pytest.approx({"WR": 0.061326, "EW": 0.058587}, abs=5e-7)
    exposures = work.keyed("SELECT region, birth_exposure FROM v_vital_rates")
    assert exposures == pytest.approx({"WR": 3532752, "EW": 41415279}, abs=0.5)


def test_the_simple_rate_is_dying_stayers_over_the_initial_population(work):
    cells = work.cells(work.run(SEEDS / "west_riding", {"method.death_exposure": "stayers"}))

    def cell(*key):
        return cells["1961-1966", "all", "all", "existed", *key]

    rate = cell("WR", "died", "WR") / 3650586
    assert cell("EW", "died", "WR") == pytest.approx(rate / (1 - rate) * 137183)
    assert work.value("SELECT death_rate FROM v_vital_rates WHERE region = 'WR'") == pytest.approx(rate)


@pytest.mark.parametrize("moves", ["single_move", "markov"])
@pytest.mark.parametrize("name", ["uk_regions", "nl_corop", "nl_municipalities"])
def test_final_populations_equal_the_movement_identity(memory, real_studies, name, moves):
    folder = real_studies / name
    memory.run(folder, {"method.moves": moves, "history": "regions"})

    stocks = {(row["year"], row["region"]): float(row["count"]) for row in read_table(folder / "population.csv")}
    keys = [(row["period"], row["region"]) for row in read_table(folder / "deaths.csv")]
    expected = {(period, region): stocks[period[:4], region] for period, region in keys}
    for table, column, sign in (
        ("births", "region", 1),
        ("deaths", "region", -1),
        ("immigration", "region", 1),
        ("emigration", "region", -1),
        ("migration", "destination", 1),
        ("migration", "origin", -1),
    ):
        for row in read_table(folder / f"{table}.csv"):
            expected[row["period"], row[column]] += sign * float(row["count"])
    final = memory.keyed("SELECT period, region, final_population FROM v_components_of_growth")
    assert final == pytest.approx(expected, rel=1e-9)


def test_the_largest_dutch_gap(work, real_studies):
    gaps = work.shared_run(real_studies / "nl_municipalities").gaps["gap"].to_pylist()

    assert max(map(abs, gaps)) == pytest.approx(348)


def test_boundary_changes_show_as_large_gaps(cli, work, real_studies):
    gaps = cli("run", real_studies / "nl_corop").out.split("Largest gaps")[1]

    assert {line[5:9] for line in gaps.splitlines() if line[:2] == "20"} == {"2014", "2015", "2018", "2019", "2021"}


def test_the_counties_need_no_dense_matrix(work, real_studies):
    tracemalloc.start()
    work.run(real_studies / "us_counties")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()

    assert peak < 3142**2 * 8
    assert work.value("SELECT initial_population FROM v_components_of_growth WHERE region = '01001'") == pytest.approx(
        55390
    )
