"""The report as a reader meets it, in headless Chromium."""

import csv
import shlex
from contextlib import contextmanager
from dataclasses import replace
from threading import Thread

import pytest
from browsing import MARKUP, Page
from selenium.webdriver import Keys
from selenium.webdriver.support.wait import WebDriverWait
from support import SEEDS, Workspace, read_table
from werkzeug.serving import make_server

import popaccounts
from popaccounts.report.page import contents
from popaccounts.report.server.routes import make_app
from popaccounts.store.database import Database

RATES_ALONE = """model = "life_table"
[tables]
deaths = { age = "event", per = "year" }
migration = { age = "event", per = "year", counts = "moves" }
"""


@pytest.fixture
def opened(browser, tmp_path):
    def open_report(work, run=None, tab="accounts"):
        return Page(browser, popaccounts.report(tmp_path / "report.html", db=work.db, run=run), tab)

    return open_report


def turn_to(page, tab):
    page.find(f"#tab-{tab}")[0].send_keys(Keys.ENTER)
    page.settle()


@pytest.fixture(scope="module")
def projected(browser, tmp_path_factory):
    work = Workspace(tmp_path_factory.mktemp("projected"))
    regions = read_table(SEEDS / "synthetic" / "regions.csv")
    regions[0]["name"] = MARKUP
    study = work.study(like="synthetic", regions=regions)
    work.run(study, {"projection.periods": 1, "life_table.method": "rates"})
    work.run(study, {"projection.periods": 1}, scenario="longer_lives")
    return work


def test_the_controls_choose_the_figures_of_the_views(projected, opened):
    page = opened(projected, 1, "profile")
    page.choose(region="COA", sex="male", period=2010)
    chosen = "region = 'COA' AND sex = 'male'"

    lines = page.traces("population")
    for run, name, since in ((1, "Baseline (run 1)", 2005), (2, "longer_lives (run 2)", 2020)):
        query = f"""SELECT year, sum(people) FROM v_populations
                    WHERE run_id = {run} AND year >= {since} AND {chosen} GROUP BY 1"""
        assert lines[name] == pytest.approx(projected.keyed(query))
    assert sorted(lines["Published"]) == [2010, 2015, 2020]
    rates = f"""SELECT age, 1000 * sum(events) / sum(person_years) FROM v_events_by_age
                WHERE run_id = 1 AND start_year = 2010 AND component = 'deaths' AND {chosen} GROUP BY age"""
    assert page.traces("mortality") == {"male": pytest.approx(projected.keyed(rates), rel=1e-4)}
    assert list(page.traces("pyramid")) == ["male, 2015", "2010"]
    turn_to(page, "accounts")
    assert list(page.traces("life")) == ["male"]
    assert page.problems() == []


def test_markup_in_a_name_is_shown_as_text(projected, opened):
    page = opened(projected, 1)
    page.choose(region="CAP")
    page.click(1, 1)

    assert MARKUP in page.text("#explanation h3")[0]
    page.search("img")
    assert page.text("#places li") == [f"{MARKUP} CAP"]
    turn_to(page, "profile")
    assert page.text("#population .caption")[0].startswith(MARKUP)
    for panel in ("flows", "regions", "life"):
        assert MARKUP[:23] + "…" in page.text(f"#{panel} .ytick text")
    assert page.find("img") == []
    assert page.problems() == []


def test_a_cell_shows_its_operands_and_a_command_that_works(work, opened, cli):
    work.run(SEEDS / "east_anglia")
    page = opened(work)
    page.click(1, 6)

    where = "origin = 'EA' AND destination = 'SE' AND final_state = 'died'"
    (cell,) = work.rows(f"SELECT * FROM v_cell_operands WHERE {where}")
    shown = [float(text.replace(",", "")) for text in page.text(".operands td")[-5:]]
    assert shown == pytest.approx([cell[name] for name in ("people", "total", "rest", "base", "share")], rel=1e-5)
    assert page.text("#explanation code") == [cell["equation"]]
    assert cli(*shlex.split(page.text("#explanation pre")[0])[1:]).status == 0
    assert page.problems() == []


@pytest.mark.parametrize(
    ("study", "settings"), [("west_riding", {}), ("middle_earth", {}), ("starter", {"model": "age_group"})]
)
def test_other_models_have_their_accounts(work, opened, study, settings):
    work.run(SEEDS / study, settings)
    page = opened(work)
    page.click(1, 1)
    assert page.text("#explanation h3")[0].startswith("Existed in")
    assert page.problems() == []


def test_history_between_a_backcast_and_a_projection_is_not_grey(work, opened):
    work.run(SEEDS / "west_riding", {"projection": {"periods": 2, "backward_periods": 1}})
    page = opened(work, tab="profile")

    bands = "return document.querySelector('#population .body').layout.shapes.map(({x0, x1}) => [x0, x1])"
    assert page.browser.execute_script(bands) == [[1956, 1961], [1966, 1976]]
    assert "Grey years are backcast or projected." in page.text("#population .caption")[0]
    assert page.text("#period option")[:3] == ["1956-1961 (backcast)", "1961-1966", "1966-1971 (projected)"]
    assert page.problems() == []


def test_a_life_table_from_rates_has_no_accounts(work, opened):
    deaths = "period,region,age,rate " + " ".join(f"2000-2001,{r},0-39,0.002 2000-2001,{r},40+,0.03" for r in "AB")
    migration = "period,origin,destination,age,rate 2000-2001,A,B,0-39,0.01 2000-2001,A,B,40+,0.01"
    work.run(work.study(RATES_ALONE, deaths=deaths, migration=migration))
    page = opened(work)
    titles = page.text("section:not([hidden]) h2")
    assert titles[:3] == ["Life expectancy by region of birth", "Mortality", "Out-migration"]
    assert "The accounts" not in titles
    assert page.problems() == []


def test_what_does_not_fit_is_named(projected, opened, monkeypatch):
    for name, extract in contents.OF_ACCOUNTS.items():
        monkeypatch.setitem(contents.OF_ACCOUNTS, name, replace(extract, allowance=50))
    page = opened(projected, 1)
    page.choose(region="COA", period=2005)

    omissions = page.text("#omissions li")
    assert "Pyramids: all regions are summed." in omissions
    assert "Accounts matrix and heat map: the 50 largest figures only." in omissions
    turn_to(page, "profile")
    caption = page.text("#mortality .caption")[0]
    assert caption.startswith("All regions (single regions are left out), 2015-2020 (the nearest")
    assert page.problems() == []


def test_380_regions_stay_small_and_readable(real_studies, work, opened, tmp_path):
    work.run(real_studies / "nl_municipalities")
    page = opened(work)
    page.choose(region="GM0599")

    assert (tmp_path / "report.html").stat().st_size < 15e6
    origins = page.text("#flows .ytick text")
    assert (len(origins), origins[0]) == (20, "Rotterdam")
    assert page.problems() == []


TOTALS = (
    "code,population_2019,births_2020,deaths_2020,internal_in_2020,internal_out_2020,other_change_2020,"
    "prisoners_2020,population_2020\nA,1000,12,9,20,30,4,0,997\nB,500,6,5,30,20,-2,0,509\n"
)


@pytest.fixture
def of_totals(work):
    (work.folder / "change.csv").write_text(TOTALS)
    work.run(work.folder / "change.csv", {"projection.periods": 3})
    return work


def test_the_pool_and_other_change_are_drawn_and_explained(of_totals, opened, cli):
    page = opened(of_totals)

    moves = page.browser.execute_script("return document.querySelector('#flows .body').data.map((t) => [t.name, t.x])")
    assert dict(moves) == {"In": pytest.approx([20, 30], abs=1e-3), "Out": pytest.approx([30, 20], abs=1e-3)}
    labels = page.text(".accounts tbody th")
    assert "Born in Other regions" in labels and "Born in Other change" not in labels
    assert page.text(".accounts thead th").count("Other change") == 1
    page.click(labels.index("Existed in Other change") + 1, 1)
    assert page.text("#explanation h3") == ["Existed in Other change, survived in A: 4 people"]
    assert "other_change_2020" in cli(*shlex.split(page.text("#explanation pre")[0])[1:], "--db", of_totals.db)[1]
    assert "prisoners" in page.text("#warnings li")[0]
    turn_to(page, "profile")
    page.choose(region="B")
    assert page.traces("growth")["Other change"]["2019-2020"] == pytest.approx(-2)
    assert page.problems() == []


def test_all_regions_keep_every_year_when_single_ones_cannot(of_totals, opened, monkeypatch):
    for name in ("population", "growth"):
        monkeypatch.setitem(contents.OF_ACCOUNTS, name, replace(contents.OF_ACCOUNTS[name], allowance=4))
    page = opened(of_totals, tab="profile")

    assert list(page.traces("population")["This run"]) == [2019, 2020, 2021, 2022, 2023]
    births = page.traces("growth")["Births"]
    assert len(births) == 4 and births["2019-2020"] == pytest.approx(18)


@contextmanager
def serving(db):
    server = make_server("127.0.0.1", 0, make_app(Database(db)), threaded=True)
    Thread(target=server.serve_forever, daemon=True).start()
    try:
        yield f"http://127.0.0.1:{server.port}/runs/1/"
    finally:
        server.shutdown()


def test_a_served_place_is_kept_in_the_address_and_its_cells_open_as_trees(projected, browser, monkeypatch):
    monkeypatch.setitem(contents.OF_ACCOUNTS, "leaving", replace(contents.OF_ACCOUNTS["leaving"], allowance=50))
    with serving(projected.db) as address:
        page = Page(browser, address)
        page.choose(region="cap", sex="male", period=2010, cohort="20-24")
        browser.refresh()
        page.settle()
        chosen = "run_id = 1 AND start_year = 2010 AND sex = 'male'"
        rates = f"""SELECT cohort, 1000 * internal_out / (initial_population + births) FROM v_components_of_growth
                    WHERE {chosen} AND region = 'CAP'"""
        assert page.traces("leaving")["Internal, male"] == pytest.approx(projected.keyed(rates), rel=1e-4)

        page.click(1, 1)
        page.settle()
        cell = "cohort = '20-24' AND origin = 'CAP' AND destination = 'CAP' AND final_state = 'survived'"
        stayers = projected.value(f"SELECT people FROM v_cells WHERE {chosen} AND {cell}")
        assert float(page.text(".tree summary")[0].split()[0].replace(",", "")) == pytest.approx(stayers, rel=1e-6)
        assert MARKUP in page.text("#explanation h3")[0]
        fetched = len(page.find(".tree code"))
        browser.execute_script("document.querySelector('.tree details:not(:has(details, .leaf))').open = true")
        WebDriverWait(browser, 60, 0.05).until(lambda _: len(page.find(".tree code")) > fetched)

        page.choose(run=2)
        WebDriverWait(browser, 60, 0.05).until(lambda _: "/runs/2/" in browser.current_url and page.find(".accounts"))
        assert "cohort 20-24" in page.text("#matrix .caption")[0]
        assert page.find("img") == []
        assert browser.get_log("browser") == []


@pytest.mark.parametrize("is_served", [False, True])
def test_a_regions_partners_are_those_with_which_it_has_a_flow(work, browser, opened, is_served):
    codes = [f"R{number:02}" for number in range(24)]

    def table(heading, row):
        return f"{heading} " + " ".join(row.format(code) for code in codes)

    moves = " ".join(f"2000-2001,R00,{code},{number}" for number, code in enumerate(codes[1:22], 1))
    study = work.study(
        'model = "aggregate"',
        population=table("year,region,count", "2000,{},1000"),
        births=table("period,region,count", "2000-2001,{},10"),
        deaths=table("period,region,count", "2000-2001,{},10"),
        migration=f"period,origin,destination,count {moves}",
    )
    work.run(study)
    with serving(work.db) as address:
        page = Page(browser, address) if is_served else opened(work)
        for region, partners, words in (
            ("R00", codes[21:2:-1], "R00 and its 19 largest partners."),
            ("R21", ["R00"], "R21 and the one region with which it has a flow."),
            ("R23", [], "R23 has no flow with another named region."),
        ):
            page.choose(region=region)
            assert page.text("#flows .ytick text") == [region, *partners]
            assert page.text("#flows .caption")[0].endswith(words)


def test_a_place_is_found_by_keyboard_and_its_figures_are_saved_as_text(work, opened, tmp_path):
    name = '=Bjørn, "Île"'
    regions = read_table(SEEDS / "synthetic" / "regions.csv")
    regions[1]["name"] = name
    work.run(work.study(like="synthetic", regions=regions))
    page, code = opened(work), regions[1]["region"]
    turn_to(page, "profile")

    page.find("body")[0].send_keys("/")
    page.browser.switch_to.active_element.send_keys("ILE bjorn", Keys.ENTER)
    assert f"area={code}" in page.browser.current_url and page.text("#population .caption")[0].startswith(name)

    page.browser.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(tmp_path)})

    def saved(panel):
        page.find(f"#{panel} .save")[0].send_keys(Keys.ENTER)
        (file,) = WebDriverWait(page.browser, 30, 0.05).until(lambda _: list(tmp_path.glob(f"run1-{panel}-*.csv")))
        return list(csv.DictReader(file.read_text(encoding="utf-8-sig").splitlines()))

    men = sum(float(row["People"]) for row in saved("pyramid") if row["Series"] == "male, 2020")
    where = f"year = 2020 AND sex = 'male' AND region = '{code}'"
    assert men == pytest.approx(work.value(f"SELECT sum(people) FROM v_populations WHERE {where}"), rel=1e-5)

    turn_to(page, "accounts")
    moves = f"SELECT destination, sum(people) FROM v_cells WHERE start_year = 2015 AND origin = '{code}' GROUP BY 1"
    expected = {key: value for key, value in work.keyed(moves).items() if key not in (code, "external")}
    flows = {row["To code"]: float(row["People"]) for row in saved("flows") if row["From"] == f"'{name}"}
    assert flows == pytest.approx(expected, rel=1e-5)

    page.browser.back()
    page.browser.back()
    assert page.text("#population .caption")[0].startswith("All regions")
    phone = {"width": 390, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    page.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    try:
        for tab in ("profile", "accounts"):
            page.browser.get("about:blank")
            page.browser.get(f"{page.address}#level=region&area={code}&tab={tab}")
            assert page.browser.execute_script("return document.documentElement.scrollWidth") == 390
    finally:
        page.browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    assert page.browser.get_log("browser") == []
