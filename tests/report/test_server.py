"""The server of `popaccounts serve`: what it answers, what it refuses, and how it shares the database."""

import json
import re
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from urllib.request import ProxyHandler, build_opener

import pytest
from support import SEEDS, read_table

import popaccounts
from popaccounts.report.page import contents
from popaccounts.report.server.routes import make_app
from popaccounts.store.database import Database

MOVERS = {"initial_state": "existed", "origin": "CAP", "final_state": "died", "destination": "COA", "start": 2010}


def client_of(db):
    return make_app(Database(db)).test_client()


def rows_of(table):
    columns = {
        name: column.get("values") or [column["labels"][code] for code in column["codes"] or [0] * table["length"]]
        for name, column in table["columns"].items()
    }
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]


def data_of(page):
    return json.loads(re.search(r'<script id="data" type="application/json">(.*?)</script>', page)[1])


@contextmanager
def holding(db, read_only, then="input()"):
    code = f"import duckdb, time; held = duckdb.connect({str(db)!r}, {read_only}); print(flush=True); {then}"
    with subprocess.Popen([sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        yield
        holder.communicate(b"\n")


@pytest.fixture
def synthetic(work):
    work.shared_run(SEEDS / "synthetic")
    return work


@pytest.fixture
def small_allowances(monkeypatch):
    for name in ("pyramid", "events"):
        monkeypatch.setitem(contents.OF_ACCOUNTS, name, replace(contents.OF_ACCOUNTS[name], allowance=50))


def given_people(codes, year=2005):
    """The people of these regions in a year, from its own file."""
    rows = read_table(SEEDS / "synthetic" / "population.csv")
    return sum(float(row["count"]) for row in rows if row["region"] in codes and row["year"] == str(year))


def people_in(detail):
    return sum(row["people"] for row in rows_of(detail["tables"]["pyramid"]) if row["year"] == 2005)


@pytest.mark.parametrize("on_postgres", [False, True])
def test_places_cohorts_and_cells_are_served_in_full(synthetic, small_allowances, request, on_postgres):
    db = request.getfixturevalue("postgres") if on_postgres else synthetic.db
    if on_postgres:
        popaccounts.run(SEEDS / "synthetic", db=db)
    client = client_of(db)
    data = data_of(client.get("/", follow_redirects=True).text)
    assert data["omissions"] == []

    def get(name, **parameters):
        return client.get(f"/runs/1/{name}.json", query_string=parameters).json

    group = data["groups"][0]
    everywhere = [region["code"] for region in data["regions"]]
    places = [("region", "COA", ["COA"]), (group["level"], group["area"], group["members"]), ("all", "all", everywhere)]
    for level, area, members in places:
        detail = get("place", level=level, area=area)
        assert people_in(detail) == pytest.approx(given_people(members), rel=1e-5)
        births = sum(row["births"] or 0 for row in rows_of(detail["tables"]["events"]))
        given = [row for row in read_table(SEEDS / "synthetic" / "births.csv") if row["region"] in members]
        assert births == pytest.approx(sum(float(row["count"]) for row in given), rel=1e-5)
        assert set(members) <= set(get("matrix", level=level, area=area, start=2010)["ranked"])

    cell = {name: label for name, label in MOVERS.items() if name != "start"}
    expected = popaccounts.explain(**cell, period="2010-2015", sex="male", cohort="20-24", db=db)
    matrix = get("matrix", level="region", area="COA", start=2010, sex="male", cohort="20-24")
    (shown,) = [row for row in rows_of(matrix["tables"]["cells"]) if cell.items() <= row.items() and row["of_cohort"]]
    assert (matrix["ranked"][0], shown["of_cohort"]) == ("COA", pytest.approx(expected["value"], rel=1e-5))
    for start in (2005, 2010):
        totals = rows_of(get("matrix", level="region", area="COA", start=start)["tables"]["rows"])
        own = [row["people"] for row in totals if (row["region"], row["initial_state"]) == ("COA", "existed")]
        assert sum(own) == pytest.approx(given_people(["COA"], start), rel=1e-5)
    parts = get("explain", **MOVERS)["parts"]
    assert sum(part["people"] for part in parts if part["sex"] == "male") == pytest.approx(shown["people"], rel=1e-5)

    path, deep = [], expected
    while below := [child for child in deep.get("children", []) if "children" in child]:
        deep = below[0]
        path.append(deep["symbol"])
    tree = get("explain", **MOVERS, sex="male", cohort="20-24", path=path)["tree"]
    assert path and (tree["name"], tree["equation"]) == (deep["name"], deep["equation"])


def test_only_this_machines_names_reading_and_the_runs_labels_are_accepted(synthetic):
    client = client_of(synthetic.db)

    assert client.get("/runs/1/", headers={"Host": "localhost:8642"}).status_code == 200
    for host in ("other.example", "localhost.example:8642"):
        refused = client.get("/runs/1/", headers={"Host": host})
        assert refused.status_code == 400 and "COA" not in refused.text
    assert client.post("/runs/1/").status_code == 405
    assert "There is no run &#x27;7&#x27;" in client.get("/runs/7/").text
    for name in (*MOVERS, "sex", "cohort", "path"):
        answer = client.get("/runs/1/explain.json", query_string=MOVERS | {name: "' OR TRUE --"})
        assert answer.status_code == 404 and "' OR TRUE --" in answer.json["message"]
    assert client.get("/runs/1/place.json?level=region&area=nowhere").status_code == 404
    assert client.get("/runs/1/place.json?level=all&area=all&stamp=earlier").status_code == 409


def test_it_says_that_a_run_is_writing_and_then_shows_it(work):
    work.shared_run(SEEDS / "east_anglia")
    client = client_of(work.db)
    assert client.get("/runs/1/").status_code == 200

    with holding(work.db, read_only=False):
        page, answer = client.get("/runs/1/"), client.get("/runs/1/place.json?level=all&area=all")
    assert (page.status_code, answer.status_code) == (503, 503)
    assert "A run is writing" in page.text and "A run is writing" in answer.json["message"]

    with holding(work.db, read_only=True, then="time.sleep(1.5)"):
        work.run(SEEDS / "middle_earth")
    assert client.get("/").location == "/runs/2/"
    assert [run["run_id"] for run in data_of(client.get("/runs/1/").text)["server"]["runs"]] == [2, 1]


def test_a_password_is_not_shown(postgres):
    address = re.sub(r"//([^:@]*)[^@]*@", r"//\1:hushhush@", postgres)
    assert "hushhush" in address
    for url in (address, address + "_missing"):
        answer = client_of(url).get("/")
        assert answer.status_code >= 400 and "test_" in answer.text and "hushhush" not in answer.text


def test_the_command_answers_several_requests_at_once_and_stops_quietly(synthetic):
    command = [sys.executable, "-m", "popaccounts", "serve", "--port", "0", "--no-browser", "--db", synthetic.db]
    # A test runner in the background would pass on an ignored SIGINT, but a handler is not inherited.
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    server = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    signal.signal(signal.SIGINT, earlier)
    with server, ExitStack() as afterwards:
        afterwards.callback(server.kill)
        try:
            (address,) = re.findall(r"http://127\.0\.0\.1:\d+/", server.stdout.readline())

            def first(code):
                url = f"{address}runs/1/matrix.json?level=region&area={code}&start=2010"
                with build_opener(ProxyHandler({})).open(url) as answer:
                    return json.load(answer)["ranked"][0]

            with ThreadPoolExecutor() as pool:
                assert list(pool.map(first, ["CAP", "COA"] * 2)) == ["CAP", "COA"] * 2
        finally:
            server.send_signal(signal.SIGINT)
        assert (server.communicate(timeout=30)[1], server.returncode) == ("", 0)


def test_a_missing_database_and_a_port_in_use_are_explained(synthetic, cli):
    status, _, error = cli("serve", "--no-browser", "--db", "none.duckdb")
    assert status == 2 and "There is no database" in error
    with socket.create_server(("127.0.0.1", 0)) as taken:
        status, _, error = cli("serve", "--no-browser", "--port", taken.getsockname()[1], "--db", synthetic.db)
    assert status == 2 and "Give another --port" in error


def test_a_file_for_one_region_keeps_its_detail(synthetic, small_allowances, cli):
    name = next(row["name"] for row in read_table(SEEDS / "synthetic" / "regions.csv") if row["region"] == "COA")

    assert cli("report", "--out", "coast.html", "--region", name.upper()).status == 0
    detail = data_of((synthetic.folder / "coast.html").read_text(encoding="utf-8"))["detail"]
    assert (detail["area"], people_in(detail)) == ("COA", pytest.approx(given_people(["COA"]), rel=1e-5))
    assert cli("report", "--out", "none.html", "--region", "nowhere").status == 2
    assert not (synthetic.folder / "none.html").exists()
