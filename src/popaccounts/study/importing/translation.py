"""Makes a study's settings and tables from a parsed deck of the 1981 ABM program.

The first period's parameters become the study's settings, and later periods override only what differs. Whatever has
to be assumed or dropped is put in a note.
"""

from dataclasses import dataclass

from popaccounts.reading.abm.deck import Deck
from popaccounts.reading.abm.flows import settle_flows
from popaccounts.reading.abm.methods import Sections, period_settings
from popaccounts.reading.abm.records import refuse
from popaccounts.reading.abm.stocks import stocks_by_year
from popaccounts.reading.abm.tidy import TidyRow, tidy_tables
from popaccounts.study.tables import FLOW_TABLES

SEXES = {
    **dict.fromkeys(("m", "male", "males", "men"), "male"),
    **dict.fromkeys(("f", "female", "females", "women"), "female"),
}


@dataclass(frozen=True)
class Translation:
    """A study in memory: its settings by section, the rows of each table, and notes on what was assumed."""

    settings: Sections
    tables: dict[str, list[TidyRow]]
    notes: list[str]


def translate(deck: Deck) -> Translation:
    """Return the study that a deck describes, or raise `InputError` if no study can express it."""
    notes = _standing_notes(deck)
    _check_chain(deck)
    sexes = _sexes(deck, notes)
    first, *later = [period_settings(deck, period, notes) for period in deck.periods]
    flows = settle_flows(deck, notes)
    tables = tidy_tables(deck, sexes, stocks_by_year(deck, notes), flows)

    settings: Sections = {"": {"model": "cohort"} | ({"title": deck.title} if deck.title else {})}
    settings["tables"] = {name: {"age": "start"} for name in tables if name in FLOW_TABLES}
    settings |= {name: dict(section) for name, section in first.items()}
    if deck.analysis.tol:
        settings["method"]["tolerance"] = deck.analysis.tol
    if len(sexes) == 2:
        settings["births"]["fertile_sex"] = sexes[deck.analysis.nfsex - 1]
    if projected := sum(period.is_projected for period in deck.periods):
        settings["projection"] = {"periods": projected, **flows.held}
    for period, sections in zip(deck.periods[1:], later, strict=True):
        for name, section in sections.items():
            changed = {key: value for key, value in section.items() if first[name].get(key) != value}
            settings[f'periods."{period.period}".{name}'] = changed
    return Translation(settings, tables, list(dict.fromkeys(notes)))


def _standing_notes(deck: Deck) -> list[str]:
    n = deck.analysis
    migration = [values for period in deck.periods for values in period.both("migration").values()]
    optional = {
        "tol is 0, so the default tolerance is used.": not n.tol,
        "Persons are not stored as a third sex: they are the sum of the other two.": n.nsex == 3,
        "Births are multiplied by the sex proportions. For persons, those should be 1.": n.nsex == 1
        and any(share != 1 for period in deck.periods for share in period.shares),
        "Births are split by the sex proportions in births.csv.": n.nsex > 1,
        "lauto 0 is taken to repeat all three parameter records.": not all(p.timing.lauto for p in deck.periods),
        "The diagonal of the migration matrices is dropped.": any(any(v[:: n.ninreg + 1]) for v in migration),
        "iconk is dropped where icon is 0.": any(
            block.model.iconk and not block.model.icon for period in deck.periods for block in period.blocks
        ),
    }
    return [
        f"The cohorts are taken to start at age 0, and the last to be open: {(n.ncohrt - 1) * n.nagein}+.",
        f"niter ({n.niter}) is dropped: accounts are iterated until they converge, where the program would stop.",
        "The print switches (ltab1 to ltab3) and the names of the external zone and the totals are dropped.",
        *(note for note, applies in optional.items() if applies),
    ]


def _check_chain(deck: Deck) -> None:
    before = None
    for period in deck.periods:
        record = period.existing.model.record
        if period.is_projected and (not before or before.period.end != period.period.start):
            message = f"ipop 0 takes the stocks of the period before, but none ends in {period.period.start}."
            refuse(deck.file, record, message, "Correct lyear, or give the stocks with ipop 1.")
        if before and before.is_projected and not period.is_projected:
            message = "A study cannot return to given stocks after a period with ipop 0."
            refuse(deck.file, record, message, "Move this period and those after it to a deck of their own.")
        before = period


def _sexes(deck: Deck, notes: list[str]) -> list[str]:
    named = [SEXES.get(name.casefold()) for name in deck.sex_names]
    if len(named) == 1:
        sexes = [named[0] or "all"]
    else:
        sexes = ["female", "male"] if named[0] == "female" or named[1] == "male" else ["male", "female"]
    notes += [
        f"The sex '{name}' is taken as {sex}."
        for name, found, sex in zip(deck.sex_names, named, sexes, strict=True)
        if found != sex
    ]
    return sexes
