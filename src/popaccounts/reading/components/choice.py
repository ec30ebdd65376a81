"""Decides which of a file's components are used, so that nobody is counted twice.

A file often gives the same people more than once: as arrivals and departures, as their balance, and again within all
net migration. The most detailed form is used. A table that the study has a file for is not taken from here at all.
"""

from collections.abc import Collection, Iterable

from popaccounts.errors import some
from popaccounts.reading.components.vocabulary import (
    COMPONENTS,
    FINAL,
    IGNORED,
    INITIAL,
    NET_MIGRATION,
    Heading,
    key_of,
)
from popaccounts.reading.doubts import doubt

GROSS = {"net_internal_migration": {"in_migration", "out_migration"}, "net_immigration": {"immigration", "emigration"}}
MIGRATION = {"migration", *GROSS, *(table for pair in GROSS.values() for table in pair)}


def choose(headings: Collection[Heading], elsewhere: Collection[str], notes: list[str]) -> dict[Heading, str]:
    """Return the table that each of the `headings` that is used goes to, and add `notes` on the others.

    `elsewhere` names the tables that the study has from other files.
    """
    given: dict[str, set[str | None]] = {}
    for heading in headings:
        given.setdefault(heading.time, set(elsewhere)).add(heading.component)
    chosen, unknown, derived, replaced = {}, [], [], []
    for heading in headings:
        component, beside = heading.component, given[heading.time]
        table = {INITIAL: "population", FINAL: "population", NET_MIGRATION: "net_immigration"}.get(component or "")
        table = table or component
        net = next((net for net, pair in GROSS.items() if component in pair), None)
        if table is None:
            unknown.append(heading)
        elif table in elsewhere or net in elsewhere:
            replaced.append(heading)
        elif (
            component == IGNORED
            or (component == NET_MIGRATION and beside & MIGRATION)
            or (component in GROSS and GROSS[component] <= beside)
            or (net and net in beside and not GROSS[net] <= beside)
        ):
            derived.append(heading)
        else:
            chosen[heading] = table
    # The Census Bureau's series start from a census on 1 April, and not from the July before.
    bases = {heading.time for heading in headings if key_of(heading.name) == "estimatesbase"}
    if partial := {heading for heading, table in chosen.items() if heading.time in bases and table != "population"}:
        chosen = {heading: table for heading, table in chosen.items() if heading not in partial}
        notes.append(f"the flows of {some(sorted(bases))} cover only three months, from the census, and are left out.")
    if derived:
        notes.append(f"derived figures and rates are passed over: {_names(derived)}.")
    if replaced:
        notes.append(f"passed over, as the study has other files for them: {_names(replaced)}.")
    if unknown:
        message = (
            f"the accounts LACK these figures, whose names are not known: {_names(unknown)}. Give components "
            f'names = {{ WHAT = "{unknown[0].name}" }}, where WHAT is one of {", ".join(COMPONENTS)}.'
        )
        notes.append(doubt("unknown_column", message))
    if whole := [heading for heading in chosen if heading.component == NET_MIGRATION]:
        notes.append(f"{_names(whole)} does not tell internal from international, and is all taken as net_immigration.")
    if net_only := [heading for heading, table in chosen.items() if table in GROSS]:
        notes.append(
            f"only net figures are given by {_names(net_only)}. A region's gain stands as its arrivals, and its loss "
            "as its departures, so both are fewer than the people who move."
        )
    return chosen


def _names(headings: Iterable[Heading]) -> str:
    return some(dict.fromkeys(heading.name or heading.time or "(no header)" for heading in headings), 30)
