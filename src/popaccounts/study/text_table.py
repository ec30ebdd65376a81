"""A CSV file as columns of text, with the line on which each row stands."""

import csv
import io
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.csv

from popaccounts.errors import InputError, Problem
from popaccounts.model.arrays import Array, Ints

LABELS = pa.dictionary(pa.int32(), pa.string())


@dataclass(frozen=True)
class TextTable:
    """Columns are dictionary-encoded, so that each distinct text is parsed once."""

    file: str
    columns: dict[str, pa.DictionaryArray]
    lines: Ints

    def texts(self, name: str) -> tuple[list[str], Ints]:
        """A column's distinct texts, and which of them each row has."""
        column = self.columns[name]
        return column.dictionary.to_pylist(), as_numpy(column.indices)

    def cells(self, name: str) -> list[str]:
        return [text.strip() for text in self.columns[name].to_pylist()]


def as_numpy(array: pa.Array) -> Array:
    """Without `to_numpy`, which spends half a second importing pandas where that is installed."""
    return np.from_dlpack(array)


def read_csv(content: bytes, file: str) -> TextTable:
    content = content.removeprefix(b"\xef\xbb\xbf")
    return _read_in_bulk(content, file) or _read_by_line(content, file)


def _read_in_bulk(content: bytes, file: str) -> TextTable | None:
    """Only where every line is one row, so that line numbers follow from row numbers."""
    try:
        header = _header(next(csv.reader([content[: content.index(b"\n")].decode()])), file)
        table = pyarrow.csv.read_csv(
            pa.py_buffer(content),
            pyarrow.csv.ReadOptions(column_names=header, skip_rows=1, block_size=1 << 23),
            convert_options=pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(header, LABELS)),
        )
    except (ValueError, csv.Error, pa.ArrowException):
        return None
    if table.num_rows != content.count(b"\n") - content.endswith(b"\n") or not table.num_rows:
        return None
    columns = {name: table[name].unify_dictionaries().combine_chunks() for name in header}
    if all("" in column.dictionary.to_pylist()[:10000] for column in columns.values()):
        return None
    return TextTable(file, columns, np.arange(2, table.num_rows + 2, dtype=np.int32))


def _read_by_line(content: bytes, file: str) -> TextTable:
    reader = csv.reader(io.StringIO(_decode(content, file), newline=""), strict=True)
    header: list[str] = []
    rows, lines, problems = [], [], []
    line = 1
    try:
        for row in reader:
            if not any(cell.strip() for cell in row):
                pass
            elif not header:
                header = _header(row, file)
            elif len(row) == len(header):
                rows.append(row)
                lines.append(line)
            else:
                message = f"The row has {len(row)} fields, but the header has {len(header)}."
                remedy = "Give every column one value, and put quotes around any that holds a comma."
                problems.append(Problem(file, line, message, remedy))
            line = reader.line_num + 1
    except csv.Error as error:
        problems.append(Problem(file, line, f"The row cannot be read: {error}.", "Check its quotation marks."))
    if not header and not problems:
        problems.append(Problem(file, 1, "The file is empty.", "Give it a header row, or remove it."))
    if problems:
        raise InputError(problems)
    columns = {
        name: pa.array([row[position] for row in rows], pa.string()).dictionary_encode()
        for position, name in enumerate(header)
    }
    return TextTable(file, columns, np.array(lines, np.int32))


def _decode(content: bytes, file: str) -> str:
    position = content.find(b"\0")
    if position < 0:
        try:
            return content.decode()
        except UnicodeDecodeError as error:
            position = error.start
    line = content.count(b"\n", 0, position) + 1
    raise InputError([Problem(file, line, "The file is not UTF-8 text.", "Save it as 'CSV UTF-8'.")])


def _header(cells: list[str], file: str) -> list[str]:
    names = [cell.strip().casefold() or f"column {number}" for number, cell in enumerate(cells, 1)]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError([Problem(file, 1, f"Two columns are named '{repeated[0]}'.", "Remove or rename one.")])
    return names
