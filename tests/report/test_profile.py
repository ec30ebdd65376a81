"""A planner's questions about one place, answered in Chromium and checked against the input files."""

from dataclasses import replace

import pytest
from browsing import MARKUP, Page, Profile, summed
from selenium.webdriver import Keys
from support import SEEDS, Workspace, read_table

import popaccounts
from popaccounts.report.page import contents, places

SYNTHETIC = SEEDS / "synthetic"
AHEAD = {"projection.periods": 2}


@pytest.fixture(scope="module")
def runs(browser, tmp_path_factory):
    """A scenario, a run with no projection, a shorter baseline, and a scenario with another base."""
    work = Workspace(tmp_path_factory.mktemp("profiles"))
    regions = read_table(SYNTHETIC / "regions.csv")
    regions[0]["name"] = MARKUP
    study = work.study(like="synthetic", regions=regions)
    marked = {"scenarios.island_revival.description": MARKUP}
    work.run(study, marked | {"projection.periods": 3}, scenario="island_revival")
    work.run(study)
    work.alone = popaccounts.report(work.folder / "alone.html", db=work.db, run=1)
    work.run(study, AHEAD)
    work.run(study, AHEAD | {"projection.base_periods": 2}, scenario="longer_lives")
    return work


def test_scenarios_stand_beside_their_baseline_by_age_and_component(runs, browser):
    page = Profile(browser, runs, 1, "ISL")

    said = page.says("scenarios")
    assert "2020 to 2030, the last year that all these runs reach" in said
    assert f"{MARKUP} Against the baseline, migration between regions out of Islands (synthetic) at ages 15-34" in said
    assert said.count("also differs from the baseline in projection.base_periods,") == 1
    table, place = page.table("scenarios"), "region = 'ISL' GROUP BY 1"
    for label, query in (
        ("Births", f"SELECT run_id, sum(births) FROM v_region_components WHERE end_year IN (2025, 2030) AND {place}"),
        (
            "Aged 65+ in 2030",
            f"SELECT run_id, sum(people) FROM v_populations WHERE year = 2030 AND age_from >= 65 AND {place}",
        ),
    ):
        of = runs.keyed(query)
        assert table[label] == pytest.approx([of[3], of[1], of[1] - of[3], of[4], of[4] - of[3]], abs=0.51)
    assert MARKUP in page.table("origins")
    assert page.find("img") == [] and page.problems() == []


def test_no_scenario_is_drawn_without_a_projection_or_a_baseline(runs, browser):
    page = Profile(browser, runs, 2)
    assert set(page.traces("population")) == {"This run", "Published", "Where the accounts end"}
    assert page.says("scenarios") == page.says("projection") == ""

    page = Page(browser, runs.alone, "profile")
    assert "has no baseline" in page.text("#projection .caution")[0]
    assert not page.find("#scenarios")[0].is_displayed()


def test_a_groups_partners_lie_outside_it_and_have_their_ages(runs, browser):
    page = Profile(browser, runs, 2, "Mainland")

    assert page.text("#headlines .place") == ["Mainland"]
    ((partner, (people, _, _, *shares)),) = page.table("destinations").items()
    moves = """
        SELECT age_from >= 65, sum(people) FROM v_cells WHERE run_id = 2 AND start_year = 2015
        AND destination = 'ISL' AND origin IN ('CAP', 'COA', 'UPL') GROUP BY 1"""
    old = runs.keyed(moves)
    assert (partner, people) == ("Islands (synthetic)", round(sum(old.values())))
    assert shares[-1] == round(100 * old[True] / sum(old.values()))
    first = summed(SYNTHETIC / "population.csv", "year", region="CAP COA UPL")["2005"]
    assert f"from {first:,.0f} to" in page.says("story")

    ordinary = """SELECT area, life_expectancy_male FROM v_period_indicators WHERE run_id = 2 AND start_year = 2015
                  AND (level IN ('region', 'all') OR area = 'Mainland')"""
    chart = page.browser.execute_script("return document.querySelector('#life-expectancy .body').layout.yaxis.codes")
    drawn = {
        chart[row].replace("All regions", "all"): years for years, row in page.traces("life-expectancy")["male"].items()
    }
    assert drawn == pytest.approx(runs.keyed(ordinary), rel=1e-5)

    page.find("#destinations button.link")[0].send_keys(Keys.ENTER)
    assert page.text("#headlines .place") == ["Islands (synthetic)"]
    assert page.problems() == []


def test_rates_are_yearly_and_by_age_at_the_event(work, browser):
    ages = {"0-4": 0, "5-9": 0, "10-14": 0, "15-19": 50, "20-24": 400, "25+": 100}
    population = [
        {"year": year, "region": "A", "age": age, "count": 9000 if age == "25+" else 1000}
        for year in (2000,)
        for age in ages
    ]
    births, deaths = (
        [{"period": "2000-2005", "region": "A", "age": age, "count": count} for age, count in counts.items()]
        for counts in (ages, dict.fromkeys(ages, 10))
    )
    settings = '[tables]\nbirths = { age = "event" }\ndeaths = { age = "event" }'
    work.run(work.study(settings, population=population, births=births, deaths=deaths))
    page = Profile(browser, work)

    # Each of these age groups has 1,000 people at the start, and all but 10 or so of the next younger at the end.
    fertility = page.traces("fertility")["all"]
    assert list(fertility) == ["15-19", "20-24", "25+"]
    assert [fertility["15-19"], fertility["20-24"]] == pytest.approx([50 / 5, 400 / 5], rel=0.01)
    assert page.traces("mortality")["all"]["10-14"] == pytest.approx(10 / 5, rel=0.01)


def test_a_small_region_keeps_its_story_and_largest_partner_in_a_full_file(runs, browser, monkeypatch):
    def tight(periods, bands):
        extracts = places.of_places(periods, bands)
        return extracts | {"partners": replace(extracts["partners"], allowance=8)}

    story = Profile(browser, runs, 3, "ISL").says("story")
    monkeypatch.setattr(contents, "of_places", tight)
    monkeypatch.setitem(contents.OF_ACCOUNTS, "growth", replace(contents.OF_ACCOUNTS["growth"], allowance=8))
    page = Profile(browser, runs, 3, "ISL")

    assert page.says("story") == story
    moves = summed(SYNTHETIC / "migration.csv", "destination", origin="ISL", period="2015-2020")
    assert (max(moves, key=moves.get), list(page.table("destinations"))) == ("CAP", [MARKUP])
    assert page.problems() == []


def test_life_expectancy_has_its_confidence_interval(runs, browser):
    page = Profile(browser, runs, 2, "ISL")

    (row,) = runs.rows(
        "SELECT * FROM v_period_indicators WHERE run_id = 2 AND area = 'ISL' ORDER BY period DESC LIMIT 1"
    )
    low, high = (row[f"life_expectancy_male_{end}_95"] for end in ("low", "high"))
    assert f"95% interval: {low:.1f} to {high:.1f}" in page.text('[data-figure="life_expectancy_male"] dd')
    assert "Lines are 95% confidence intervals" in page.says("life-expectancy")
    assert page.problems() == []
