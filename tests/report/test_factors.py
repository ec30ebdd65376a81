"""The profile's tables of a projection's factors. The towns are synthetic."""

import pytest
from browsing import ROWS, Profile, number
from support import SEEDS

TOWNS = SEEDS.parent / "tests" / "fixtures" / "studies" / "towns"


def test_a_target_and_a_control_total_show_their_factors(browser, work):
    changes = [{"component": "births", "target": 1.6, "by": 2060}]
    settings = {"projection.periods": 2, "projection.changes": changes, "life_table.method": "none"}
    work.run(work.study(like=TOWNS, control_totals=[{"year": 2060, "count": 12_000}]), settings)
    page = Profile(browser, work)
    for summary in page.find(".factors summary"):
        browser.execute_script("arguments[0].click()", summary)

    header, first, last, _, control = browser.execute_script(ROWS, ".factors tr")

    assert header == ["Period", "Factor", "Children per woman"] and last[2] == "1.60"
    factors = work.keyed("SELECT period, factor FROM v_assumptions")
    assert {row[0]: number(row[1]) for row in (first, last)} == pytest.approx(factors, abs=5e-5)
    added = work.value("SELECT sum(other_change) FROM v_components_of_growth")
    year, factor, *people = map(number, control)
    assert [year, *people] == [2060, round(12_000 - added), 12_000, round(added)]
    assert factor == pytest.approx(12_000 / (12_000 - added), abs=5e-5)
    assert page.fits_a_phone() and page.problems() == []
