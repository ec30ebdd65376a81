"""From columns of text to checked rows, with every problem and the line that it is on."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute

from popaccounts.errors import Problem, some, suggest
from popaccounts.model.ages import ALL, BORN
from popaccounts.model.arrays import Array, Flags, Floats, combine, group
from popaccounts.model.codes import EXTERNAL, FinalState, InitialState, Sex, Side
from popaccounts.study.labels import LabelError, parse_age, parse_code, parse_period, parse_sex, parse_side, parse_year
from popaccounts.study.tables import ANY, EXTERNAL_CODE, STOCK_TABLES, Rows, TableSpec
from popaccounts.study.text_table import TextTable, as_numpy

MOST_LISTED = 50
"""Problems of one kind in one column. The rest are counted."""

LARGEST = 1e15
"""Beyond this, sums of doubles lose whole people."""

NUMBER = r"^[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,2})?$"

NOT_KEYS = ("line", "value", "is_rate")


class TableParser:
    """Parses one table. Rows with a faulty label are left out of the result."""

    def __init__(self, spec: TableSpec, text: TextTable, zones: list[str]) -> None:
        self.spec, self.text = spec, text
        self.zones = {code: zone for zone, code in enumerate(zones)}
        self.problems: list[Problem] = []
        self.notes: list[str] = []
        self.usable = np.ones(len(text.lines), bool)

    def parse(self) -> Rows | None:
        if not self._has_columns():
            return None
        years = self._years()
        origin, destination, died = self._places()
        value, is_rate = self._values()
        rows = Rows(
            self.text.lines,
            (years // 10000).astype(np.int16),
            (years % 10000).astype(np.int16),
            self.labels("sex", parse_sex, np.int8, Sex.ALL),
            self.labels("age", self._age, np.int32, ALL.id),
            self.labels("initial_state", self._initial_state, bool, False),
            origin,
            destination,
            died,
            is_rate,
            value,
        ).take(self.usable)
        if self.spec.name == "accounts":
            rows = rows.with_columns(born=rows.born | (rows.age == BORN.id))
        return self._without_diagonal(self._without_repeats(rows))

    def labels(
        self, column: str, parse: Callable[[str], int], dtype: type, absent: Any = None, blank: int | None = None
    ) -> Any:
        """A column parsed into codes, or `absent` if the table lacks it. Only `fixed_cells` may leave a `blank`."""
        if column not in self.text.columns or column not in self.spec.keys + self.spec.optional:
            return absent
        texts, which = self.text.texts(column)
        codes: Array = np.zeros(len(texts), dtype)
        faulty = np.zeros(len(texts), bool)
        before = len(self.problems)
        for position, text in enumerate(texts):
            if len(self.problems) - before >= MOST_LISTED:
                self._report(which >= position, f"The rest of '{column}' is not checked.", "Fix the above first.")
                faulty[position:] = True
                break
            try:
                is_blank = self.spec.name == "fixed_cells" and not text.strip()
                codes[position] = (absent if blank is None else blank) if is_blank else parse(text)
            except LabelError as error:
                faulty[position] = True
                self._report(which == position, error.message, error.remedy)
        if faulty.any():
            self.usable &= ~faulty[which]
        return codes[which]

    def _has_columns(self) -> bool:
        spec, present = self.spec, list(self.text.columns)
        extra = [name for name in present if name not in spec.keys + spec.optional + spec.values]
        missing = [name for name in spec.keys if name not in present]
        if spec.values and not any(name in present for name in spec.values):
            missing.append("' or '".join(spec.values))
        if not spec.keys and extra:
            # Every column is optional here, so a misspelt one would silently mean "all".
            remedy = suggest(extra[0], spec.optional) + f"The columns are {', '.join(spec.optional)}."
            self.problems.append(Problem(self.text.file, 1, f"Unknown column '{extra[0]}'.", remedy))
            return False
        if missing:
            wanted = ",".join((*spec.keys, *spec.optional[:2], *spec.values[:1]))
            remedy = f"The header reads '{some(present, 12)}'. It should be separated by commas, like {wanted}."
            message = "There is no column " + " and no ".join(f"'{name}'" for name in missing) + "."
            self.problems.append(Problem(self.text.file, 1, message, remedy))
        elif extra:
            self.notes.append(f"{self.text.file}: columns not used: {some(extra)}.")
        return not missing

    def _years(self) -> Array:
        column = "year" if "year" in self.spec.keys else "period"

        def packed(text: str) -> int:
            period = parse_year(text) if column == "year" else parse_period(text)
            return period.start * 10000 + period.end

        return self.labels(column, packed, np.int32, np.zeros(len(self.usable), np.int32), blank=0)

    def _age(self, text: str) -> int:
        age = parse_age(text)
        if age == BORN and self.spec.name in ("population", "mid_population", "births"):
            raise LabelError(f"The age 'born' has no meaning in {self.spec.name}.", "Give an age in years.")
        return age.id

    @staticmethod
    def _initial_state(text: str) -> int:
        return parse_code(text or "existed", InitialState, "an initial state")

    def _places(self) -> tuple[Any, Any, Any]:
        """The origin, the destination and the final state."""
        if "origin" in self.spec.keys + self.spec.optional:
            origin, destination = (self.labels(end, self._region, np.int32, ANY) for end in ("origin", "destination"))
            absent = ANY if self.spec.name == "fixed_cells" else FinalState.SURVIVED
            died = self.labels("final_state", lambda text: parse_code(text, FinalState, "a state"), np.int8, absent)
            return origin, destination, died
        region = self.labels("region", self._region, np.int32, EXTERNAL)
        if "side" in self.spec.keys:
            side = self.labels("side", parse_side, np.int8)
            is_row = side == Side.INITIAL
            return np.where(is_row, region, ANY), np.where(is_row, ANY, region), side == Side.DIED
        return (
            EXTERNAL if self.spec.name == "immigration" else region,
            EXTERNAL if self.spec.name == "emigration" else region,
            FinalState.SURVIVED,
        )

    def _region(self, text: str) -> int:
        code = text.strip()
        if code == EXTERNAL_CODE and (self.spec.is_flow or self.spec.name in STOCK_TABLES):
            remedy = "Put flows from and to the rest of the world in the immigration and emigration tables."
            raise LabelError(f"'{EXTERNAL_CODE}' is not one of the regions.", remedy)
        if code not in self.zones:
            remedy = "Correct it, or add the region to the stocks and to any regions table."
            raise LabelError(f"Unknown region '{code}'.", suggest(code, list(self.zones)[1:]) + remedy)
        return self.zones[code]

    def _values(self) -> tuple[Floats, Any]:
        present = [name for name in self.spec.values if name in self.text.columns]
        if not present:
            return np.zeros(len(self.usable)), False
        if len(present) == 1:
            return self._numbers(present[0], None), present[0] == "rate"
        has_count, has_rate = (self._filled(name) for name in present)
        self._report(has_count == has_rate, "A row needs a count or a rate, not both.", "Fill in just one.")
        return np.where(has_rate, self._numbers("rate", has_rate), self._numbers("count", has_count)), has_rate

    def _filled(self, column: str) -> Flags:
        texts, which = self.text.texts(column)
        return np.array([bool(text.strip()) for text in texts], bool)[which]

    def _numbers(self, column: str, wanted: Flags | None) -> Floats:
        encoded = self.text.columns[column]
        texts = pyarrow.compute.utf8_trim_whitespace(encoded.dictionary)
        numeric = pyarrow.compute.match_substring_regex(texts, NUMBER)
        numbers = np.full(len(texts), np.nan)
        numbers[as_numpy(numeric.cast(pa.int8())) > 0] = as_numpy(texts.filter(numeric).cast(pa.float64()))
        which = as_numpy(encoded.indices)
        for faulty, fault, remedy in (
            (np.isnan(numbers), "is not a number", "Write it like 1234.5, or 0 for none."),
            ((numbers < 0) & (not self.spec.signed), "is negative", "Only net_immigration may be below 0."),
            (np.abs(numbers) > LARGEST, "is too large", f"Values go up to {LARGEST:.0e}."),
        ):
            if faulty.any():
                rows = np.flatnonzero(faulty[which] & (True if wanted is None else wanted))
                self._list(rows, lambda row: f"The {column} '{texts[which[row]]}' {fault}.", remedy)  # noqa: B023
        return np.nan_to_num(numbers)[which]

    def _without_repeats(self, rows: Rows) -> Rows:
        key = combine(*(column for name, column in rows.columns().items() if name not in NOT_KEYS))
        if not (np.diff(np.sort(key)) == 0).any():
            return rows
        order, starts = group(key)
        first = np.empty(len(rows), np.intp)
        first[order] = np.repeat(order[starts], np.diff(starts, append=len(order)))
        repeats = first != np.arange(len(rows))
        original = dict(zip(rows.line[repeats].tolist(), rows.line[first[repeats]].tolist(), strict=True))
        keys = ", ".join(name for name in self.spec.keys + self.spec.optional if name in self.text.columns)
        self._list(
            np.searchsorted(self.text.lines, rows.line[repeats]),
            lambda row: f"The row repeats the key of line {original[self.text.lines[row]]} ({keys}).",
            "Remove one, or add them together.",
        )
        return rows.take(~repeats)

    def _without_diagonal(self, rows: Rows) -> Rows:
        if self.spec.name != "migration" or not (within := rows.origin == rows.destination).any():
            return rows
        self.notes.append(
            f"{self.text.file}: {within.sum():,} rows from a region to itself, adding up to "
            f"{rows.value[within].sum():,.6g}, are left out. Stayers are estimated."
        )
        return rows.take(~within)

    def _report(self, rows: Flags, message: str, remedy: str) -> None:
        """One problem for a fault that may stand on many lines."""
        if count := int(rows.sum()):
            more = f" The same on {count - 1:,} more lines." if count > 1 else ""
            self.problems.append(Problem(self.text.file, int(self.text.lines[rows.argmax()]), message + more, remedy))

    def _list(self, rows: Array, message: Callable[[int], str], remedy: str) -> None:
        file, lines = self.text.file, self.text.lines
        self.problems += [Problem(file, int(lines[row]), message(row), remedy) for row in rows[:MOST_LISTED]]
        if len(rows) > MOST_LISTED:
            more = f"{len(rows) - MOST_LISTED:,} more rows from here on have the same fault."
            self.problems.append(Problem(file, int(lines[rows[MOST_LISTED]]), more, remedy))
