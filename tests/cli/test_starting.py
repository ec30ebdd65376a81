"""`init` on a folder that has tables already, and what `check` then says."""

import shutil
import tomllib

import openpyxl
import pytest
from support import SEEDS, read_table

import popaccounts

TABLES = ("population", "migration", "immigration", "emigration", "deaths", "births")


def workbook(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in [rows[0].keys(), *(row.values() for row in rows)] if rows else ():
            sheet.append(list(row))
    book.save(path)


def test_from_a_workbook_to_the_same_accounts_as_from_tidy_files(cli, tmp_path):
    (tmp_path / "mine").mkdir()
    sheets = {f"{name.title()} 2010": read_table(SEEDS / "starter" / f"{name}.csv") for name in TABLES}
    workbook(tmp_path / "mine" / "Our figures.xlsx", sheets)

    assert "popaccounts init" in cli("check", "mine").err
    assert 'sheet = "Deaths 2010"' in cli("init", "mine").out
    assert sorted(path.name for path in (tmp_path / "mine").iterdir()) == ["Our figures.xlsx", "study.toml"]

    ages = [f"--set=tables.{name}.age={'start' if name == 'births' else 'end'}" for name in TABLES[1:]]
    people = [f"--set=tables.{name}.counts=transitions" for name in TABLES[1:4]]
    assert cli("run", "mine", *ages, *people).status == 0
    cli("init", "starter")
    cli("run", "starter")
    assert cli("show", "accounts", "--run", "mine").out == cli("show", "accounts", "--run", "starter").out


@pytest.mark.parametrize(
    ("files", "declared"),
    [
        (["Deaths by state.csv", "regions.csv.gz"], {"deaths": "Deaths by state.csv", "regions": "regions.csv.gz"}),
        (["Net immigration.csv", "~$births.xlsx"], {"net_immigration": "Net immigration.csv"}),
        (["deaths 2019.csv", "deaths 2020.csv"], {"deaths": "deaths *.csv"}),
        (["births and deaths.csv", "migration rates.csv", "Population projection.csv"], {}),
        (["reg_popn_region.csv", "Deaths old.csv", "Deaths new.csv"], {"population": "reg_popn_region.csv"}),
        (["Births.xlsx"], {"births": "Births.xlsx"}),
    ],
)
def test_a_name_that_speaks_of_one_table_is_taken_for_it(tmp_path, files, declared):
    for name in files:
        (tmp_path / name).write_text("not read until the study is checked")

    (written,) = popaccounts.init(tmp_path)

    text = written.read_text(encoding="utf-8")
    assert {name: table["file"] for name, table in tomllib.loads(text)["tables"].items()} == declared
    assert [name for name in files if name not in text and "20" not in name] == [
        name for name in files if name.startswith("~$")
    ]


def test_init_replaces_nothing(cli, tmp_path):
    study = shutil.copytree(SEEDS / "east_anglia", tmp_path / "study")
    (tmp_path / "letters").mkdir()
    (tmp_path / "letters" / "one.doc").touch()

    assert (cli("init", "study").status, cli("init", "letters").status) == (2, 2)
    assert (study / "study.toml").read_bytes() == (SEEDS / "east_anglia" / "study.toml").read_bytes()
    assert len(list((tmp_path / "letters").iterdir())) == 1


def test_check_says_how_ages_and_migrants_are_taken(cli):
    changed = ("--set", "tables.migration.age=event", "--set", "tables.migration.counts=moves")

    as_written, as_set = (cli("check", SEEDS / "starter", *more).out.split("\n\n")[2] for more in ((), changed))

    assert "age at the end of the period; people who survived" in as_written
    assert "age at the event; moves" in as_set
