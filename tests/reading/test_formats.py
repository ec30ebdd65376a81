"""From the bytes of each format to a grid of text."""

import csv
import datetime
import gzip
import io
import subprocess
import sys

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st

from popaccounts.errors import InputError
from popaccounts.reading.formats import delimited, limits
from popaccounts.reading.formats.frames import frame_grid
from popaccounts.reading.formats.reader import read_bytes, read_grid

TABLE = [["region", "count"], ["Örebro", "1,5"], ["01001", "2,25"], ["NA", "3,5"]]
PX = """CHARSET="ANSI";
CODEPAGE="windows-1250";
STUB="region";
STUB[da]="omraade";
HEADING="year";
VALUES("region")="Łódź; city","Long "
"name";
VALUES("year")="2001","2002";
DATA=
1 2.5
".." 4;
""".encode("windows-1250")


def rows(grid):
    return [list(row) for row in zip(*(column.to_pylist() for column in grid.columns), strict=True)]


def written(table, delimiter=",", ending="\n"):
    csv.writer(text := io.StringIO(), delimiter=delimiter, lineterminator=ending).writerows(table)
    return text.getvalue()


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, table in sheets.items():
        sheet = book.create_sheet(name)
        for row in table:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def parquet(**columns):
    pyarrow.parquet.write_table(pa.table(columns), content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(("delimiter", "ending"), [(",", "\n"), (";", "\r\n"), ("\t", "\r")])
def test_text_however_saved(encoding, delimiter, ending):
    content = f"Deaths, by region; all{ending * 2}{written(TABLE, delimiter, ending)}".encode(encoding)
    for saved in (content, gzip.compress(content)):
        grid = read_grid(saved, "f")
        assert rows(grid)[1:] == TABLE
        assert grid.lines.tolist() == [1, 3, 4, 5, 6]
        assert ("Windows-1252" in grid.description) == (encoding == "cp1252")


def test_a_declared_delimiter_and_encoding():
    grid = read_grid("sep=|\r\na|b\r\nŁ|1\r\n".encode("cp1250"), "f", encoding="cp1250")
    assert (rows(grid), grid.lines.tolist()) == ([["a", "b"], ["Ł", "1"]], [2, 3])


def test_odd_quotes_in_titles_and_notes():
    grid = read_grid(b'"Title" 1 2\n"Open\na,b,c\n"x\ny",1,2\nz,3\n"Note', "f")
    assert [row[0] for row in rows(grid)] == ["Title 1 2", "Open", "a", "x\ny", "z", "Note"]
    assert grid.lines.tolist() == [1, 2, 3, 4, 6, 7]


@pytest.mark.parametrize("odd", ["a,b,1", "", ",,", "short", '"x\ny",b,1', "a,b,c,d", 'a, "b",1'])
@pytest.mark.parametrize("place", [50, 98, 99, 200, 300, 301])
def test_large_files_keep_their_rows_and_lines(odd, place):
    records = ["Title", *(f"r{number},s,{number}" for number in range(398)), "A note,with,four,fields"]
    records.insert(place, odd)
    reader = csv.reader(io.StringIO(text := "\n".join(records)), skipinitialspace=True)
    expected = {reader.line_num - "".join(row).count("\n"): [*row, "", "", ""][:4] for row in reader if any(row)}
    grid = read_grid(text.encode(), "f")
    assert dict(zip(grid.lines.tolist(), rows(grid), strict=True)) == expected


def test_a_large_file_with_a_title_is_read_in_bulk(monkeypatch):
    sizes, by_line = [], delimited._by_line
    monkeypatch.setattr(delimited, "_by_line", lambda *a, **k: sizes.append(len(a[0])) or by_line(*a, **k))
    assert read_grid(b"Title\n\na,b\n" + b"x,1\n" * 9000 + b"\nNote\n", "f").lines[-1] == 9005
    assert sum(sizes) < 1000


def test_the_bulk_path_never_looks_for_pandas():
    script = """
import sys
from popaccounts.reading.formats.reader import read_grid
from popaccounts.reading.parsing.numbers import parse_numbers
sys.addaudithook(lambda event, details: event == "import" and print(details[0]))
parse_numbers(read_grid(b"a;b\\n" + b"x;1,5\\n\\n" * 900, "f").columns[1].dictionary, None, ";", True)
"""
    assert (
        "pandas" not in subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout.decode()
    )


@pytest.mark.parametrize(
    ("content", "line", "words"),
    [
        (b'a,b,c\n"x,1,2\ny,3,4\n', 2, "quotation"),
        (b'a,b,c\n"x,1,2\ny",3,4\n', 2, "quotation"),
        (b"a,b\n" + b"x,1\n" * 300 + b'x,"1\n' + b"x,1\n" * 100, 302, "quotation"),
        (b"\n , \n", 1, "empty"),
        (b"a,b\n\xc3\xa9,1\n\xe9,2\n", 3, "starts as UTF-8"),
        (gzip.compress(b"a,b\n1,2\n")[:-5], None, "gzip"),
        (b"PK\x03\x04 no", None, "workbook"),
        (b"PAR1\0", None, "Parquet"),
        (b"<!DOCTYPE html>", 1, "web page"),
        (PX.replace(b" 4;", b";"), 9, "has 3 values"),
        (PX.replace(b"DATA=", b'KEYS("region")=VALUES;DATA='), None, "KEYS"),
    ],
    ids=lambda value: "file" if isinstance(value, bytes) else None,
)
def test_refusals(content, line, words):
    with pytest.raises(InputError, match=words) as caught:
        read_grid(content, "f")
    assert caught.value.problems[0].line == line


def test_xlsx():
    table = [[], [None, "age", "n"], [None, datetime.date(2024, 5, 9), 3.0], [], [None, "#REF!", 1.234]]
    grid = read_grid(xlsx(Remarks=[["Prose"]], Figures=table), "f")
    assert rows(grid) == [["age", "n"], ["2024-05-09", "3"], ["#REF!", "1.234"]]
    assert (grid.lines.tolist(), grid.decimal) == ([2, 3, 5], ".")
    assert "'Figures'" in grid.description


def test_stored_numbers_beside_typed_ones_keep_their_meaning():
    for grid in (read_grid(xlsx(A=[["n"], [1.234], ["0,5"]]), "f"), frame_grid({"n": [1.234, "0,5"]}, "f")):
        assert (rows(grid), grid.decimal) == ([["n"], ["1.2340"], ["0,5"]], None)


def test_several_sheets_of_data_need_a_choice():
    content = xlsx(Men=[["n"], [1]], Women=[["n"], [2]])
    assert rows(read_grid(content, "f", sheet="women")) == [["n"], ["2"]]
    for sheet in (None, "Both"):
        with pytest.raises(InputError, match="'Men', 'Women'"):
            read_grid(content, "f", sheet=sheet)


def test_xls():
    book = xlwt.Workbook()
    sheet = book.add_sheet("A")
    sheet.write(1, 0, "01001")
    sheet.write(1, 1, 12.0)
    book.save(content := io.BytesIO())
    grid = read_grid(content.getvalue(), "f")
    assert (rows(grid), grid.lines.tolist()) == ([["01001", "12"]], [2])


def test_parquet_and_frames():
    columns = {"code": ["01", None], "n": [2.0, float("nan")], "day": [datetime.datetime(2011, 1, 1)] * 2}
    for grid in (read_grid(parquet(**columns), "f"), frame_grid(columns, "f"), frame_grid(pa.table(columns), "f")):
        assert rows(grid) == [["code", "n", "day"], ["01", "2", "2011-01-01"], ["", "", "2011-01-01"]]
        assert (grid.lines.tolist(), grid.decimal) == ([1, 2, 3], ".")
    for wrong in (5, {}, {"a": [1], "b": [1, 2]}, {"a": [[1]]}):
        with pytest.raises(InputError):
            frame_grid(wrong, "f")


def test_categories_as_polars_holds_them():
    column = pa.DictionaryArray.from_arrays(pa.array([1, 0], pa.uint32()), pa.array(["A", "B"], pa.string_view()))
    assert rows(frame_grid(pa.table({"region": column}), "f")) == [["region"], ["B"], ["A"]]


def test_named_index_levels_become_columns():
    frame = pd.DataFrame({"region": ["A", "B"], 2001: [1, 2]})
    for given_frame in (frame, frame.set_index("region")):
        assert rows(frame_grid(given_frame, "f")) == [["region", "2001"], ["A", "1"], ["B", "2"]]


def test_pc_axis():
    grid = read_grid(PX, "f")
    assert rows(grid) == [
        ["region", "year", "value"],
        ["Łódź; city", "2001", "1"],
        ["Łódź; city", "2002", "2.5"],
        ["Long name", "2001", ".."],
        ["Long name", "2002", "4"],
    ]
    assert grid.lines.tolist() == [1, 10, 10, 11, 11]


def test_eurostat_tsv():
    grid = read_grid(b"sex,geo\\time\t2008 \t2009 \nF,AL\t1136778 b\t: c\nM,AL\t: \t5 \n", "f")
    assert rows(grid) == [["sex", "geo", "2008", "2009"], ["F", "AL", "1136778", ":"], ["M", "AL", ":", "5"]]
    assert "2 values" in grid.description


def test_only_sdmx_labels_are_reduced_to_codes():
    content = b"DATAFLOW,SEX: Sex,OBS_VALUE\nA:B(1.0),F: Female,5\n"
    assert rows(read_grid(content, "f")) == [["DATAFLOW", "SEX", "OBS_VALUE"], ["A:B(1.0)", "F", "5"]]
    assert rows(read_grid(content.replace(b"DATAFLOW", b"a"), "f"))[1][1] == "F: Female"


@pytest.mark.parametrize("limit", ["UNPACKED_BYTES", "ROWS", "COLUMNS", "CELLS"])
def test_limits(monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    monkeypatch.setattr(limits, "SHEET_CELLS", limits.CELLS)
    for content in (gzip.compress(b"a,b\n1,2\n"), gzip.compress(PX), xlsx(A=TABLE), parquet(a=[1, 2], b=[3, 4])):
        with pytest.raises(InputError, match="limit"):
            read_grid(content, "f")


def test_an_oversize_file_is_refused(monkeypatch, tmp_path):
    monkeypatch.setattr(limits, "FILE_BYTES", 3)
    (path := tmp_path / "f.csv").write_text("a,b\n")
    with pytest.raises(InputError, match="has 4 bytes"):
        read_bytes(path, "f.csv")


@given(
    st.sampled_from([b"", b"\x1f\x8b", b"PK\x03\x04", b"\xff\xfe", b"a,b\\time\t", PX[:60], PX[:-9]]),
    st.binary(max_size=30) | st.text('a1,;\t"\r\n =', max_size=30).map(str.encode),
)
def test_any_bytes_give_a_grid_or_a_refusal(start, rest):
    try:
        grid = read_grid(start + rest, "f")
    except InputError as error:
        assert error.problems[0].remedy
    else:
        assert len(rows(grid)) == len(grid.lines)


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("ons_matrix.csv", {"E12000008", "107,490"}),
        ("statcan_matrix.csv", {"2,648"}),
        ("korea_flows.xlsx", {"11 Seoul", "26 Busan", "13209"}),
        ("sweden_deaths.csv", {"04 Södermanland county", "41"}),
        ("eurostat.tsv", {"AL01", "848059"}),
        ("eurostat_sdmx.csv.gz", {"AL01", "F", "2012", "427466"}),
        ("greenland_population.px", {"Total", "0", "2023", "747"}),
    ],
)
def test_published_files(real_studies, name, cells):
    grid = read_grid(read_bytes(real_studies.parent / "office_files" / name, name), name)
    assert any(cells <= set(row) for row in rows(grid))
