"""Lets the published stocks settle what files do not say: what a year means, and when age was measured.

The tables are read in each possible way, and the reading is taken under which the stocks and flows add up best. The
gaps of the others are kept as evidence for the user.
"""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from popaccounts.errors import InputError
from popaccounts.model.inputs import Inputs, Period
from popaccounts.model.lexis import AgeAt
from popaccounts.study.drafting.entries import Entry
from popaccounts.study.identity import FAR_BETTER, FITS, TO_YOUNGER, Identity, Misfit
from popaccounts.study.tables import COMPONENTS, FLOW_TABLES, SPECS

CLEARLY = 0.85
"""The best timing of age must leave less than this share of the next one's gaps. Chance alone leaves about 0.7."""
AGE_WORDS: dict[AgeAt, str] = {"start": "at the start of the period", "event": "at the event", "end": "at its end"}

ReadEntries = Callable[[list[Entry]], Inputs]
"""Reads the tables under some entries, or raises `InputError`."""


class Verdict(NamedTuple):
    """What the stocks say about one setting."""

    setting: str
    value: str
    is_clear: bool
    evidence: str


@dataclass
class BestReading:
    """The entries with the best reading written into them, and the tables as they are then read."""

    entries: list[Entry]
    inputs: Inputs
    verdicts: list[Verdict] = field(default_factory=list)


def settle(entries: list[Entry], read: ReadEntries, fixed: frozenset[str] = frozenset()) -> BestReading:
    """Settle `year`, `age` and `origins` for these entries, except the settings in `fixed`.

    Raises `InputError` if the tables cannot be read at all.
    """
    settled = BestReading(entries, read(entries)) if "year" in fixed else _settle_years(entries, read)
    _settle_origins(settled, read)
    if "age" not in fixed:
        _settle_ages(settled)
    return settled


def _tables_of(entry: Entry, entries: list[Entry], inputs: Inputs) -> list[str]:
    """The tables of flows that an entry reads."""
    others = {other.table for other in entries}
    held = [table for table in FLOW_TABLES if table not in others] if entry.table == COMPONENTS.name else [entry.table]
    return [table for table in held if table in inputs.files and table in FLOW_TABLES]


def _periods(inputs: Inputs, tables: list[str]) -> list[Period]:
    return sorted({piece.period for table in tables for piece in inputs.slices(table)})


def _settle_years(entries: list[Entry], read: ReadEntries) -> BestReading:
    starting = BestReading(entries, read(entries))
    flows = [entry.table for entry in entries if _tables_of(entry, entries, starting.inputs)]
    ending = _with(starting, flows, read, year="ending")
    # A label like 2006-2011 means the same under both readings.
    bare = [
        entry.table
        for entry in entries
        for tables in [_tables_of(entry, entries, starting.inputs)]
        if _periods(starting.inputs, tables) != _periods(ending.inputs, tables)
        or _rows(starting.inputs, tables) != _rows(ending.inputs, tables)
    ]
    if not bare:
        return starting
    for entry in ending.entries:
        if entry.table not in bare:
            entry.settings.pop("year", None)
    readings = {"starting": _to_stocks(starting, bare, read), "ending": _to_stocks(ending, bare, read)}
    misfits = {year: _misfit(reading.inputs) for year, reading in readings.items()}
    best, other = sorted(misfits, key=lambda year: misfits[year].share)
    if _periods(starting.inputs, ["population"]) != _periods(ending.inputs, ["population"]):
        evidence = "Each row has a stock that opens or closes its period, so its year is taken as a calendar year."
        return BestReading(entries, starting.inputs, [Verdict("year", "starting", True, evidence)])
    chosen = readings[best]
    for entry in chosen.entries:
        entry.settings |= {"year": best} if entry.table in bare else {}
    is_clear = misfits[best].share < min(FITS, FAR_BETTER * misfits[other].share)
    chosen.verdicts.append(Verdict("year", best, is_clear, _on_years(misfits, best, other)))
    return chosen


def _rows(inputs: Inputs, tables: list[str]) -> list[float]:
    """A components file loses the flows that no stock opens, so two readings can cover the same periods."""
    return [inputs.rows(table, period).value.sum() for table in tables[:1] for period in _periods(inputs, [table])]


def _with(settled: BestReading, tables: list[str], read: ReadEntries, **settings: object) -> BestReading:
    entries = deepcopy(settled.entries)
    for entry in entries:
        entry.settings |= settings if entry.table in tables else {}
    return BestReading(entries, read(entries), settled.verdicts)


def _to_stocks(reading: BestReading, bare: list[str], read: ReadEntries) -> BestReading:
    """Where the stocks are several years apart, a bare year names such a period, or else years must be summed."""
    stocks = [period.start for period in _periods(reading.inputs, ["population"])]
    steps = {later - earlier for earlier, later in pairwise(stocks)}
    if len(steps) != 1 or (step := steps.pop()) == 1:
        return reading
    for entry in [entry for entry in reading.entries if entry.table in bare]:
        years = {
            period.start for period in _periods(reading.inputs, _tables_of(entry, reading.entries, reading.inputs))
        }
        whole = [str(Period(*ends)) for ends in pairwise(stocks) if years >= set(range(*ends))]
        try:
            if len({year % step for year in years}) == 1:
                reading = _with(reading, [entry.table], read, period_years=step)
            elif whole:
                reading = _with(reading, [entry.table], read, sum_into=whole)
        except InputError:
            continue
    return reading


def _misfit(inputs: Inputs) -> Misfit:
    identity = Identity(inputs)
    return identity.by_region(identity.periods())


def _gaps(misfit: Misfit) -> str:
    return f"{misfit.gap:,.0f} people, or {misfit.share:.1%} of the flows"


def _on_years(misfits: dict[str, Misfit], best: str, other: str) -> str:
    does = {"starting": "starts", "ending": "ends"}
    if not misfits[best].flows:
        return "No period has a stock at both ends, so nothing shows whether a year starts or ends its period."
    against = f"they add up to {_gaps(misfits[other])}" if misfits[other].flows else "no period has both its stocks"
    return (
        f"If a year {does[best]} its period, the regions' gaps to the published stocks add up to "
        f"{_gaps(misfits[best])}. If it {does[other]} it, {against}."
    )


def _settle_origins(settled: BestReading, read: ReadEntries) -> None:
    """A matrix that is read the wrong way round turns the sign of every region's net migration."""
    if not (drafted := next((own.settings["origins"] for own in settled.entries if "origins" in own.settings), None)):
        return
    other = "columns" if drafted == "rows" else "rows"
    turned = _with(settled, ["migration"], read, origins=other)
    misfits = {drafted: _misfit(settled.inputs), other: _misfit(turned.inputs)}
    best, worst = sorted(misfits, key=lambda origins: misfits[origins].gap)
    evidence = (
        f"With the origins in the {best}, the regions' gaps add up to {_gaps(misfits[best])}. With the origins in the "
        f"{worst}, they add up to {_gaps(misfits[worst])}."
        if misfits[best].flows
        else "No period has a stock at both ends, so nothing shows whether the origins are the rows or the columns."
    )
    if best == other:
        settled.entries, settled.inputs = turned.entries, turned.inputs
    is_clear = misfits[best].gap < CLEARLY * misfits[worst].gap
    settled.verdicts.append(Verdict("origins", best, is_clear, evidence))


def _settle_ages(settled: BestReading) -> None:
    inputs, entries = settled.inputs, settled.entries
    aged = {
        entry.table: tables
        for entry in entries
        if (tables := [own for own in _tables_of(entry, entries, inputs) if _needs_timing(inputs, own)])
    }
    if not aged:
        return
    census: dict[str, AgeAt] = {table: "end" for table in aged if is_from_census(inputs, table)}
    timings: dict[str, AgeAt] = dict.fromkeys(FLOW_TABLES, "event")
    timings |= census
    evidence, is_clear = "The stocks by age cannot show when the ages of the flows were measured.", False
    if cohorts := Identity(inputs).by_cohort():
        gaps = {timing: cohorts.gap(dict.fromkeys(FLOW_TABLES, timing)) for timing in TO_YOUNGER}
        alike = min(gaps, key=gaps.__getitem__)
        free = [table for table in aged if table in cohorts.flows and table not in census]
        timings = cohorts.best(dict.fromkeys(FLOW_TABLES, alike) | census, free)
        is_clear = cohorts.gap(timings) < CLEARLY * sorted(gaps.values())[1]
        evidence = (
            "The cohorts' gaps to the published stocks add up to "
            + ", ".join(f"{gap:,.0f} with age {AGE_WORDS[timing]}" for timing, gap in gaps.items())
            + (f", and {cohorts.gap(timings):,.0f} as below." if len(set(timings.values())) > 1 else ".")
        )
    # No stock tells when a mother's age was measured, but one register usually has both births and deaths.
    timings["births"] = timings["deaths"]
    chosen = {name: timings[tables[0]] for name, tables in aged.items()}
    for entry in entries:
        entry.settings |= {"age": chosen[entry.table]} if entry.table in chosen else {}
    value = next((timing for name, timing in chosen.items() if name != "births"), "event")
    is_clear |= all(tables == ["births"] for tables in aged.values())
    settled.verdicts.append(Verdict("age", value, is_clear, evidence))


def is_from_census(inputs: Inputs, table: str) -> bool:
    """Whether a table of migrants has nobody born in its period, as when a census asks where people lived before."""
    if table not in SPECS or not SPECS[table].is_movement or not (pieces := inputs.slices(table)):
        return False
    youngest = min(pieces, key=lambda piece: piece.age)
    return youngest.age.lower == youngest.period.years and not any(piece.born for piece in pieces)


def _needs_timing(inputs: Inputs, table: str) -> bool:
    return SPECS[table].is_flow and any(piece.age.is_numeric for piece in inputs.slices(table))
