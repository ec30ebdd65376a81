"""Finds a header whose cells hold their dimensions in words, like '5 years To West' or 'deaths_2020'.

The setting `headers` is a regular expression with a named group for each dimension. The columns that it matches are
the values. A header of several rows is read downwards as one text, with a space between its rows.
"""

import re
from typing import NoReturn

from popaccounts.errors import some
from popaccounts.reading.shaping.header import Header, HeaderSearch
from popaccounts.reading.shaping.text_table import folded

DEEPEST = 4
"""The most rows that a header may have."""

CONTINUED = re.compile(r"\((continued|cont\.?)\)$", re.IGNORECASE)


class PatternSearch(HeaderSearch):
    """Searches the top rows of a grid for the header that the setting `headers` describes."""

    def find(self) -> Header:
        """Return the first header in which the pattern matches columns of figures, or raise `InputError`."""
        self._require_rows()
        blocks = [list(range(first, first + depth)) for first in self.starts for depth in range(1, DEEPEST + 1)]
        blocks = sorted((block for block in blocks if block[-1] < len(self.rows)), key=lambda b: (b[-1], len(b)))
        incomplete = None
        for block in blocks:
            if header := self._header(block):
                if not self._lacking(header.names, [*header.across, "count"]):
                    return self._distinct(header)
                incomplete = incomplete or header
        return self._explain_pattern(incomplete)

    def _explain_pattern(self, incomplete: Header | None) -> NoReturn:
        """Say what the `incomplete` header lacks, or with none, that nothing matches."""
        if self.own.header:
            self._refuse_if_elsewhere(self.starts[0])
        if incomplete:
            lacking = self._lacking(incomplete.names, [*incomplete.across, "count"])[0]
            remedy = (
                f"The columns that headers does not match are {some(incomplete.names.values()) or 'none'}. Give "
                f'{self.spec.name} columns = {{ {lacking} = "its header" }}, constants = {{ {lacking} = "its one '
                f'value" }}, or a group (?P<{lacking}>...) in headers.'
            )
            self._refuse(incomplete.first, f"There is no column '{lacking}'.", remedy)
        # The widest row above the figures is the likeliest header.
        row = max(self.starts, key=lambda row: len({cell for cell in self.rows[row] if re.search(r"[^\W\d]", cell)}))
        shown = some((f"'{cell}'" for cell in dict.fromkeys(self.rows[row]) if cell), 6)
        remedy = f"This line has {shown}. Letter case matters, and the rows of a header are joined with a space."
        self._refuse(row, "No column of figures has a header that matches the setting headers.", remedy)

    def _header(self, block: list[int]) -> Header | None:
        """The header that these rows make, or None if the pattern matches no column of figures under them."""
        texts, pattern = self._texts(block), re.compile(self.own.headers or "")
        matches = {at: found for at, text in texts.items() if (found := pattern.search(text))}
        if not matches:
            return None
        names = {
            group: self.spec.keys[0] if group in ("year", "period") else folded(group) for group in pattern.groupindex
        }
        declared = self._declared(block, range(len(self.columns)))
        # A wide table may repeat its labels on each printed page.
        firsts = {text: at for at, text in reversed(texts.items())}
        named = self._names(block, sorted({*firsts.values(), *declared}))
        labels = {at for at, name in named.items() if self._heads_a_label({at: name}) and name not in names.values()}
        below = self.rows[block[-1] + 1 :]
        wordy = {at for at in texts if all(_is_word(row[at], self.own.marks) for row in below[:20])}
        values = [at for at in matches if at not in labels and at not in declared and at not in wordy]
        if not any(re.fullmatch(r"[-+\d\s.,']*\d", row[at]) for row in below for at in values):
            return None
        across = {name: [(matches[at][group] or "").strip() for at in values] for group, name in names.items()}
        is_value, taken = set(values), (*self.spec.values, *across)
        others = {at: f"column {at + 1}" if name in taken else name for at, name in named.items() if at not in is_value}
        if len(block) > 1:
            # The last row alone, like 'Estimate', would not tell the other columns apart.
            others |= {at: folded(texts[at]) for at in others.keys() - labels - declared.keys() if at not in wordy}
        for place, other in (("origin", "destination"), ("destination", "origin")):
            if place in across and other not in (*across, *others.values(), *self.own.constants):
                # The other end is the column that lists the same regions, even one with no header.
                candidates = range(values[0])
                score, at = max(((self._shared(at, block[-1], across[place]), at) for at in candidates), default=(0, 0))
                others |= {at: other} if score else {}
        return Header(block[0], block[-1], dict(sorted(others.items())), across, values, max(texts) + 1)

    def _texts(self, block: list[int]) -> dict[int, str]:
        """The header of each column that has one. A heading that spans several columns stands only in the first."""
        texts, spanning = {}, [""] * len(block)
        for at in range(len(self.columns)):
            cells = [" ".join(CONTINUED.sub("", self.rows[row][at]).split()) for row in block]
            if any(cells):
                top = next(level for level, cell in enumerate(cells) if cell)
                spanning[top:] = cells[top:]
                texts[at] = " ".join(filter(None, spanning))
        return texts

    def _distinct(self, header: Header) -> Header:
        """Refuse a header in which two columns have the same labels, as an estimate and its error might."""
        seen: dict[tuple[str, ...], int] = {}
        for at, labels in zip(header.values, zip(*header.across.values(), strict=True), strict=True):
            if (first := seen.setdefault(labels, at)) != at:
                texts = self._texts(list(range(header.first, header.last + 1)))
                message = (
                    f"The setting headers reads both '{texts[first]}' (column {first + 1}) and '{texts[at]}' "
                    f"(column {at + 1}) as {some(labels)}."
                )
                self._refuse(header.first, message, "Make the pattern match only one of them, or add a group.")
        return header


def _is_word(cell: str, marks: list[str]) -> bool:
    """Whether a cell is a label, and neither a figure nor a mark like 'NA' that stands for one."""
    return bool(re.search(r"[^\W\d]{3}", cell)) and cell not in marks and cell.casefold() != "null"
