"""The report of a study of states, in a browser."""

import re

import pytest
from browsing import Page
from support import SEEDS

import popaccounts


def test_the_report_speaks_of_marital_statuses(work, browser):
    summary = work.shared_run(SEEDS / "marital_status", {"projection.periods": 1})
    path = popaccounts.report(work.folder / "report.html", db=work.db)

    for tab in ("profile", "accounts"):
        page = Page(browser, path, tab)
        for place in ("all", "married"):
            page.choose(region=place)
            text = page.find("body")[0].text
            assert "marital status" in text
            assert re.findall(r".*\b[Rr]egions?\b.*", text) == []
        assert page.problems() == []
    years = [row["years"] for row in summary.years_in_states.to_pylist() if row["sex"] == "female"]
    assert list(page.traces("lived")["female"]) == pytest.approx(years, rel=1e-4)
