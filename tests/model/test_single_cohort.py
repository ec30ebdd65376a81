"""The 1981 manual's study of one cohort, worked backward."""

import pytest
from support import SEEDS, assert_same_cells

OPENING = {"EA": 125605, "SE": 1409274, "RB": 3058068}


@pytest.mark.parametrize("infants", ["", " 1971,EA,0-4,0 1971,SE,0-4,0 1971,RB,0-4,0"])
def test_backcasting_its_result_gives_the_manuals_opening_stock(memory, infants):
    settings = {"method.tolerance": 1e-10}
    forward = memory.run(SEEDS / "east_anglia", settings)
    closing = memory.keyed("SELECT region, final_population FROM v_components_of_growth")
    stocks = "year,region,age,count " + " ".join(f"1971,{region},5-9,{people}" for region, people in closing.items())

    backward = memory.run(memory.study(like="east_anglia", population=stocks + infants), settings)

    opening = memory.keyed("SELECT region, initial_population FROM v_components_of_growth WHERE run_id = 2")
    assert opening == pytest.approx(OPENING, abs=0.01)
    assert_same_cells(memory.cells(backward), memory.cells(forward), 0.01)


@pytest.mark.parametrize("births", [None, "period,region,count 1966-1971,EA,1000 1966-1971,SE,9000 1966-1971,RB,9000"])
def test_a_backcast_ends_at_the_published_stock(memory, births):
    memory.run(memory.study(like="east_anglia", births=births), {"method.closure": "backcast"})

    closing = memory.keyed("SELECT region, final_population FROM v_components_of_growth WHERE cohort = '0-4'")
    assert closing == pytest.approx({"EA": 135006, "SE": 1356043, "RB": 3021411})
