"""The two maps of a profile, used in Chromium and checked against the input files."""

import json
from threading import Thread

import pytest
from browsing import MARKUP, Page, summed
from selenium.webdriver import ActionChains
from selenium.webdriver.support.wait import WebDriverWait
from support import SEEDS, Workspace, read_table
from werkzeug.serving import make_server

import popaccounts
from popaccounts.report.server.routes import make_app
from popaccounts.store.database import Database

SYNTHETIC = SEEDS / "synthetic"
REGIONS = read_table(SYNTHETIC / "regions.csv")
FILLS = "return [...document.querySelectorAll(arguments[0])].map((p) => [p.dataset.code, p.getAttribute('fill')])"
INNER_POINT = """
    const svg = document.querySelector('#map svg');
    svg.scrollIntoView({block: 'center'});
    const [, , x, y] = DATA.map.shapes.find(([code]) => code === arguments[0]);
    return new DOMPoint(x, y).matrixTransform(svg.getScreenCTM()).toJSON()"""


class Maps(Page):
    def __init__(self, browser, path):
        super().__init__(browser, path, "profile")

    def fills(self, panel):
        return dict(self.browser.execute_script(FILLS, f"#{panel} .shapes path"))

    def figures(self, panel):
        return self.browser.execute_script("return document.querySelector(arguments[0]).figures()", f"#{panel} .body")

    def show(self, panel, option):
        self.browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", self.find(f"#{panel} select")[0])
        self.find(f"#{panel} option[value={option}]")[0].click()
        self.settle()

    def click_on(self, code):
        point, mouse = self.browser.execute_script(INNER_POINT, code), ActionChains(self.browser, duration=0)
        mouse.w3c_actions.pointer_action.move_to_location(round(point["x"]), round(point["y"])).click()
        mouse.perform()
        self.settle()


@pytest.fixture(scope="module")
def mapped(browser, tmp_path_factory):
    """The synthetic study, whose first region has markup for a name, and whose last has no shape."""
    work = Workspace(tmp_path_factory.mktemp("mapped"))
    study = work.study(like="synthetic", regions=[REGIONS[0] | {"name": MARKUP}, *REGIONS[1:]])
    text = json.dumps(json.loads((study / "map.geojson").read_text()))
    text = text.replace(f'"{REGIONS[-1]["region"]}"', '"<i>X</i>"').replace(f'"{REGIONS[-1]["name"]}"', '"Y"')
    (study / "map.geojson").write_text(text)
    work.run(study)
    return work


@pytest.fixture(params=["file", "server"])
def page(request, mapped, browser, tmp_path):
    if request.param == "file":
        return Maps(browser, popaccounts.report(tmp_path / "report.html", db=mapped.db))
    server = make_server("127.0.0.1", 0, make_app(Database(mapped.db)), threaded=True)
    Thread(target=server.serve_forever, daemon=True).start()
    request.addfinalizer(server.shutdown)
    return Maps(browser, f"http://127.0.0.1:{server.port}/runs/1/")


def test_a_reader_shades_an_indicator_and_clicks_a_region_for_its_flows(page):
    first, lost = REGIONS[0]["region"], REGIONS[-1]["region"]
    page.choose(period=2005)
    page.show("map", "people")
    given = summed(SYNTHETIC / "population.csv", "region", year="2010")
    assert {row["Region code"]: row["Population (people)"] for row in page.figures("map")} == pytest.approx(given)
    fills = page.fills("map")
    assert fills.keys() == given.keys() - {lost}
    lightness = [sum(bytes.fromhex(fills[code][1:])) for code in sorted(fills, key=given.get)]
    assert lightness == sorted(lightness, reverse=True) and lightness[0] > lightness[-1]
    notes = " ".join(page.text("#map .map-notes"))
    assert f"no shape for 1 of the {len(REGIONS)} regions: {lost}" in notes and "<i>X</i>" in notes

    page.click_on(first)
    assert page.text("#headlines .place") == [MARKUP] and f"area={first}" in page.browser.current_url
    page.show("flow-map", "leaving")
    left = summed(SYNTHETIC / "migration.csv", "destination", origin=first, period="2005-2010")
    flows = [row for row in page.figures("flow-map") if row["Origin code"] == first]
    assert {row["Destination code"] for row in flows} == left.keys()
    # The file has those who survived the period. The map adds the few who moved and then died.
    assert all(1 < row["People"] / left[row["Destination code"]] < 1.02 for row in flows)
    assert len(page.find("#flow-map .arrows g")) == len(left.keys() - {lost})
    assert page.find("#map img, #map i, #flow-map img") == []

    page.choose(region=lost)
    assert "no shape for the chosen place" in page.text("#map .caption")[0]
    assert page.problems() == []


def test_the_address_keeps_what_the_maps_show(own_tab, page):
    def shown():
        page.settle()
        return [page.find(f"#{panel} select")[0].get_attribute("value") for panel in ("map", "flow-map")]

    first = shown()
    page.show("map", "median_age")
    page.show("flow-map", "leaving")
    page.browser.refresh()
    assert shown() == ["median_age", "leaving"] and page.text("#map .caption")[0].startswith("Median age")
    page.browser.back()
    page.browser.back()
    WebDriverWait(page.browser, 60, 0.05).until(lambda _: shown() == first)
    assert page.text("#map .caption")[0].startswith("Growth") and page.problems() == []


def test_the_maps_offer_every_indicator(mapped, browser, tmp_path):
    page = Maps(browser, popaccounts.report(tmp_path / "report.html", db=mapped.db))
    offered = {option.get_attribute("value") for option in page.find("#map option")}
    rows = [mapped.rows(f"SELECT * FROM v_{kind}_indicators LIMIT 1")[0] for kind in ("population", "period")]
    figures = {name for row in rows for name, value in row.items() if type(value) is float}
    assert offered == {name for name in figures if name != "person_years" and not name.endswith("_95")}
