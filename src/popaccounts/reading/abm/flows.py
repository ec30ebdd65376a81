"""Settles where each period's flows come from: the deck, the period before, or the projection."""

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
    values: Values
    is_rate: bool


class FlowInput(NamedTuple):
    """What one parameter says of one flow, for existing cohorts or for infants."""

    record: int
    switch: str
    code: int
    given: Values
    base: int
    """The parameter that names the population at risk, where that may not change under a rate."""


@dataclass
class Flows:
    written: list[dict[str, list[Flow]]] = field(default_factory=list)
    """For each period, by table."""
    held: dict[str, str] = field(default_factory=dict)
    """The form in which the projection holds a table that a period leaves out."""


def settle_flows(deck: Deck, notes: list[str]) -> Flows:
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
    """A projection holds a table whole, in one form throughout, and measures rates on the new base."""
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
    """None where the values only come out of the accounts."""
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
