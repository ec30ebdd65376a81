"""Turns columns of text into checked rows of codes and numbers.

Every kind of table ends in the same form, `Rows`: a period, sex, age, origin, destination and value. Each distinct
label is parsed once, however many rows have it. A fault does not stop the parser, but is recorded with its line, so
that one reading reports them all.
"""

import re
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from popaccounts.model.ages import ALL, BORN
from popaccounts.model.arrays import Array, Flags, Floats, Ints, has_any, is_constant, lookup
from popaccounts.model.codes import EXTERNAL, EXTERNAL_CODE, Component, FinalState, InitialState, Sex, Side, Triangle
from popaccounts.model.inputs import ANY, Rows
from popaccounts.reading.dates import TimeOfYear
from popaccounts.reading.declaration import TableSettings
from popaccounts.reading.formats.columns import integers
from popaccounts.reading.formats.grid import Decimal
from popaccounts.reading.labels import (
    LabelError,
    is_total,
    is_unknown,
    parse_age,
    parse_code,
    parse_component,
    parse_period,
    parse_sex,
    parse_side,
    parse_year,
)
from popaccounts.reading.parsing.cleaning import ALL_REGIONS, clean
from popaccounts.reading.parsing.complaints import MOST_LISTED, Complaints, merged_notes
from popaccounts.reading.parsing.numbers import LARGEST, parse_numbers
from popaccounts.reading.parsing.region_groups import GroupNames
from popaccounts.reading.parsing.regions import Region, other_spellings
from popaccounts.reading.parsing.remedies import for_non_numbers, for_unknown_regions
from popaccounts.reading.parsing.scaling import doubt_mixed_units, scaled
from popaccounts.reading.parsing.summing import remedy_for_repeats, with_parts
from popaccounts.reading.parsing.timing import dated, timings
from popaccounts.reading.parsing.triangles import (
    SPAN,
    UNSTATED,
    parse_birth_years,
    parse_triangle,
    with_ages_from_birth,
)
from popaccounts.reading.parsing.unknowns import UNKNOWN_AGE, UNKNOWN_REGION, UNKNOWN_SEX
from popaccounts.reading.shaping.text_table import TextTable, folded
from popaccounts.reading.specification import TableSpec


class _Stranger(LabelError):
    """A region that the study does not have. Its remedy is chosen once all such labels are known."""


class TableParser:
    """Parses one table of the kind `spec`, whose rows may name these `regions`.

    Rows with a faulty label are left out of the result. Afterwards `said` holds the problems and notes, and `how`
    describes any special formatting of the numbers. `timings` are the times of year that its labels show.
    """

    def __init__(self, spec: TableSpec, text: TextTable, own: TableSettings, regions: list[Region]) -> None:
        self.spec, self.text, self.own = spec, text, own
        self.zones = {EXTERNAL_CODE: EXTERNAL} | {region.code: zone for zone, region in enumerate(regions, 1)}
        self._regions = regions
        self._spellings = other_spellings(regions)
        self.said = Complaints(text.file, [part.file for part in text.parts])
        self.how: list[str] = []
        self.timings: set[TimeOfYear] = set()
        self.usable = np.ones(len(text.lines), bool)

    @cached_property
    def group_names(self) -> GroupNames:
        """The groups of regions that the numbers in the column `group_no` stand for."""
        return GroupNames(self._regions)

    def parse(self) -> Rows:
        """Return the table's detailed rows, with totals, repeats and missing values dealt with."""
        rows, spec, own = self.raw_rows(), self.spec, self.own
        if own.sum_over:
            rows = with_parts(rows, self.text.take(self.usable), spec, own, self.said)
        return clean(
            rows, spec, own, self.said, lambda: remedy_for_repeats(rows, self.text.take(self.usable), spec, own)
        )

    def raw_rows(self) -> Rows:
        """Return the rows as the file has them, still with their totals and repeats. A missing value is NaN."""
        if self.text.parts:
            return self._rows_of_parts()
        start, end = self._years()
        origin, destination, died = self._places()
        value, is_rate, is_probability = self._values()
        value = scaled(value, is_rate, self.text, self.spec, self.own.scale, self.said)
        self.timings = timings(self.text, self.own, self.said)
        rows = Rows(
            self.text.lines,
            start,
            end,
            self.labels("sex", self._sex, np.int8, Sex.ALL),
            self.labels("age", self._age, np.int32, ALL.id),
            self.labels("initial_state", self._initial_state, bool, False),
            origin,
            destination,
            died,
            is_rate,
            value,
            is_probability=is_probability,
            group_no=self.labels("group", lambda text: self.group_names.number(text), np.int32, 0),
        )
        rows = self._with_triangles(rows.with_columns(component=self.labels("component", parse_component, np.int8, 0)))
        if "final_state" in self.spec.keys:
            rows = rows.with_columns(born=rows.born | (rows.age == BORN.id))
        return rows

    def _rows_of_parts(self) -> Rows:
        """Each file is parsed on its own, as its units and its way of writing numbers may be its own."""
        parsers = [TableParser(self.spec, part, self.own, self._regions) for part in self.text.parts]
        parts = [parser.raw_rows() for parser in parsers]
        # A file without triangles holds totals over them only in the periods for which another file has them.
        if split := [np.unique(rows.start_year) for rows in parts if rows.triangle.any()]:
            for number, rows in enumerate(parts):
                if not rows.triangle.any():
                    are_totals = np.isin(rows.start_year, np.concatenate(split))
                    parts[number] = rows.with_columns(triangle=np.where(are_totals, Triangle.NONE, UNSTATED))
        self.usable = np.concatenate([parser.usable for parser in parsers])
        self.how = list(dict.fromkeys(how for parser in parsers for how in parser.how))
        self.timings = timings(self.text, self.own, self.said)
        self.said.notes += merged_notes([(parser.said.file, parser.said.notes) for parser in parsers], self.text.file)
        doubt_mixed_units(self.text, self.spec, self.own.scale, self.said)
        self.said.problems += [problem for parser in parsers for problem in parser.said.problems]
        return Rows.concat(parts).with_columns(line=self.text.lines[self.usable])

    def _with_triangles(self, rows: Rows) -> Rows:
        """The usable rows, with what the table says of their Lexis triangles or years of birth."""
        rows = rows.with_columns(triangle=self.labels("triangle", parse_triangle, np.int8, Triangle.NONE))
        born_in = self._birth_years(rows)
        if born_in is not None and not self._reads("age"):
            aged, alive = with_ages_from_birth(
                rows.take(self.usable), born_in[self.usable], UNKNOWN_AGE, self.own, self.said
            )
            self.usable[np.flatnonzero(self.usable)] = alive
            return aged.take(alive)
        if born_in is not None and (self.own.age in (None, "event") or not rows.triangle.any()):
            rows = rows.with_columns(triangle=born_in)
        if has_any(rows.triangle):
            # A total over ages often leaves the triangle blank.
            over_ages = (rows.triangle == UNSTATED) & (rows.age == ALL.id)
            rows = rows.with_columns(triangle=np.where(over_ages, np.int8(Triangle.NONE), rows.triangle))
        return rows.take(self.usable)

    def _birth_years(self, rows: Rows) -> Array | None:
        """The spans of years of birth, or None if the table has no column that tells cohorts apart by them."""
        if not self._reads("birth_year"):
            return None
        if not self.text.columns["birth_year"].compact().where(re.compile(r"[0-9]{4}").search).any():
            self.said.note("the column of cohorts holds no years of birth, and is not used.")
            return None
        born_in = self.labels("birth_year", parse_birth_years, np.int32)
        if Component.BIRTHS in self.spec.components and (born_in % SPAN >= rows.start_year)[born_in >= SPAN].all():
            self.said.note("the years of birth are those of the children, and are not used.")
            return None
        self.said.note("years of birth give the cohorts, with the periods taken as calendar years.")
        return born_in

    def _reads(self, column: str) -> bool:
        """Whether the table has this column of labels, and its rows are not added up over it."""
        is_label = column in self.spec.keys + self.spec.optional
        return is_label and column in self.text.columns and column not in map(folded, self.own.sum_over)

    def labels(
        self, column: str, parse: Callable[[str], int], dtype: type, absent: Any = None, blank: int | None = None
    ) -> Any:
        """Parse a column of labels into codes of `dtype`, shape (rows,). Returns `absent` if there is no such column.

        `parse` gives the code of one label. In a table where a blank label means "all", a blank gets the code
        `blank`, or `absent` if that is None.
        """
        if not self._reads(column):
            return absent
        texts, which = self.text.texts(column)
        codes: Array = np.zeros(len(texts), dtype)
        errors: dict[int, LabelError] = {}
        may_be_blank = self.spec.blank_means_all or (self.spec.has_groups and column in self.spec.optional)
        for position, text in enumerate(texts):
            try:
                is_blank = may_be_blank and not text.strip()
                codes[position] = (absent if blank is None else blank) if is_blank else parse(text)
            except LabelError as error:
                errors[position] = error
        if errors:
            self._report(errors, texts, which)
        return lookup(codes, which)

    def _report(self, errors: dict[int, LabelError], texts: list[str], which: Ints) -> None:
        """Record the faults of a column's labels, by position in `texts`, and mark their rows as unusable."""
        if strangers := [position for position, error in errors.items() if isinstance(error, _Stranger)]:
            labels, codes = [texts[position].strip() for position in strangers], list(self.zones)[1:]
            named = sum(not is_total(text) for text in texts)
            for position, remedy in zip(
                strangers, for_unknown_regions(labels, named, codes, self.spec.name), strict=True
            ):
                errors[position].remedy = remedy
        positions = list(errors)
        for position in positions[:MOST_LISTED]:
            self.said.once(self.text.lines[which == position], errors[position].message, errors[position].remedy)
        if rest := positions[MOST_LISTED:]:
            rows = np.isin(which, rest)
            first = errors[int(which[rows.argmax()])]
            self.said.once(self.text.lines[rows], first.message, first.remedy)
        self.usable &= ~np.isin(which, positions)

    def _years(self) -> tuple[Array, Array]:
        column, own = "year" if "year" in self.spec.keys else "period", self.own

        def packed(text: str) -> int:
            if is_total(text) and self.spec.is_flow:
                return 0
            period = (
                parse_year(dated(text, own))
                if column == "year"
                else parse_period(text, own.period_years, own.year == "ending")
            )
            return period.start * 10000 + period.end

        years = self.labels(column, packed, np.int32, np.zeros(len(self.usable), np.int32), blank=0)
        start, end = np.divmod(years[:1] if is_constant(years) else years, 10000)
        return np.broadcast_to(start.astype(np.int16), years.shape), np.broadcast_to(end.astype(np.int16), years.shape)

    def _sex(self, text: str) -> int:
        return UNKNOWN_SEX if self.spec.counts_people and is_unknown(text) else parse_sex(text)

    def _age(self, text: str) -> int:
        if is_unknown(text):
            return UNKNOWN_AGE
        age = parse_age(text)
        if age == BORN and not self.spec.has_infants:
            raise LabelError(f"The age 'born' has no meaning in {self.spec.name}.", "Give an age in years.")
        return age.id

    @staticmethod
    def _initial_state(text: str) -> int:
        return parse_code(text.strip() or "existed", InitialState, "an initial state")

    def _places(self) -> tuple[Any, Any, Any]:
        """The origin, the destination and the final state."""
        if "origin" in self.spec.keys + self.spec.optional:
            origin, destination = (self.labels(end, self._region, np.int32, ANY) for end in ("origin", "destination"))
            absent = ANY if self.spec.blank_means_all else FinalState.SURVIVED
            died = self.labels("final_state", lambda text: parse_code(text, FinalState, "a state"), np.int8, absent)
            return origin, destination, died
        region = self.labels("region", self._region, np.int32, ANY if self.spec.has_groups else EXTERNAL)
        if "side" in self.spec.keys:
            side = self.labels("side", parse_side, np.int8)
            is_row = side == Side.INITIAL
            return np.where(is_row, region, ANY), np.where(is_row, ANY, region), side == Side.DIED
        return (
            EXTERNAL if self.spec.components == (Component.IMMIGRATION,) else region,
            EXTERNAL if self.spec.components == (Component.EMIGRATION,) else region,
            FinalState.SURVIVED,
        )

    def _region(self, text: str) -> int:
        code = text.strip()
        code = code if code in self.zones else self._spellings.get(folded(code), code)
        if code not in self.zones and is_total(code) and not self.spec.selects_cells:
            return ALL_REGIONS
        if code not in self.zones and is_unknown(code) and self.spec.counts_people:
            return UNKNOWN_REGION
        if code == EXTERNAL_CODE and self.spec.counts_people:
            remedy = "Put flows from and to the rest of the world in the immigration and emigration tables."
            raise LabelError(f"'{EXTERNAL_CODE}' is not one of the regions.", remedy)
        if code not in self.zones:
            raise _Stranger(f"Unknown region '{code}'.", "")
        return self.zones[code]

    def _values(self) -> tuple[Floats, Any, Any]:
        """The values, which of them are no counts, and which of those are probabilities."""
        present = [name for name in self.spec.values if name in self.text.columns]
        if "probability" not in present:
            return *self._counts_or_rates(present), False
        present.remove("probability")
        if not present:
            return self._numbers("probability", None), True, True
        # A printed life table has both columns. The rate is the one that also closes the open group.
        chances = self._filled("probability") & ~self._filled(present[0]) & (present == ["rate"])
        if not chances.any():
            self.said.note(f"the probabilities are not used, as the table has {present[0]}s.")
            return *self._counts_or_rates(present), False
        return np.where(chances, self._numbers("probability", chances), self._numbers("rate", ~chances)), True, chances

    def _counts_or_rates(self, present: list[str]) -> tuple[Floats, Any]:
        if not present:
            return np.zeros(len(self.usable)), False
        if len(present) == 1:
            return self._numbers(present[0], None), present[0] == "rate"
        has_count, has_rate = (self._filled(name) for name in present)
        self.said.once(
            self.text.lines[has_count == has_rate], "A row needs a count or a rate, not both.", "Fill in just one."
        )
        return np.where(has_rate, self._numbers("rate", has_rate), self._numbers("count", has_count)), has_rate

    def _filled(self, column: str) -> Flags:
        return self.text.columns[column].where(str.strip)

    def _numbers(self, name: str, wanted: Flags | None) -> Floats:
        """Parse a column of values, shape (rows,), with NaN where one is missing.

        Faulty values are reported, but only in the `wanted` rows if those are given. Text that is no number becomes
        0.
        """
        column = self.text.columns[name].compact()
        texts, which = column.texts, column.which
        numbers = parse_numbers(texts, self.text.decimal, self.text.delimiter, whole=name == "count")
        missing = numbers.missing
        if self.own.marks:
            missing = missing | np.isin([text.strip() for text in texts.to_pylist()], self.own.marks)
        self.how += [numbers.description] * bool(numbers.description)
        values = np.where(missing, 0, numbers.values)
        decimal = f'Under [tables], give {self.spec.name} decimal = "." or decimal = ",".'
        wordy, for_words = np.isnan(values) & ~numbers.ambiguous, ""
        if wordy.any():
            words = texts.take(integers(np.flatnonzero(wordy)))
            for_words = for_non_numbers(words, bool((wordy | missing).all()), name, self.spec.name, self.own.decimal)
        elif name == "count" and self.own.decimal:
            self._doubt_decimal_mark(texts, values)
        for faulty, fault, remedy in (
            (numbers.ambiguous & ~missing, "has a separator that may mark decimals or thousands", decimal),
            (wordy, "is not a number", for_words),
            (
                (values < 0) & (not self.spec.is_net),
                "is negative",
                "Only net migration and other change may be below 0.",
            ),
            (np.abs(values) > LARGEST, "is too large", f"Values go up to {LARGEST:.0e}."),
        ):
            if faulty.any():
                rows = faulty[which] & (True if wanted is None else wanted)
                if remedy == decimal:
                    self.said.once(
                        self.text.lines[rows], f"The {name} '{column.at(int(rows.argmax()))}' {fault}.", remedy
                    )
                else:
                    self.said.each(self.text.lines, rows, lambda row: f"The {name} '{column.at(row)}' {fault}.", remedy)  # noqa: B023
        return np.where(missing, np.nan, np.nan_to_num(values)).take(which)

    def _doubt_decimal_mark(self, texts: pa.StringArray, values: Floats) -> None:
        """Doubt it if the declared mark makes fractions of people, where the other would make whole numbers."""
        other: Decimal = "," if self.own.decimal == "." else "."
        fractions = np.flatnonzero(values % 1)
        if len(fractions) and (parse_numbers(texts.take(integers(fractions)), other, None, True).values % 1 == 0).all():
            example = f"'{texts[int(fractions[0])].as_py().strip()}' is read as {values[fractions[0]]:g}"
            remedy = f'If the mark sets off thousands, give {self.spec.name} decimal = "{other}".'
            self.said.doubt("doubtful_unit", f"the count {example}. {remedy}")
