"""Tells which table a file holds from the words in its name, its title or its headers.

'Deaths 2011.xlsx' and 'reg_popn_region.csv' are plain enough. A name that fits two tables, such as 'births and
deaths', fits none, and neither does one that speaks of rates or of a projection.
"""

import re

from popaccounts.reading.components.vocabulary import Vocabulary, key_of
from popaccounts.reading.sources import SUFFIXES
from popaccounts.study.tables import TABLES

BETWEEN_REGIONS = "migration"
"""Migrants within the country. Whether they are a matrix, or totals in and out, only the file's columns can tell."""
WORDS = {
    BETWEEN_REGIONS: "migration migrations migrants moves flows internal domestic interstate interprovincial "
    "interregional od matrix flyttningar wanderungen",
    "deaths": "mortality died dead dth",
    "births": "born bth",
    "population": "populations erp inhabitants residents stocks",
    "immigration": "immig",
    "emigration": "emig",
}
ABROAD = {"international", "overseas", "abroad", "external", "foreign"}
ARRIVING = {"in", "into", "inflow", "inflows", "arrivals", "arrival", "inward", "inmigration", "inmigrants", "ins"}
LEAVING = {"out", "outflow", "outflows", "departures", "departure", "outward", "outmigration", "outmigrants", "outs"}
NOT_COUNTS = {"rate", "rates", "percent", "projection", "projections", "projected", "expectancy", "density"}
LONGEST_NAME = 3
"""In words, of the names that offices give to components."""

_VOCABULARY = Vocabulary({})
_BY_WORD = {word: table for table, words in WORDS.items() for word in words.split()}


def words_of(text: str) -> list[str]:
    """The words of a name in lower case, without digits or a file's suffix. 'PopByAge' has three."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return [
        word for word in map(key_of, re.findall(r"[^\W\d_]+", spaced)) if f".{word}" not in (*SUFFIXES, ".gz", ".zip")
    ]


def table_named(text: str) -> str | None:
    """The table that this name or title speaks of, or None if it speaks of none or of several."""
    words = words_of(text)
    if "_".join(words) in TABLES:
        return "_".join(words)
    if {"region", "regions", "boundary", "boundaries"} & set(words[:1]) and words[1:] == ["changes"]:
        return "region_changes"
    if NOT_COUNTS & set(words):
        return None
    found = _tables_among(words)
    if len(found) > 1:
        # "Deaths in the resident population" counts deaths.
        found -= {"population"} if _tables_among(words[:1]) != {"population"} else found - {"population"}
    if found <= {BETWEEN_REGIONS, "immigration", "emigration"} and "net" in words:
        is_internal = found == {BETWEEN_REGIONS} and {"internal", "domestic"} & set(words)
        return "net_internal_migration" if is_internal else "net_immigration" if found else None
    if found == {BETWEEN_REGIONS} or (not found and (ABROAD | ARRIVING - {"in"} | LEAVING) & set(words)):
        return _directed(words)
    if found == {"population"} and "mid" in words and "period" in words:
        return "mid_population"
    found -= {BETWEEN_REGIONS} if len(found) > 1 else set()
    return found.pop() if len(found) == 1 else None


def speaks_of_components(text: str) -> bool:
    """Whether a name or title mentions any component, or says that its figures are no counts."""
    return bool(_tables_among(words := words_of(text)) or NOT_COUNTS & set(words))


def table_of_direction(label: str, abroad: bool) -> str | None:
    """The table that a label such as 'In', 'Departures' or 'Immigration' stands for, in a file of several."""
    words = words_of(label)
    if len(words) == 1 and words[0] in ARRIVING | LEAVING:
        return _directed([*words, "abroad"] if abroad else words)
    table = table_named(label)
    return table if table != BETWEEN_REGIONS else None


def _tables_among(words: list[str]) -> set[str]:
    """Longer names come first, so that 'net international migration' is not taken word by word."""
    found, at = set(), 0
    while at < len(words):
        for length in range(min(LONGEST_NAME, len(words) - at), 0, -1):
            name = "".join(words[at : at + length])
            table = _BY_WORD.get(name) or _VOCABULARY.heading(name).component
            # "Other" and "Jan" name components in a header, but hardly in a sentence.
            if table in TABLES and name not in ("other", "jan"):
                found.add(table)
                break
        at += length
    return found


def _directed(words: list[str]) -> str | None:
    # In "migration in Wales", "in" is no direction.
    arriving = ARRIVING & set(words) - ({"in"} if "in" in words[1:-1] else set())
    leaving, abroad = LEAVING & set(words), ABROAD & set(words)
    if bool(arriving) == bool(leaving):
        return None if abroad else BETWEEN_REGIONS
    if abroad:
        return "immigration" if arriving else "emigration"
    return "in_migration" if arriving else "out_migration"
