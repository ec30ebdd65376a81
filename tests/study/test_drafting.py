"""What `init` works out from files, and what the stocks settle about years and ages. Made-up figures are synthetic."""

import shutil
import tomllib

import numpy as np
import pytest
from support import write_table

import popaccounts
from popaccounts.study.drafting.naming import table_named

YEARS, REGIONS, AGES = range(2015, 2020), ("North", "South", "Coast"), 30


def drafted(folder):
    (written,) = popaccounts.init(folder)
    return tomllib.loads(written.read_text(encoding="utf-8"))["tables"]


def country(seed=1):
    """Stocks of (years + 1, regions), and the flows that lead from each to the next."""
    random = np.random.default_rng(seed)
    shape = len(YEARS), len(REGIONS)
    flows = {"births": random.integers(100, 120, shape), "deaths": random.integers(80, 95, shape)}
    flows |= {name: random.integers(20, 400, shape) for name in ("immigration", "emigration")}
    growth = flows["births"] - flows["deaths"] + flows["immigration"] - flows["emigration"]
    return 10_000 + np.vstack([np.zeros(len(REGIONS), int), growth.cumsum(0)]), flows


def long(values, first, time="year", region="region", count="count"):
    return [{time: first + t, region: REGIONS[r], count: value} for (t, r), value in np.ndenumerate(values)]


def components(path, late, stocks, flows):
    rows = [{"code": code} for code in REGIONS]
    for name, values in {"population": stocks, **flows}.items():
        for (t, r), value in np.ndenumerate(values):
            rows[r][f"{name}_{YEARS[0] + t + late * (name != 'population')}"] = value
    write_table(path, rows)
    return path


def finals(solved):
    return [row["final_population"] for row in sorted(solved.components.to_pylist(), key=_order)]


def _order(row):
    return row["period"], REGIONS.index(row["region"])


@pytest.mark.parametrize(
    ("name", "table"),
    [
        ("reg_popn_region.csv", "population"),
        ("PopByAge.xlsx", "population"),
        ("Deaths in the resident population", "deaths"),
        ("Net international migration by county", "net_immigration"),
        ("net_domestic_moves.csv", "net_internal_migration"),
        ("Overseas arrivals 2019.csv", "immigration"),
        ("internal_outflows.csv", "out_migration"),
        ("Migration in Wales", "migration"),
        ("Födda efter region", "births"),
        ("Death rates", None),
        ("births and deaths", None),
    ],
)
def test_names(name, table):
    assert table_named(name) == table


@pytest.mark.parametrize(("late", "year"), [(0, "starting"), (1, "ending")])
def test_files_with_no_telling_name_or_header(tmp_path, late, year):
    stocks, flows = country()
    write_table(tmp_path / "t0.csv", long(stocks, YEARS[0], "Tid", "Omr", "Ant"))
    for number, values in enumerate(flows.values(), 1):
        write_table(tmp_path / f"t{number}.csv", long(values, YEARS[0] + late, "Tid", "Omr", "Ant"))

    tables = drafted(tmp_path)

    assert {name: own["file"] for name, own in tables.items()} == {
        name: f"t{number}.csv" for number, name in enumerate(["population", *flows])
    }
    assert {tables[name]["year"] for name in flows} == {year}
    assert finals(popaccounts.solve(tmp_path)) == pytest.approx(stocks[1:].ravel())


def test_a_file_for_each_year_with_parts_and_a_second_measure(tmp_path):
    stocks, flows = country()
    write_table(tmp_path / "population.csv", long(stocks, YEARS[0]))
    write_table(tmp_path / "emigrants.csv", long(flows["emigration"], YEARS[0]))
    parts = [{"citizenship": "Own", "count": 7}, {"citizenship": "Other"}]
    arrivals = long(flows["immigration"] - 7, YEARS[0])
    write_table(tmp_path / "immigrants.csv", [row | part for row in arrivals for part in parts])
    units = [{"unit": "Number"}, {"unit": "Rate per 1000", "count": 11}]
    write_table(tmp_path / "born.csv", [row | unit for row in long(flows["births"], YEARS[0]) for unit in units])
    for year, deaths in zip(YEARS, flows["deaths"], strict=True):
        write_table(
            tmp_path / f"deaths_{year}.csv", [{"region": r, "n": n} for r, n in zip(REGIONS, deaths, strict=True)]
        )

    assert drafted(tmp_path)["deaths"]["file"] == "deaths_*.csv"
    assert finals(popaccounts.solve(tmp_path)) == pytest.approx(stocks[1:].ravel())


@pytest.mark.parametrize("origins", ["rows", "columns"])
def test_the_stocks_show_which_way_round_a_matrix_is(tmp_path, origins):
    write_table(tmp_path / "population.csv", "year,region,count 2020,A,1000 2020,B,2000 2021,A,930 2021,B,2050")
    write_table(tmp_path / "deaths.csv", "period,region,count 2020-2021,A,10 2020-2021,B,10")
    write_table(tmp_path / "moves 2020.csv", ",A,B A,0,90 B,30,0" if origins == "rows" else ",A,B A,0,30 B,90,0")

    assert drafted(tmp_path)["migration"]["origins"] == origins


@pytest.mark.parametrize("yearly", [True, False])
def test_stocks_five_years_apart(tmp_path, yearly):
    stocks, flows = country()
    write_table(tmp_path / "population.csv", long(stocks[:1], 2015) + long(stocks[-1:], 2020))
    for name, values in flows.items():
        write_table(tmp_path / f"{name}.csv", long(values, 2016) if yearly else long(values.sum(0)[None], 2020))

    drafted(tmp_path)
    moves = {f"tables.{name}.counts": "moves" for name in ("immigration", "emigration")}

    assert finals(popaccounts.solve(tmp_path, settings=moves)) == pytest.approx(stocks[-1])


@pytest.mark.parametrize(("late", "year"), [(0, "starting"), (1, "ending")])
def test_a_lone_file_says_which_reading_closes(tmp_path, late, year):
    stocks, flows = country()

    solved = popaccounts.solve(components(tmp_path / "change.csv", late, stocks, flows))

    assert finals(solved) == pytest.approx(stocks[1:].ravel())
    assert any(f'is read with year = "{year}"' in note for note in solved.notes)


@pytest.mark.parametrize("fault", ["neither closes", "both close"])
def test_a_lone_file_is_refused_where_no_reading_stands_out(cli, tmp_path, fault):
    stocks, flows = country()
    if fault == "neither closes":
        del flows["emigration"]
    else:
        flows = {"births": np.full((5, 3), 30), "deaths": np.full((5, 3), 20)}
        stocks = 1000 + 10 * np.arange(6)[:, None] + np.arange(3) * 700
    components(tmp_path / "change.csv", 1, stocks, flows)

    refused = cli("run", "change.csv")

    assert (refused.status, "--set tables.components.year=" in refused.err) == (2, True)
    assert not (tmp_path / "accounts.duckdb").exists()
    assert cli("check", "change.csv", "--set", "tables.components.year=ending").status == 0


def test_flows_a_year_late_are_a_finding_that_names_the_setting(memory):
    stocks, flows = country()
    study = memory.study(population=long(stocks, 2015), **{name: long(own, 2016) for name, own in flows.items()})

    (doubt,) = [row for row in memory.run(study).findings.to_pylist() if row["kind"] == "year_shift"]
    mended = memory.run(study, {f"tables.{name}.year": "ending" for name in flows})

    assert 'year = "ending"' in doubt["message"]
    assert not mended.findings.num_rows


def by_age(path, timing):
    """A components file whose deaths and migrants have their ages at the start or the end of the year."""
    random = np.random.default_rng(2)
    stock, rows = random.integers(900, 1100, (len(REGIONS), AGES)), []
    for year in (2018, 2019, 2020):
        deaths, net = random.integers(0, 30, stock.shape), random.integers(-60, 60, stock.shape)
        shown = [np.roll(flow, timing == "end", axis=1) for flow in (deaths, net)]
        for (r, age), people in np.ndenumerate(stock):
            label = f"{age}+" if age == AGES - 1 else age
            cells = {"population": people, "deaths": shown[0][r, age], "net_immigration": shown[1][r, age]}
            rows.append({"year": year, "code": REGIONS[r], "age": label, **cells})
        stock = np.roll(stock - deaths + net, 1, axis=1)
    write_table(path, rows)
    return path


@pytest.mark.parametrize("timing", ["start", "end"])
def test_the_stocks_settle_when_age_was_measured(tmp_path, timing):
    file = by_age(tmp_path / "change.csv", timing)
    given = {"tables.components.year": "starting"}

    notes = popaccounts.check(file, settings=given).notes
    doubts = popaccounts.check(file, settings=given | {"tables.components.age": "event"}).findings

    assert any(f'is read with age = "{timing}"' in note for note in notes)
    assert any(f'components age = "{timing}"' in str(doubt) for doubt in doubts)


@pytest.mark.parametrize("name", ["au_states", "greenland", "nl_corop"])
def test_a_real_study_is_drafted_as_its_authors_wrote_it(real_studies, tmp_path, name):
    folder = shutil.copytree(real_studies / name, tmp_path / name, ignore=shutil.ignore_patterns("study.toml"))
    written = tomllib.loads((real_studies / name / "study.toml").read_text(encoding="utf-8"))["tables"]

    tables = {table: {key: own[key] for key in own if key != "file"} for table, own in drafted(folder).items()}

    assert {table: own for table, own in tables.items() if own} == written


@pytest.mark.parametrize("renamed", [False, True])
def test_greenlands_own_files_need_no_edit(real_studies, tmp_path, renamed):
    for number, file in enumerate(sorted((real_studies.parent / "office_files" / "greenland_regions").glob("*.csv"))):
        shutil.copyfile(file, tmp_path / (f"BE{number}.csv" if renamed else file.name))

    drafted(tmp_path)
    rows = popaccounts.solve(tmp_path).components.to_pylist()

    last = [row for row in rows if (row["period"], row["region"]) == ("2019-2020", "Kommuneqarfik Sermersooq")]
    assert sum(row["final_population"] for row in last) == pytest.approx(23_355, abs=0.5)


def test_tables_within_a_zip_file(tmp_path):
    stocks, flows = country()
    (tmp_path / "download").mkdir()
    (tmp_path / "download" / "readme.txt").write_text("Figures for three regions.")
    for name, values in {"population": stocks, **flows}.items():
        write_table(tmp_path / "download" / f"{name}.csv", long(values, YEARS[0]))
    shutil.make_archive(tmp_path / "study" / "all", "zip", tmp_path / "download")

    assert drafted(tmp_path / "study")["deaths"]["member"] == "deaths.csv"
    assert finals(popaccounts.solve(tmp_path / "study")) == pytest.approx(stocks[1:].ravel())
