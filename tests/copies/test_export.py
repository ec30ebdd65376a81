import json
import shutil
from zipfile import ZipFile

import duckdb
import openpyxl
import pytest
import xlsxwriter
from support import read_table

import popaccounts
from popaccounts.report.export import parquet, sheets
from popaccounts.store.scratch import folder_beside


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_parquet_is_partitioned_and_keeps_codes_as_text(done):
    lake = done.folder / "lake"
    popaccounts.export(lake, format="parquet", db=done.db, run=[1, 2])
    assert (lake / "v_cells/run_id=1/period=1966-1971/part-0.parquet").is_file()
    assert len(list((lake / "v_cells/run_id=2").iterdir())) == 2
    assert not (lake / "v_inputs").exists()
    query = "SELECT run_id, period, origin, origin_name, sum(people) FROM {} GROUP BY ALL"
    read = duckdb.connect().sql(query.format(f"read_parquet('{lake}/v_cells/*/*/*.parquet')")).fetchall()
    found = {row[:-1]: row[-1] for row in read}
    assert found == pytest.approx(done.keyed(query.format("v_cells")))
    assert (1, "1966-1971", "01001", "=1+1") in found


def test_csv_neutralises_formulas_and_says_so(done, cli):
    result = cli("export", "--format", "csv", "--out", "tables", "--run", 1)
    assert "apostrophe" in result.out
    assert "--history" in result.out
    rows = read_table(done.folder / "tables/v_components_of_growth.csv")
    assert {row["region"]: row["region_name"] for row in rows} == {
        "01001": "'=1+1",
        "01002": "<r>Zoë & co</r>",
        "01003": "'@home",
    }
    assert min(float(row["net_internal"]) for row in rows) < 0


def test_a_workbook_has_the_figures_and_keeps_text_as_text(done):
    path = done.folder / "accounts.xlsx"
    for run in (2, 1):
        popaccounts.export(path, db=done.db, run=run)
    book = openpyxl.load_workbook(path)
    assert book.sheetnames == [
        "Accounts",
        "Components of growth",
        "Population",
        "Population by age",
        "Indicators",
        "Notes",
    ]
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    header, first, second, *_, total = book["Accounts"].values
    assert first[:4] == ("1966-1971", "existed", "01001", "=1+1")
    assert second[3] == "<r>Zoë & co</r>"
    moved = "origin = '01001' AND destination = '01002' AND final_state = 'survived' AND initial_state = 'existed'"
    people = "SELECT sum(people) FROM v_cells WHERE run_id = 1"
    assert first[header.index("Survived in\n01002")] == pytest.approx(done.value(f"{people} AND {moved}"), abs=0.999)
    assert total[-1] == pytest.approx(done.value(people), abs=0.5)
    growth = popaccounts.show("growth", db=done.db, run=1).to_pylist()[0]
    titles, figures = (row[4:] for row in list(book["Components of growth"].values)[:2])
    assert figures == pytest.approx(tuple(growth[title.lower().replace(" ", "_")] for title in titles), abs=0.999)
    assert titles[-3:] == ("Other change", "Final population", "Published final population")
    assert ("Model", "cohort") in book["Notes"].values


@pytest.mark.parametrize("limit", ["ROWS", "COLUMNS", "CHARACTERS"])
def test_too_much_for_a_sheet_is_refused(done, cli, monkeypatch, limit):
    monkeypatch.setattr(sheets, f"MOST_{limit}", 4)
    before = contents(done.folder)
    result = cli("export", "--out", "big.xlsx")
    assert result.status == 2
    assert limit.lower() in result.err
    assert contents(done.folder) == before


def test_only_a_whole_export_replaces_the_last(done, monkeypatch):
    lake = done.folder / "lake"
    for run in (1, 2):
        popaccounts.export(lake, format="parquet", db=done.db, run=run)
    assert [path.name for path in (lake / "v_cells").iterdir()] == ["run_id=2"]
    before = contents(done.folder)

    def disk_full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(parquet, "_split", disk_full)
    with pytest.raises(popaccounts.PopAccountsError, match="No space left"):
        popaccounts.export(lake, format="parquet", db=done.db)
    assert contents(done.folder) == before
    (lake / "v_cells/mine.txt").write_text("mine")
    with pytest.raises(popaccounts.InputError, match=r"mine\.txt"):
        popaccounts.export(lake, format="parquet", db=done.db)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--format csv --out mine", "did not write"),
        ("--format csv --out .", "current one"),
        ("--format csv --out accounts.duckdb", "needs a folder"),
        ("--format csv --out nowhere/tables", "does not exist"),
        ("--format parquett --out lake", "Did you mean 'parquet'"),
        ("--format xlsx --out accounts.duckdb", "end in .xlsx"),
        ("--out mine/budget.xlsx", "left alone"),
        ("--out both.xlsx --run 1 --run 2", "one run"),
        ("--out lake", "Give --format"),
    ],
)
def test_mistakes_change_nothing(done, cli, arguments, message):
    (done.folder / "mine").mkdir()
    openpyxl.Workbook().save(done.folder / "mine/budget.xlsx")
    before = contents(done.folder)
    result = cli("export", *arguments.split())
    assert result.status == 2
    assert message in result.err
    assert contents(done.folder) == before


def add_sheet(path):
    book = openpyxl.load_workbook(path)
    book.create_sheet("Mine")
    book.save(path)


def change_a_part(path):
    """Keeps the author, the dates and the comment."""
    with ZipFile(shutil.copy(path, path.with_suffix(".zip"))) as old, ZipFile(path, "w") as new:
        new.comment = old.comment
        for part in old.infolist():
            new.writestr(part, old.read(part).replace(b"existed", b"EXISTED"))


def export_of_earlier_release(path):
    with xlsxwriter.Workbook(path, {"constant_memory": True}) as book:
        book.set_properties({"author": "popaccounts"})


@pytest.mark.parametrize(("is_old", "edit"), [(False, add_sheet), (False, change_a_part), (True, add_sheet)])
def test_a_workbook_that_a_script_changed_is_left_alone(done, cli, is_old, edit):
    path = done.folder / "accounts.xlsx"
    export_of_earlier_release(path)
    assert cli("export", "--out", path, "--run", 1).status == 0
    if is_old:
        export_of_earlier_release(path)
    edit(path)
    before = path.read_bytes()
    assert "edited since" in cli("export", "--out", path).err
    assert path.read_bytes() == before


def test_a_file_that_was_edited_to_the_same_size_is_left_alone(done, cli):
    export = ["export", "--format", "csv", "--out", "tables", "--run", 1]
    cli(*export)
    sizes = {path.name: path.stat().st_size for path in (done.folder / "tables").glob("*.csv")}
    (done.folder / "tables/_popaccounts_export.json").write_text(json.dumps(sizes))  # As earlier releases wrote it.
    assert cli(*export).status == 0
    path = done.folder / "tables/v_cells.csv"
    path.write_bytes(path.read_bytes().replace(b"1966", b"1967"))
    assert "v_cells.csv" in cli(*export).err


def test_only_our_own_abandoned_scratch_folders_are_removed(tmp_path):
    abandoned, foreign = tmp_path / ".lake.abcd1234.partial", tmp_path / ".film.abcd1234.partial"
    with folder_beside(tmp_path / "lake") as in_use:
        abandoned.mkdir()
        foreign.mkdir()
        with folder_beside(tmp_path / "lake"):
            assert (in_use.exists(), abandoned.exists(), foreign.exists()) == (True, False, True)
