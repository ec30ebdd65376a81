"""The papers' worked examples, and real studies against a separate implementation's figures."""

import pytest
from support import SEEDS, figures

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
    summary = work.run(real_studies / "au_states")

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
    summary = work.run(real_studies / "greenland")

    final = "SELECT region, sum(final_population) FROM v_components_of_growth WHERE period = '2014-2015' GROUP BY 1"
    assert work.keyed(final) == pytest.approx({"Sermersooq": 22_477, "Rest of Greenland": 33_245}, abs=1e-6)
    negative = {cell: people for cell, people in work.cells(summary).items() if people < 0}
    assert negative == {("2019-2020", "female", "95", "existed", "Sermersooq", "survived", "Sermersooq"): -1}
    assert work.keyed("SELECT cohort, region FROM v_findings WHERE kind = 'negative_cell'") == {"95": "Sermersooq"}
