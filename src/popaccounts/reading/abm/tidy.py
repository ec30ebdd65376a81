"""Lays out the values of a 1981 deck as the rows of a study's tables.

In a deck, only a value's position says which region, age and sex it is for. Here each value gets those labels.
"""

from collections.abc import Iterator, Sequence
from itertools import product

from popaccounts.model.ages import OPEN, Age
from popaccounts.model.codes import EXTERNAL_CODE
from popaccounts.reading.abm.deck import INFANTS, Deck, Values
from popaccounts.reading.abm.flows import Flow, Flows

TidyRow = dict[str, str | float]
Places = Sequence[dict[str, str]]


def tidy_tables(deck: Deck, sexes: list[str], stocks: dict[int, Values], flows: Flows) -> dict[str, list[TidyRow]]:
    """Return the rows of each table that has any, by the table's name. A row maps column names to values.

    `sexes` are the labels for the deck's sexes, in its order. `stocks` are by year, and `flows` say what to write for
    each period.
    """

    def rows(
        when: TidyRow, values: Values, places: Places, column: str = "count", groups: int = 0
    ) -> Iterator[TidyRow]:
        for (group, sex), figures in sorted(values.items()):
            age = _age(group, groups or deck.analysis.ncohrt, deck.analysis.nagein)
            for place, figure in zip(places, figures, strict=True):
                yield {**when, **place, "sex": sexes[sex], "age": age, column: figure}

    regions, zones = _places(region=deck.regions), [*deck.regions, EXTERNAL_CODE]
    ends = ["survived", "died"]
    shapes: dict[str, Places] = {
        "migration": _places(origin=deck.regions, destination=deck.regions),
        "immigration_total": [{}],
    }
    tables: dict[str, list[TidyRow]] = {"regions": [{"region": name} for name in deck.regions], "population": []}
    for year, stock in sorted(stocks.items()):
        tables["population"] += rows({"year": str(year)}, stock, regions, groups=max(stock)[0] + 1)
    for period, written in zip(deck.periods, flows.written, strict=True):
        when: TidyRow = {"period": str(period.period)}
        for name, parts in (written | {"immigration_total": [Flow(period.both("immigration_total"), False)]}).items():
            for part in parts:
                found = rows(when, part.values, shapes.get(name, regions), "rate" if part.is_rate else "count")
                tables.setdefault(name, []).extend(
                    row for row in found if name != "migration" or row["origin"] != row["destination"]
                )
        for name, sides in (("row_constraints", ["initial"]), ("column_constraints", ends)):
            tables.setdefault("constraints", []).extend(
                rows(when, period.both(name), _places(side=sides, region=zones))
            )
        cells = rows(
            when, period.both("fixed_cells"), _places(origin=zones, final_state=ends, destination=zones), "free"
        )
        tables.setdefault("fixed_cells", []).extend(cell for cell in cells if not cell.pop("free"))
    return {name: found for name, found in tables.items() if found}


def _places(**columns: list[str]) -> Places:
    return [dict(zip(columns, labels, strict=True)) for labels in product(*columns.values())]


def _age(group: int, groups: int, years: int) -> str:
    return "born" if group == INFANTS else str(Age(group * years, OPEN if group + 1 == groups else (group + 1) * years))
