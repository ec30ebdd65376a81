"""Exports, workbooks and printed tables in whole people. The studies are synthetic."""

import re

import duckdb
import openpyxl
import pytest
from audited import ALL_AGES, by_year, pooled, small

import popaccounts

FRACTIONS = {
    "population": "year,region,count 2020,A,100 2020,B,200 2020,C,400",
    "deaths": "period,region,count 2020,A,1.4 2020,B,1.4 2020,C,1.4",
}
STUDIES = {
    "cohorts": (small("event", "moves"), {"projection.periods": 3}),
    "pool": (pooled("event"), {"projection.periods": 1, "balance": {"enabled": True, "method": "other_change"}}),
    "age_groups": (by_year("event", "moves"), {"projection.periods": 1}),
    "all_ages": (ALL_AGES, {"projection.periods": 3}),
}
ACCOUNT = "period, sex, cohort"


def exported(folder, format):
    connection = duckdb.connect()

    def keyed(query):
        source = rf"'{folder}/\1.csv'" if format == "csv" else rf"read_parquet('{folder}/\1/**/*.parquet')"
        rows = connection.sql(re.sub(r"\b(v_\w+)", source, query)).fetchall()
        return {row[:-1]: row[-1] for row in rows if row[-1]}

    return keyed


@pytest.mark.parametrize(
    ("name", "format", "server"),
    [(name, "csv", False) for name in STUDIES] + [("cohorts", "parquet", False), ("pool", "csv", True)],
)
def test_an_export_is_rounded_and_all_its_tables_agree(work, request, name, format, server):
    if server:
        work.db = request.getfixturevalue("postgres")
    study, settings = STUDIES[name]
    work.run(work.study(**study), settings)
    assert popaccounts.export(work.folder / "out", format=format, db=work.db, whole_people=True).whole_people
    keyed = exported(work.folder / "out", format)

    for labels in (
        f"{ACCOUNT}, initial_state, origin, final_state, destination, final_age, mother_age",
        f"{ACCOUNT}, initial_state, origin",
        f"{ACCOUNT}, final_state, destination",
        "period, initial_state, origin",
        "period, final_state, destination",
    ):
        query = f"SELECT {labels}, sum(people) FROM v_cells GROUP BY {labels}"
        rounded, exact = keyed(query), work.keyed(query)
        assert rounded.keys() <= exact.keys()
        assert all(people == int(people) for people in rounded.values())
        assert all(abs(rounded.get(key, 0) - people) < 1 - 1e-7 for key, people in exact.items())

    def cells(end, where):
        regional = f"{end} NOT IN ('external', 'pool', 'adjustment')"
        return keyed(f"SELECT {ACCOUNT}, {end}, sum(people) FROM v_cells WHERE {regional} AND {where} GROUP BY ALL")

    def growth(figure):
        return keyed(f"SELECT {ACCOUNT}, region, {figure} FROM v_components_of_growth")

    assert growth("births") == cells("origin", "initial_state = 'born'")
    assert growth("immigration") == cells("destination", "origin = 'external'")
    assert growth("final_population") == cells("destination", "final_state = 'survived'")
    assert growth("deaths") == cells("destination", "final_state = 'died'")
    assert growth("deaths") == keyed(f"SELECT {ACCOUNT}, region, deaths FROM v_vital_rates")
    assert not growth("initial_population + natural_increase + net_migration + other_change - final_population")
    assert keyed(f"SELECT {ACCOUNT}, initial_state, region, people FROM v_row_sums") == keyed(
        f"SELECT {ACCOUNT}, initial_state, origin, sum(people) FROM v_cells GROUP BY ALL"
    )
    stocks = keyed("SELECT year, region, sum(people) FROM v_populations WHERE year > 2000 GROUP BY ALL")
    assert stocks == keyed("SELECT end_year, region, sum(final_population) FROM v_region_components GROUP BY ALL")
    assert keyed("SELECT count(*) FROM v_notes WHERE message LIKE '%rounded to whole people%'") == {(): 1}
    assert not work.rows("SELECT * FROM v_notes WHERE message LIKE '%rounded%'")


def printed(text, last="total"):
    """The rows of figures of the first table in some text."""
    lines = text[text.index("\n--") :].splitlines()[2:]
    lines = lines[: 1 + next(at for at, line in enumerate(lines) if line.startswith(last))]
    return [[int(word.replace(",", "")) for word in line.split() if re.fullmatch(r"-?[\d,]+", word)] for line in lines]


def assert_adds_down(rows):
    assert [sum(column) for column in zip(*rows[:-1], strict=True)] == list(rows[-1])


def test_printed_tables_and_a_workbook_add_up(work, cli):
    growth = printed(cli("run", work.study(**FRACTIONS)).out)
    assert growth[-1] == [700, 0, 4, 0, 0, 0, 0, 696]
    assert all(row[0] - row[2] == row[-1] for row in growth)
    accounts, populations = (printed(cli("show", what).out) for what in ("accounts", "populations"))
    for rows in (growth, accounts, populations):
        assert_adds_down(rows)
    assert [sum(row[:-1]) for row in accounts] == [row[-1] for row in accounts] == [100, 200, 400, 700]
    finals = [row[-1] for row in growth[:-1]]
    assert finals == accounts[-1][:3] == [row[-1] for row in populations[:-1]]

    for flags in ([], ["--whole-people"]):
        assert ("rounded" in cli("export", "--out", "book.xlsx", *flags).out) == bool(flags)
        book = openpyxl.load_workbook(work.folder / "book.xlsx")
        matrix = [[value or 0 for value in row[4:]] for row in list(book["Accounts"].values)[1:]]
        assert_adds_down(matrix)
        assert [sum(row[:-1]) for row in matrix] == [100, 200, 400, 700]
        assert matrix[-1][:3] == [row[16] for row in list(book["Components of growth"].values)[1:]] == finals


def test_a_summary_adds_up_over_many_regions_and_restated_stocks(work, cli):
    """Each of 20 regions loses 1.4 people a year, and yet opens its second year with 100 again."""
    rows = [f"{year},R{region}" for year in (2020, 2021) for region in range(20)]
    study = work.study(
        population="year,region,count " + " ".join(f"{row},100" for row in rows),
        deaths="period,region,count " + " ".join(f"{row},1.4" for row in rows),
    )
    growth = printed(cli("run", study).out)
    assert_adds_down([row[:9] for row in growth])
    assert growth[-1][:9] == [2000, 0, 56, 0, 0, 0, 0, 28, 1972]
    assert all(row[0] - row[2] + row[7] == row[8] for row in growth)
