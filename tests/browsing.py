"""A report opened in Chromium, and sums of input files to check what it shows."""

import json
import re
from collections import Counter

from selenium.webdriver import Keys
from selenium.webdriver.support.wait import WebDriverWait
from support import read_table

import popaccounts

MARKUP = "</script><b>A</b><img src=x> &lt;"
ROWS = """return [...document.querySelectorAll(arguments[0])].map((row) => [...row.cells].map((c) => c.textContent))"""


class Page:
    def __init__(self, browser, path, tab="accounts"):
        self.browser, self.address = browser, path if isinstance(path, str) else path.as_uri()
        browser.get("about:blank")
        for log in ("browser", "performance"):
            browser.get_log(log)
        browser.get(f"{self.address}#tab={tab}")
        self.settle()

    def find(self, selector):
        return self.browser.find_elements("css selector", selector)

    def text(self, selector):
        return [node.get_attribute("textContent") for node in self.find(selector)]

    def choose(self, **values):
        for control, value in values.items():
            if control == "region":
                self.search(value + Keys.ENTER)
            else:
                self.find(f"#{control} option[value='{value}']")[0].click()
            self.settle()

    def search(self, keys):
        self.find("#place")[0].send_keys(Keys.CONTROL, "a", Keys.NULL, keys)

    def settle(self):
        WebDriverWait(self.browser, 60, 0.05).until(lambda _: not self.find("[aria-busy='true']"))

    def traces(self, panel):
        script = "return document.querySelector(arguments[0]).data.map(({name, x, y}) => [name, x, y])"
        found = self.browser.execute_script(script, f"#{panel} .body")
        return {name: dict(zip(x, y, strict=True)) for name, x, y in found}

    def click(self, row, column):
        (button,) = self.find(f".accounts tbody tr:nth-child({row}) td:nth-of-type({column}) button")
        self.browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", button)
        button.click()

    def problems(self):
        """Whatever reached the console, and any request but for the file itself."""
        events = [json.loads(entry["message"])["message"] for entry in self.browser.get_log("performance")]
        asked = [e["params"]["request"]["url"] for e in events if e["method"] == "Network.requestWillBeSent"]
        assert self.address in asked
        return self.browser.get_log("browser") + [url for url in asked if not url.startswith(("data:", self.address))]


class Profile(Page):
    def __init__(self, browser, work, run=None, place=None):
        self.path = popaccounts.report(work.folder / f"run{run}.html", db=work.db, run=run)
        super().__init__(browser, self.path, "profile")
        if place:
            self.search(place + Keys.ENTER)
            self.settle()

    def says(self, panel):
        return " ".join(node.text for node in self.find(f"#{panel}"))

    def table(self, panel):
        """Each row's figures under its label, in the page's order."""
        rows = self.browser.execute_script(ROWS, f"#{panel} tbody tr")
        return {label: [number(cell) for cell in cells] for label, *cells in rows}

    def headline(self, figure):
        """The place's figure, and that of all regions."""
        return [number(text.split()[-1]) for text in self.text(f"[data-figure={figure}] dd")[:2]]

    def fits_a_phone(self):
        phone = {"width": 390, "height": 800, "deviceScaleFactor": 1, "mobile": False}
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
        try:
            # The charts take a moment to follow the window.
            width = "return document.documentElement.scrollWidth"
            return WebDriverWait(self.browser, 20, 0.05).until(lambda _: self.browser.execute_script(width) == 390)
        finally:
            self.browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def number(text):
    return float(re.sub("[,%]", "", text).replace("\N{MINUS SIGN}", "-")) if text else None


def summed(file, by, **labels):
    """The sums of an input file's last column for each label of `by`, over the rows that have the given labels."""
    sums = Counter()
    for row in read_table(file):
        if all(row[name] in wanted.split() for name, wanted in labels.items()):
            sums[row[by]] += float(list(row.values())[-1])
    return sums
