"""Small files that stand for huge tables are refused before they are laid out, and large tables are still read."""

import gzip
import io
import json
import struct
import tracemalloc
import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest
import xlsxwriter

import popaccounts
from popaccounts.reading.formats import limits, unpacking
from popaccounts.reading.formats.reader import read_grid

TABLE = b"year,region,count\n" + b"".join(b"2020,R%d,%d\n" % (row, row) for row in range(1000))


@pytest.fixture
def refusal(tmp_path):
    """The message for a file, which must come before Python has taken 100 MB."""

    def read(content):
        (tmp_path / "table").write_bytes(content)
        read_table = popaccounts.read_table
        tracemalloc.start()
        try:
            with pytest.raises(popaccounts.InputError) as refused:
                read_table(tmp_path / "table", "population")
            assert tracemalloc.get_traced_memory()[1] < 100e6
        finally:
            tracemalloc.stop()
        return str(refused.value)

    return read


def zipped(content, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", method) as archive:
        archive.writestr("table.csv", content)
    return packed.getvalue()


def parquet(table, **options):
    pyarrow.parquet.write_table(pa.table(table), content := io.BytesIO(), store_schema=False, **options)
    return content.getvalue()


def workbook(cells):
    with xlsxwriter.Workbook(content := io.BytesIO(), {"in_memory": True}) as book:
        sheet, bold = book.add_worksheet(), book.add_format({"bold": True})
        for (row, column), value in cells.items():
            sheet.write(row, column, value, bold)
    return content.getvalue()


def test_gzip_is_measured_without_being_kept(refusal, monkeypatch):
    monkeypatch.setattr(unpacking, "KEPT_BYTES", 1000)
    assert "400 times its size" in refusal(gzip.compress(b"x" * 5_000_000) * 60)
    monkeypatch.setattr(limits, "PACKING", 10**6)
    assert "50,000,000 rows" in refusal(gzip.compress(b"1,2\n" * 1_000_000) * 500)


def test_a_zip_file_is_refused_from_its_sizes(refusal):
    assert "400 times its size" in refusal(zipped(b"x" * 11_000_000))


@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_a_member_that_is_larger_than_it_claims(refusal, method):
    content = zipped(b"x" * 2_000_000, method).replace(struct.pack("<I", 2_000_000), struct.pack("<I", 100))
    assert "damaged" in refusal(content)


@pytest.mark.parametrize("pack", [gzip.compress, zipped, lambda table: zipped(table, zipfile.ZIP_BZIP2)])
def test_a_table_that_takes_two_passes_is_read_whole(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(unpacking, "KEPT_BYTES", 1000)
    monkeypatch.setattr(unpacking, "PIECE_BYTES", 300)
    (tmp_path / "table").write_bytes(pack(TABLE))
    assert popaccounts.read_table(tmp_path / "table", "population")["value"].to_pylist() == list(range(1000))


def test_a_label_in_parquet_counts_for_every_row(refusal):
    labels = pa.DictionaryArray.from_arrays(np.zeros(30_000, np.int32), ["x" * 100_000])
    assert "limit of 2,000,000,000 bytes" in refusal(parquet({"region": labels}))


@pytest.mark.parametrize("encoding", [None, "PLAIN", "DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"])
def test_parquet_text_however_stored(encoding):
    options = {"use_dictionary": False, "column_encoding": {"region": encoding}} if encoding else {}
    content = parquet({"region": ["B", None, "A", "B", ""], "count": [1, 2, 3, 4, 5]}, row_group_size=2, **options)
    assert read_grid(content, "f").columns[0].to_pylist() == ["region", "B", "", "A", "B", ""]


def test_a_lack_of_memory_is_not_called_damage(cli, tmp_path, monkeypatch):
    def fail(*arguments, **options):
        raise pa.ArrowMemoryError("malloc of size 64 failed")

    (tmp_path / "table.parquet").write_bytes(parquet({"count": [1]}))
    monkeypatch.setattr(pyarrow.parquet.ParquetFile, "iter_batches", fail)
    status, _, said = cli("check", "table.parquet")
    assert (status, "not enough memory" in said) == (1, True)


def test_sheets_that_would_fill_the_memory(refusal):
    assert "1,000,000 rows and 49 columns" in refusal(workbook({(0, 0): "region", (999_999, 48): 1}))
    assert "400 times" in refusal(workbook({(row, 0): "x" * 30_000 for row in range(2000)}))


def test_a_far_cell_with_only_a_format_takes_no_room():
    content = workbook({(0, 0): "region", (1, 0): "x" * 30_000, (1_000_000, 16_000): None})
    assert read_grid(content, "f").lines.tolist() == [1, 2]


def test_cubes_that_declare_a_huge_size(refusal):
    dimensions = {name: {"category": {"index": [f"c{code}" for code in range(360)]}} for name in "abc"}
    cube = {"id": list(dimensions), "size": [360] * 3, "dimension": dimensions}
    assert "46,656,000 rows" in refusal(json.dumps(cube | {"value": {"0": 1}}).encode())
    assert "call for 46,656,000" in refusal(json.dumps(cube | {"value": [1]}).encode())
    names = [f'"v{number}"' for number in range(15_000)]
    values = "".join(f'VALUES({name})="1","2";' for name in names)
    assert "over 10^15 rows" in refusal(f"STUB={','.join(names)};{values}DATA=1;".encode())


def test_one_very_long_line_among_short_ones(refusal):
    assert "over 99%" in refusal(b"region,count" + b",x" * 19_000 + b"\n" + b"A,1\n" * 19_000)


def test_json_beyond_what_python_reads(refusal):
    assert "nested too deeply" in refusal(b'{"a":' * 100_000)
    assert "line 2: A number has too many digits" in refusal(b'{"value":\n[' + b"9" * 5000 + b"]}")
