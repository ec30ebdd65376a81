"""Settles where each period's births, deaths and migrants come from, when a 1981 deck becomes a study.

A deck may give a flow, or say "as in the period before". A study can say the second only in a projection, which holds
flows constant as counts or as rates. Where that means the same, the flow is left to the projection. Otherwise the
earlier values are written out again, and the deck is refused if only a run could supply them.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from popaccounts.reading.abm.deck import (
    COUNTS,
    INFANTS,
    OLD_COUNTS,
    OLD_RATES,
    RATES,
    SWITCHES,
    Deck,
    DeckPeriod,
    Values,
)
from popaccounts.reading.abm.records import refuse


class Flow(NamedTuple):
    """The values of one kind of flow in one period, and whether they are rates or counts."""

    values: Values
    is_rate: bool


class FlowInput(NamedTuple):
    """What a deck says of one flow in one period, for the existing cohorts or for the infants.

    The parameter named `switch`, on line `record`, has the value `code`: counts or rates, new or repeated. `given`
    holds the new values, if any.
    """

    record: int
    switch: str
    code: int
    given: Values
    base: int
    """For immigration, `iparin`, which chooses the population that its rates apply to. Otherwise 0."""


@dataclass
class Flows:
    """The flows of a whole deck: those to write into the study's tables, and those left to the projection."""

    written: list[dict[str, list[Flow]]] = field(default_factory=list)
    """For each period, the flows to write, by the name of their table."""
    held: dict[str, str] = field(default_factory=dict)
    """For each table that is left to the projection, whether it is held as 'counts' or as 'rates'."""


def settle_flows(deck: Deck, notes: list[str]) -> Flows:
    """Decide for each period and flow whether it is written out or held by the projection.

    Adds a line to `notes` for each repeat that is written out. Raises `InputError` for one that a study cannot
    express.
    """
    flows = Flows([{} for _ in deck.periods])
    for table in (*SWITCHES, "births"):
        if table == "migration" and len(deck.regions) == 1:
            continue
        known: list[Flow | None] = [None, None]
        for index, period in enumerate(deck.periods):
            before = deck.periods[index - 1] if index else None
            sources = _sources(period, table)
            known = [_values(deck, table, source, known[part], before, part) for part, source in enumerate(sources)]
            if before and _is_held(table, period, before, flows.held):
                if before.existing.model.icon:
                    notes.append(f"{period.period} holds the flows of {before.period} as balanced.")
                continue
            for source, flow in zip(sources, known, strict=True):
                if source.code in (OLD_COUNTS, OLD_RATES):
                    if flow is None:
                        _refuse_repeat(deck, source, before)
                    notes.append(f"The {table} of {period.period} repeats the period before, and is written out.")
            flows.written[index][table] = [
                _by_sex(deck, period, flow) if table == "births" else flow for flow in known if flow
            ]
    return flows


def _sources(period: DeckPeriod, table: str) -> list[FlowInput]:
    if table == "births":
        return [FlowInput(period.fertility.record, "jbirth", period.fertility.jbirth, period.births, 0)]
    switch = SWITCHES[table]
    return [
        FlowInput(
            b.model.record,
            switch,
            getattr(b.model, switch),
            b.data.get(table, {}),
            b.model.iparin * (switch == "immig"),
        )
        for b in period.blocks
    ]


def _is_held(table: str, period: DeckPeriod, before: DeckPeriod, held: dict[str, str]) -> bool:
    """Whether the projection can supply this table in this period. If so, its form is entered in `held`.

    It can if infants and existing cohorts both repeat the period before, in the form that other periods use, and if
    the sex proportions of births and the population that rates apply to have not changed.
    """
    sources = _sources(period, table)
    codes = {source.code for source in sources}
    if not period.is_projected or codes not in ({OLD_COUNTS}, {OLD_RATES}):
        return False
    form = "rates" if OLD_RATES in codes else "counts"
    if table == "births" and period.shares != before.shares:
        return False
    bases = {period.fertility.jparb, before.fertility.jparb} if table == "births" else set()
    bases |= {source.base for source in sources + _sources(before, table) if source.base}
    return (form == "counts" or len(bases) < 2) and held.setdefault(table, form) == form


def _values(
    deck: Deck, table: str, source: FlowInput, last: Flow | None, before: DeckPeriod | None, part: int
) -> Flow | None:
    """The flow that `source` gives or repeats, or None if only solving the accounts could give its values.

    `last` is that flow in the period before. `part` is 0 for the existing cohorts, and 1 for the infants.
    """
    if source.code in (COUNTS, RATES):
        return Flow(source.given, source.code == RATES)
    if source.code > RATES or not last or not before or before.existing.model.icon:
        return None
    if source.code == OLD_COUNTS:
        return None if last.is_rate else last
    if source.base != _sources(before, table)[part].base:
        message = "immig 2 repeats the rates of the period before, but iparin has changed."
        refuse(deck.file, source.record, message, "Keep iparin, or give new rates with immig 3.")
    if last.is_rate:
        return last
    stocks = before.existing.data.get("initial_population") if part == 0 else _infant_stocks(deck, before)
    if not stocks or source.base > 1 or table in ("deaths", "births"):
        return None
    rates = {}
    for key, counts in last.values.items():
        row = len(counts) // len(deck.regions)
        at_risk = [stock for stock in stocks[key] for _ in range(row)]
        if not all(at_risk):
            return None
        rates[key] = [count / stock for count, stock in zip(counts, at_risk, strict=True)]
    return Flow(rates, True)


def _infant_stocks(deck: Deck, period: DeckPeriod) -> Values:
    if period.fertility.jbirth != COUNTS or period.infants.model.ipop != 2:
        return {}
    totals = [sum(births) for births in zip(*period.births.values(), strict=True)]
    return _by_sex(deck, period, Flow({(INFANTS, 0): totals}, False)).values


def _by_sex(deck: Deck, period: DeckPeriod, births: Flow) -> Flow:
    shares = period.shares, [1 - share for share in period.shares]
    values = {
        (cohort, sex): [value * share for value, share in zip(both, shares[sex], strict=True)]
        for (cohort, _), both in births.values.items()
        for sex in range(deck.analysis.sexes)
    }
    return Flow(values, births.is_rate)


def _refuse_repeat(deck: Deck, source: FlowInput, before: DeckPeriod | None) -> None:
    said, remedy = f"{source.switch} {source.code}", f"Give the values, with {source.switch} 1 or 3."
    if not before:
        refuse(deck.file, source.record, f"{said} takes from the period before, and there is none.", remedy)
    message = (
        f"{said} takes values that only the accounts of {before.period} can give. A study holds those only with "
        "ipop 0, alike for infants and existing cohorts, as counts or as rates throughout, and with the same "
        "populations at risk and sex proportions."
    )
    refuse(deck.file, source.record, message, remedy)
