"""Tables as offices publish them and as people save them."""

import csv
import gzip
import io
import re
import tomllib
from pathlib import Path

import pyarrow as pa
import pytest
from support import SEEDS, assert_same_cells, read_table

import popaccounts

RECIPES = (Path(__file__).parents[2] / "docs/guides/recipes.md").read_text(encoding="utf-8")
RECIPE_BLOCKS = re.findall(r"```csv\n(.*?)```\s+```toml\n(.*?)```\s+```text\n(.*?)```", RECIPES, re.S)
TABLES = ("population", "migration", "immigration", "emigration", "deaths", "births")


@pytest.mark.parametrize(
    ("file", "declaration", "expected"),
    [pytest.param(*blocks, id=str(n)) for n, blocks in enumerate(RECIPE_BLOCKS)],
)
def test_each_recipe(tmp_path, file, declaration, expected):
    (tmp_path / "table.csv").write_text(file)
    ((table, own),) = tomllib.loads(declaration)["tables"].items()

    rows = popaccounts.read_table(tmp_path / "table.csv", table, **own).drop_columns("line").to_pylist()

    read = [" ".join(f"{cell:g}" if isinstance(cell, float) else str(cell) for cell in row.values()) for row in rows]
    assert read == expected.splitlines()


def test_every_recipe_is_run():
    assert RECIPES.count("```csv") == RECIPES.count("```text") == len(RECIPE_BLOCKS) > 0


def relabelled(column, change):
    return lambda rows: [row | {column: change(row[column])} if column in row else row for row in rows]


def saved(rows, delimiter=",", before="", after="", encoding="utf-8", blank_rows=False):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter)
    for row in [list(rows[0]), *(row.values() for row in rows)]:
        writer.writerows([row, [""] * len(rows[0])][: 1 + blank_rows])
    return (before + text.getvalue() + after).encode(encoding)


def with_totals(rows):
    sums = {}
    for row in rows:
        key = tuple((row | {"age": "All ages", "count": 0}).items())
        sums[key] = sums.get(key, 0) + int(row["count"])
    return [dict(key) | {"count": total} for key, total in sums.items()] + rows


def renamed(rows):
    names = {"origin": "From", "destination": " TO ", "count": "OBS_VALUE", "sex": "Gender", "age": "Age Group"}
    return [{names.get(name, name.upper()): cell for name, cell in row.items()} for row in rows]


def european(count):
    return f"{int(count):,.1f}".translate(str.maketrans(",.", ".,"))


FORMS = {
    "bom": lambda rows: saved(rows, encoding="utf-8-sig"),
    "utf16_tabs": lambda rows: saved(rows, "\t", encoding="utf-16"),
    "cp1252_title": lambda rows: saved(rows, ";", "Bevölkerung, Übersicht\n\n", encoding="cp1252"),
    "decimal_commas": lambda rows: saved(relabelled("count", european)(rows), ";"),
    "thousands": lambda rows: saved(relabelled("count", lambda count: f"{int(count):,}")(rows)),
    "notes_and_empty_rows": lambda rows: saved(
        rows, after='\nSource: a register, 2021\n"1. Provisional"\n', blank_rows=True
    ),
    "gzip": lambda rows: gzip.compress(saved(rows)),
    "names_and_case": lambda rows: saved(renamed(relabelled("origin", lambda code: f" {code.upper()} ")(rows))),
    "words": lambda rows: saved(
        relabelled("age", lambda age: age.replace("-", " to ").replace("+", " and over"))(rows)
    ),
    "eurostat_ages": lambda rows: saved(
        relabelled("age", lambda age: f"Y_GE{age[:-1]}" if "+" in age else f"Y{age}")(rows)
    ),
    "sexes": lambda rows: saved(relabelled("sex", {"female": "Women", "male": "M"}.get)(rows)),
    "periods": lambda rows: saved(relabelled("period", lambda period: period.replace("-", "\N{EN DASH}"))(rows)),
    "totals": lambda rows: saved(with_totals(rows)),
}


def test_a_study_saved_in_each_form_gives_identical_cells(memory):
    clean = memory.cells(memory.run(SEEDS / "starter"))

    for name, form in FORMS.items():
        study = memory.study(like="starter")
        for table in TABLES:
            (study / f"{table}.csv").write_bytes(form(read_table(study / f"{table}.csv")))
        assert memory.cells(memory.run(study)) == clean, name


def test_a_data_frame_stands_in_for_a_file(work):
    deaths = [row | {"count": int(row["count"])} for row in read_table(SEEDS / "starter" / "deaths.csv")]

    run = work.run(work.study(like="starter", deaths=None), tables={"deaths": pa.Table.from_pylist(deaths)})

    assert work.cells(run) == work.cells(work.run(SEEDS / "starter"))


@pytest.mark.parametrize(
    ("table", "text", "expected"),
    [
        ("migration", ",A,B\nA,0,1\nB,2,0\n", 'origins = "rows" or origins = "columns"'),
        ("deaths", "year,region,count\n2020,A,1\n2020,B,..\n", "line 3: The value is blank, or marked as missing"),
        ("deaths", "year,region,count\n2020,A,1\n2020,B\n", "line 3: The value is blank"),
        ("deaths", "region,year,count\nA,2020,1\nB,2020,some\n", "line 3: The count 'some' is not a number"),
        ("deaths", "year;region;count\n2020;A;1.234\n", 'decimal = "." or decimal = ","'),
        (
            "deaths",
            "year,region,count\n2020,A,1\n2020,Total,9\n",
            "line 3: The total over regions is 9, but its details add up to 1",
        ),
        ("deaths", "year,region,count\n2020,A,1\n2021,A,2\nTotal,,9\n", "over periods and regions is 9"),
        ("deaths", "year,region,sex,count\n2020,A,F,1\n2020,A,T,9\n", "line 3: The total over sex is 9"),
        ("deaths", "year,region,age,count\n2020,A,0+,1\n2020,A,UNK,2\n", 'unknown_age = "spread"'),
    ],
)
def test_what_is_ambiguous_or_missing_is_refused(tmp_path, table, text, expected):
    (tmp_path / "table.csv").write_text(text)

    with pytest.raises(popaccounts.InputError, match=re.escape(expected)):
        popaccounts.read_table(tmp_path / "table.csv", table)


def test_check_shows_the_reading_and_warns_of_a_transposed_matrix(cli, work):
    study = work.study(like="synthetic")
    as_read = cli("check", study)
    swapped = cli("check", study, "--set", 'tables.migration.columns={origin="destination", destination="origin"}')

    deaths = sum(int(row["count"]) for row in read_table(study / "deaths.csv") if row["period"] == "2005-2010")
    for expected in ("UTF-8", "header on line 1", "19 ages from 0-4 to 90+", f"2005-2010: {deaths:,}"):
        assert expected in as_read.out
    assert ("transposed" in as_read.err, "transposed" in swapped.err) == (False, True)


def test_another_way_of_reading_is_another_version(work):
    study = work.study(like="west_riding", births="period,region,count 1961-1966,WR,x 1961-1966,EW,5")
    for number in (1, 2):
        work.run(study, {"tables.births.missing": number})

    assert work.keyed("SELECT run_id, births FROM v_vital_rates WHERE region = 'WR'") == pytest.approx({1: 1, 2: 2})
    with pytest.raises(popaccounts.InputError, match="read already"):
        work.run("west_riding", {"tables.births.missing": 3})


@pytest.mark.parametrize(
    ("file", "table", "declaration", "where", "expected"),
    [
        (
            "ons_matrix.csv",
            "migration",
            {"origins": "columns", "constants": {"period": "2014/15"}},
            {"origin": "E12000007", "destination": "E12000008"},
            107_490,
        ),
        (
            "statcan_matrix.csv",
            "migration",
            {
                "across": ["origin", "period"],
                "extract": {"region": "(.*), province of"},
                "exclude": {"region": "Northwest Territories including Nunavut"},
            },
            {"origin": "Newfoundland and Labrador", "destination": "Alberta", "period": "2013-2014"},
            2648,
        ),
        (
            "korea_flows.xlsx",
            "migration",
            {"across": ["year", ""], "columns": {"origin": 1, "destination": 2}, "missing": "zero"},
            {"origin": "11 Seoul", "destination": "26 Busan", "period": "2020-2021"},
            13_209,
        ),
        (
            "sweden_deaths.csv",
            "deaths",
            {},
            {"region": "04 Södermanland county", "period": "1968-1969", "age": "0"},
            41,
        ),
        (
            "census_state_matrix.xls",
            "migration",
            {
                "headers": "^Different state of residence 1 year ago (?P<origin>.+) Estimate$",
                "constants": {"period": "2018-2019"},
                "relabel": {"destination": {"United States2": "Total"}},
                "exclude": {"destination": "Puerto Rico"},
            },
            {"origin": "California", "destination": "Texas"},
            82_235,
        ),
        (
            "iceland_flows.csv",
            "migration",
            {
                "headers": "^(?P<age>.+) To (?P<destination>.+)$",
                "columns": {"origin": "Region migrated from"},
                "extract": {"origin": "From (.+)"},
                "relabel": {"destination": {"Norrheast": "Northeast"}},
                "unknown_region": "pool",
            },
            {"period": "1998-1999", "sex": "male", "age": "0", "origin": "capital area", "destination": "Southwest"},
            7,
        ),
        ("eurostat.tsv", "population", {}, {"region": "AL01", "year": 2016}, 848_059),
        (
            "eurostat_sdmx.csv.gz",
            "population",
            {"filter": {"age": "TOTAL", "sex": ["F", "M"]}},
            {"region": "AL01", "sex": "female", "year": 2012},
            427_466,
        ),
    ],
)
def test_office_files(real_studies, file, table, declaration, where, expected):
    rows = popaccounts.read_table(real_studies.parent / "office_files" / file, table, **declaration).to_pylist()

    assert [row["value"] for row in rows if where.items() <= row.items()] == [expected]


def test_men_and_women_add_up_to_the_total_in_pc_axis(real_studies):
    def people(**more):
        file = real_studies.parent / "office_files" / "greenland_population.px"
        return popaccounts.read_table(file, "population", constants={"region": "Greenland"}, **more).to_pylist()

    by_sex, total = people(), people(filter={"sex": "Total"})

    assert {row["sex"] for row in by_sex} == {"female", "male"}
    assert sum(row["value"] for row in by_sex) == sum(row["value"] for row in total) > 50_000


def test_the_published_matrix_gives_the_same_accounts(work, real_studies):
    matrix = {
        "file": str(real_studies.parent / "office_files" / "ons_matrix.csv"),
        "origins": "columns",
        "constants": {"period": "2014/15"},
    }

    tidy, published = (work.run(real_studies / "uk_regions", own) for own in ({}, {"tables.migration": matrix}))

    assert work.cells(published) == work.cells(tidy)


def test_annual_deaths_summed_give_the_same_accounts(work, real_studies):
    annual = {"file": "annual/deaths.csv", "sum_into": ["1996-2001", "2001-2006", "2006-2011"]}

    tidy = work.shared_run(real_studies / "au_states")
    summed = work.run(real_studies / "au_states", {"tables.deaths": annual})

    assert_same_cells(work.cells(summed), work.cells(tidy))
    assert popaccounts.verify(db=work.db).passed
