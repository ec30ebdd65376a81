"""A file that is read in blocks must give what it gives when read whole."""

import shutil
from itertools import accumulate

import pytest

import popaccounts
from popaccounts.benchmark.country import Country
from popaccounts.reading import blocks
from popaccounts.reading.spool import Spool
from popaccounts.study.folder import read_study

BLOCK = 15_000


@pytest.fixture(scope="module")
def country(tmp_path_factory):
    return Country(regions=5, periods=3).write(tmp_path_factory.mktemp("blocks") / "country")


def outcome(folder, settings):
    try:
        study, _ = read_study(folder, settings)
    except popaccounts.InputError as error:
        return str(error), False
    table = study.tables["migration"]
    rows = sorted(
        row for part in table.parts() for row in zip(*(c.tolist() for c in part.columns().values()), strict=True)
    )
    said = study.how, study.timings, [note for note in study.notes if "multiplied" in note]
    return (rows, len(table), study.slices("migration"), study.checksum, said), isinstance(table, Spool)


def at(line, text):
    return lambda lines: [*lines[:line], text, *lines[line:]]


def everywhere(old, new):
    return lambda lines: [line.replace(old, new) for line in lines]


def one_period_for_all_sexes(lines):
    return [
        line.replace("female", "all") if "2021-2022" in line else line
        for line in lines
        if "22,R" not in line or "female" in line
    ]


def bare_total_after_the_first_block(lines):
    ends = accumulate(len(line) + 1 for line in lines[1:])
    return at(next(line for line, end in enumerate(ends, 1) if end > BLOCK), "2020-2021,Total,,,," + "0" * 40)(lines)


EDITS = {
    "as written": (list, {}, True),
    "periods mixed": (lambda lines: [lines[0], *sorted(lines[1:], key=lambda line: line[10:])], {}, True),
    "from Windows": (lambda lines: ["\ufeff" + lines[0] + "\r", *(line + "\r" for line in lines[1:])], {}, True),
    "semicolons": (everywhere(",", ";"), {}, True),
    "empty lines": (lambda lines: [*at(700, "")(lines), "", ""], {}, True),
    "a diagonal": (at(700, "2020-2021,R0001,R0001,male,5,9"), {}, True),
    "a suppressed value": (at(700, "2020-2021,R0001,R0001,male,5,.."), {"missing": "zero"}, True),
    "own labels": (everywhere("female", "Kvinnor"), {"relabel": {"sex": {"Kvinnor": "female"}}}, True),
    "a scale": (list, {"scale": 0.5}, True),
    "in thousands": (lambda lines: [lines[0] + ",unit", *(line + ",THS" for line in lines[1:])], {}, True),
    "thousands in the header": (everywhere("count", "count (thousands)"), {}, True),
    "thousands far down": (
        lambda lines: [lines[0] + ",UNIT_MULT", *(f"{line},{3 * (n > 700)}" for n, line in enumerate(lines[1:]))],
        {},
        False,
    ),
    "a row of units": (at(1, ",,,,,thousands"), {}, False),
    "wide digits": (everywhere("2021", "\uff12\uff10\uff12\uff11"), {}, True),
    "a title": (at(0, "Migrants"), {}, False),
    "a footnote": (lambda lines: [*lines, "", "Source: synthetic"], {}, False),
    "a repeat far away": (lambda lines: [*lines, lines[1]], {}, False),
    "an unknown region": (at(700, "2020-2021,R0001,R9,male,5,9"), {}, False),
    "a decimal comma": (at(700, '2020-2021,R0001,R0001,male,5,"9,5"'), {}, False),
    "a lone carriage return": (at(300, "2020-2021,R0001,R0001,male,5,9\r2020-2021,R0002,R0002,male,5,9"), {}, False),
    "a total over periods": (at(700, "total,R0001,R0002,male,5,1e6"), {}, False),
    "totals alone in one period": (one_period_for_all_sexes, {}, False),
    "totals alone on the diagonal": (at(700, "2023-2024,R0001,R0001,all,5,9"), {}, False),
    "a bare total that ends a block": (bare_total_after_the_first_block, {"totals": "ignore"}, False),
    "a filter": (list, {"exclude": {"age": "5"}}, False),
}


@pytest.mark.parametrize("edit", EDITS)
def test_blocks_give_the_same_rows_or_the_same_message(edit, country, tmp_path, monkeypatch):
    change, declared, in_blocks = EDITS[edit]
    folder = shutil.copytree(country, tmp_path / "country")
    lines = (folder / "migration.csv").read_text().splitlines()
    (folder / "migration.csv").write_bytes("\n".join([*change(lines), ""]).encode())
    settings = {f"tables.migration.{key}": value for key, value in declared.items()}
    whole, _ = outcome(folder, settings)
    monkeypatch.setattr(blocks, "BLOCK_BYTES", BLOCK)
    assert outcome(folder, settings) == (whole, in_blocks)


def test_a_run_from_blocks_has_the_same_cells_and_says_what_it_left_out(country, work, monkeypatch):
    folder = shutil.copytree(country, work.folder / "country")
    with (folder / "migration.csv").open("a") as file:
        file.write("2021-2022,R0001,R0001,male,5,9\n")
    whole = work.run(folder)
    monkeypatch.setattr(blocks, "BLOCK_BYTES", BLOCK)
    streamed = work.run(folder, {"name": "streamed"})
    assert work.cells(streamed) == work.cells(whole)
    assert any(note.startswith("migration.csv, 2021-2022: 1 rows from a region to itself") for note in streamed.notes)
    assert popaccounts.verify(db=work.db).passed
