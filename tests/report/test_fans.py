"""The fans of a projection, read in Chromium and checked against the views."""

import pytest
from browsing import Profile
from support import SEEDS

TOWNS = SEEDS.parent / "tests" / "fixtures" / "studies" / "towns"
DRAWN = {"projection.periods": 2, "uncertainty.draws": 20, "life_table.method": "none"}
FANS = """return [...document.querySelectorAll('#ranges .js-plotly-plot')]
    .flatMap((c) => c.data.map((t) => [t.name, t.y]))"""


def test_the_fans_are_those_of_the_chosen_place_and_sex(browser, work):
    work.shared_run(TOWNS, DRAWN)
    launch = work.value("SELECT min(start_year) FROM v_periods WHERE period_kind = 'projected'")
    page = Profile(browser, work)

    for place, area, sex in ((None, "all", "all"), ("east", "east", "all"), ("Town C", "C", "male")):
        if place:
            page.choose(region=place, **({"sex": sex} if sex != "all" else {}))
        traces = page.traces("population")
        for name, end in (("80% interval", "high_80"), ("95% interval, lower end", "low_95")):
            where = f"area = '{area}' AND sex = '{sex}' AND age = 'all'"
            stored = work.keyed(f"SELECT year, {end} FROM v_population_intervals WHERE {where}")
            assert traces[name] == pytest.approx(stored | {launch: traces["This run"][launch]}, abs=0.01)
        where = f"area = '{area}' AND component = 'net_migration'"
        stored = work.rows(f"SELECT high_95 FROM v_component_intervals WHERE {where} ORDER BY start_year")
        drawn = dict(browser.execute_script(FANS))["Net migration, 95% interval"]
        assert drawn[1:] == pytest.approx([row["high_95"] for row in stored], abs=0.01)
    last = work.rows("FROM v_population_intervals WHERE area = 'C' AND sex = 'all' AND age = 'all' ORDER BY year")[-1]
    assert f"of {last['year']} lies between {last['low_80']:,.0f} and {last['high_80']:,.0f}" in page.says("projection")
    assert page.fits_a_phone() and page.problems() == []
