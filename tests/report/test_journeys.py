"""A planner finds one place in a real study, and reads answers that are checked against the input files."""

import pytest
from browsing import Profile, summed
from support import read_table


def names_in(study):
    return {row["region"]: row["name"] for row in read_table(study / "regions.csv")}


def test_doesburg(real_studies, work, browser):
    study, code = real_studies / "nl_municipalities", "GM0221"
    work.shared_run(study)
    page, names = Profile(browser, work, place="doesburg"), names_in(study)

    assert page.text("#headlines .place") == ["Doesburg"]
    first, last = (summed(study / "population.csv", "region", year=year) for year in ("2018", "2019"))
    births = summed(study / "births.csv", "region")
    rates = [2000 * births[code] / (first[code] + last[code]), 2000 * births.total() / (first.total() + last.total())]
    assert page.headline("birth_rate") == pytest.approx(rates, abs=0.06)
    assert f"from {first[code]:,.0f} to" in page.says("story")
    for panel, near, far in (("origins", "destination", "origin"), ("destinations", "origin", "destination")):
        flows = summed(study / "migration.csv", far, **{near: code})
        shown = {name: row[0] for name, row in page.table(panel).items()}
        assert list(shown.values()) == [size for _, size in flows.most_common(10)]
        assert shown.items() <= {names[partner]: size for partner, size in flows.items()}.items()
    assert {"Doesburg", "All regions"} <= set(page.text("#regions .ytick text"))
    assert page.says("projection") == page.says("scenarios") == ""
    assert page.problems() == []
    assert page.fits_a_phone()


def test_lee_county(real_studies, work, browser):
    study, code = real_studies / "us_counties", "21129"
    work.shared_run(study)
    page, names = Profile(browser, work, place="lee kentucky"), names_in(study)

    assert page.path.stat().st_size < 12e6
    leaving = summed(study / "migration.csv", "destination", origin=code)
    assert {name: row[0] for name, row in page.table("destinations").items()} == {
        names[partner]: size for partner, size in leaving.items()
    }
    assert not summed(study / "migration.csv", "origin", destination=code)
    assert "nobody who came from another region" in page.says("origins")

    final = summed(study / "population.csv", "region", year="2017")
    published = summed(study / "population.csv", "region", year="2018")
    for table, by in (("births", "region"), ("net_immigration", "region"), ("migration", "destination")):
        final.update(summed(study / f"{table}.csv", by))
    for table, by in (("deaths", "region"), ("migration", "origin")):
        final.subtract(summed(study / f"{table}.csv", by))
    assert page.table("gaps")["2018"][:3] == [final[code], published[code], final[code] - published[code]]
    assert "By the published figure the population grew instead" in page.says("story")
    assert page.fits_a_phone()

    page.find("#tab-accounts")[0].click()
    page.settle()
    # The accounts add the migrants who die, so near 1% the sums above can fall on the other side.
    large = work.value("SELECT count(*) FROM v_closure_gaps WHERE abs(gap_share) >= 0.01")
    assert f"{large} of 3,142 final populations" in page.says("findings")
    assert page.text("#flows .ytick text") == [names[county] for county in (code, *leaving)]
    assert page.problems() == []


def test_birmingham(real_studies, work, browser):
    file = real_studies.parent / "office_files" / "ons_components.csv"
    work.run(file, {"projection.periods": 2})
    page = Profile(browser, work, place="birmingham")
    (row,) = [row for row in read_table(file) if row["laname20"] == "Birmingham"]

    def given(name, years=(2019,)):
        return sum(float(row[f"{name}_{year}"]) for year in years)

    births, deaths, came, left = (
        given(name, range(2002, 2020)) for name in ("births", "deaths", "internal_in", "internal_out")
    )
    assert page.headline("people")[0] == given("population")
    assert f"gained {births - deaths:,.0f} by natural change ({births:,.0f} births against" in page.says("story")
    assert f"lost {left - came:,.0f} by migration to and from other regions." in page.says("story")
    assert page.table("turnover")["Other regions"][:2] == [given("internal_in"), given("internal_out")]
    assert "only totals" in page.says("turnover") and page.says("destinations") == ""
    assert page.text("#growth .caption") == ["Birmingham. Grey years are projected."]
    assert "the counts of immigration, from 2018-2019" in page.says("projection")
    assert page.problems() == []
    assert page.fits_a_phone()
