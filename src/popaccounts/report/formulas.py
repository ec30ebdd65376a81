"""Keeps text in a CSV file from being run as a formula by a spreadsheet, by putting an apostrophe in front of it."""

import pyarrow as pa
import pyarrow.compute as pc

# Spreadsheets run such text as a formula, even in quotes.
FORMULA = r"^(\s*[=+\-@]|[\t\r])"


def neutralised(column: pa.ChunkedArray) -> tuple[pa.ChunkedArray, int]:
    """The column with an apostrophe before each text like '=A1', and how many got one. Numbers are left as they are."""
    kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
    if not (pa.types.is_string(kind) or pa.types.is_large_string(kind)):
        return column, 0
    texts = column.cast(kind)
    count = pc.sum(pc.match_substring_regex(texts, FORMULA)).as_py() or 0
    return pc.replace_substring_regex(texts, FORMULA, r"'\1", max_replacements=1) if count else column, count
