"""Drafts a `study.toml` for a folder of files, whatever they are called.

Each file is recognised, read on trial, and then tested against the others. The draft keeps the reasons for its
choices as comments, and says what is left to do wherever a file could not be read.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

from popaccounts.errors import InputError, some
from popaccounts.model.inputs import Inputs
from popaccounts.reading.components.recognition import holds_components
from popaccounts.reading.shaping.text_table import folded
from popaccounts.study.assembly import read_soundly
from popaccounts.study.drafting.candidates import Candidate, candidates_in
from popaccounts.study.drafting.entries import Entry, commented, tables_section
from popaccounts.study.drafting.figures import Outline, guess_tables
from popaccounts.study.drafting.layouts import entries_for, entry_for
from popaccounts.study.drafting.recommended import recommended
from popaccounts.study.drafting.settling import BestReading, is_from_census, settle
from popaccounts.study.identity import Identity
from popaccounts.study.settings_file import SettingsFile
from popaccounts.study.tables import COMPONENTS, SPECS, TABLES

HEADING = """\
# Drafted by 'popaccounts init' from the files in this folder. Read the comments, then run 'popaccounts check'.
# Settings for the whole study, such as title = "...", go here, above [tables].
"""
ANY_FLOW = "other_change"
"""A table of any sign, as which a file can be read before it is known what it holds."""
EXACTLY = 1e-4
"""As a share of the flows: the gaps that rounding alone may leave."""


def draft_settings(folder: Path, files: list[Path]) -> str:
    """Return the text of a study.toml for these files of a folder. Those that are not used are listed as comments."""
    candidates = candidates_in(files)
    drafted = _by_names(folder, candidates)
    drafted |= _by_figures(folder, candidates, drafted)
    entries = sorted((entry for own in drafted.values() for entry in own), key=lambda own: [*TABLES].index(own.table))
    remarks, settings = list[str](), ""
    unreadable = [entry for entry in entries if not _is_readable(folder, entry)]
    if not {"population", "mid_population", "accounts", COMPONENTS.name} & {entry.table for entry in entries}:
        remarks.append("To do: no file was recognised as the population, and a study needs one.")
    elif not unreadable:
        try:
            settled = settle(entries, partial(_read, folder))
        except InputError as error:
            remarks.append(f"To do: {error.problems[0]}")
        else:
            entries = settled.entries
            settings = recommended(read_soundly(folder, SettingsFile(tables_section(entries), "draft")))
            remarks += [*_evidence(settled), *_count_moves(settled)]
    comments = "".join(f"{line}\n" for remark in remarks for line in commented(remark))
    unused = [candidate for key, candidate in enumerate(candidates) if key not in drafted]
    return f"{HEADING}\n{settings}{comments}{tables_section(entries)}{_unused(unused)}"


def _read(folder: Path, entries: list[Entry], on_trial: bool = False) -> Inputs:
    return read_soundly(folder, SettingsFile(tables_section(entries), "draft"), on_trial=on_trial)


def _read_alone(folder: Path, entry: Entry) -> Inputs:
    return _read(folder, [entry], on_trial=True)


def _by_names(folder: Path, candidates: list[Candidate]) -> dict[int, list[Entry]]:
    """By the position of each candidate. A table that two of them claim is left to the user."""
    drafted: dict[int, list[Entry]] = {}
    regions: set[str] = set()
    for key, candidate in sorted(enumerate(candidates), key=lambda pair: pair[1].table != "population"):
        if candidate.grid and holds_components(candidate.grid):
            drafted[key] = [Entry(COMPONENTS.name, dict(candidate.place))]
        elif entries := entries_for(candidate, candidate.table, regions):
            drafted[key] = entries
            if entries[0].table == "population":
                with suppress(InputError):
                    regions = set(map(folded, _read_alone(folder, entries[0]).zones[1:]))
    claims = [entry.table for entries in drafted.values() for entry in entries]
    for key, entries in list(drafted.items()):
        # A file that bears a table's very name is that table.
        is_exact = str(candidates[key].place["file"]).split(".")[0].casefold() == entries[0].table
        if any(claims.count(entry.table) > 1 for entry in entries) and not (is_exact and len(entries) == 1):
            del drafted[key]
    return drafted


def _by_figures(folder: Path, candidates: list[Candidate], drafted: dict[int, list[Entry]]) -> dict[int, list[Entry]]:
    unnamed, named = {}, {}
    for key, candidate in enumerate(candidates):
        if key not in drafted and candidate.grid and not candidate.is_described:
            with suppress(InputError):
                unnamed[key] = Outline.of(_read_alone(folder, entry_for(candidate, ANY_FLOW, ())), ANY_FLOW)
    for entry in [entry for entries in drafted.values() for entry in entries] if unnamed else ():
        if entry.table == COMPONENTS.name:
            return {}
        with suppress(InputError):
            if entry.table in SPECS and not SPECS[entry.table].is_matrix:
                named[entry.table] = Outline.of(_read_alone(folder, entry), entry.table)
    guessed = {}
    for key, (table, reason) in guess_tables(unnamed, named).items():
        guessed[key] = [entry_for(candidates[key], table, ())]
        guessed[key][0].comments.insert(0, f"Check this: {candidates[key]} is taken for {table}, as {reason}.")
    return guessed


def _is_readable(folder: Path, entry: Entry) -> bool:
    """Read one entry on trial, and leave what it still needs as its comment."""
    try:
        _read_alone(folder, entry)
    except InputError as error:
        entry.comments.append(f"To do: {error.problems[0]}")
        return False
    return True


def _evidence(settled: BestReading) -> Iterator[str]:
    for verdict in settled.verdicts:
        doubt = "" if verdict.is_clear else " That does not settle it, so check it in the office's notes."
        yield f"{verdict.setting}: {verdict.evidence}{doubt}"


def _count_moves(settled: BestReading) -> Iterator[str]:
    """A register counts moves, and a census people. Unless they say so, some tables are taken to count people."""
    reasons: dict[str | None, list[str]] = {}
    for entry in settled.entries:
        if entry.table in SPECS and SPECS[entry.table].is_movement and SPECS[entry.table].counts != "moves":
            reason = _sign_of_a_register(entry, settled.inputs)
            reasons.setdefault(reason, []).append(entry.table)
            entry.settings |= {"counts": "moves"} if reason else {}
    for reason, tables in reasons.items():
        if reason:
            yield f"counts: The figures of {some(tables)} are taken as moves, as in a register, since {reason}."
        else:
            yield (
                f"counts: The figures of {some(tables)} are taken as people who lived elsewhere at the start of the "
                'period, as a census counts them. If they are moves, from a register, add counts = "moves".'
            )


def _sign_of_a_register(entry: Entry, inputs: Inputs) -> str | None:
    identity, periods = Identity(inputs), {piece.period for piece in inputs.slices(entry.table)}
    if is_from_census(inputs, entry.table):
        return None
    if any(period.years == 1 and period.shifted(1) in periods for period in periods):
        return "they come every year"
    if entry.settings.get("age") == "event":
        return "their ages are taken at the move"
    return "they meet the stocks exactly" if identity.by_region(identity.periods()).share < EXACTLY else None


def _unused(candidates: list[Candidate]) -> str:
    lines = [
        "",
        "# These are not read. To use one, remove its # and put a table's name in place of TABLE:",
        "# population, births, deaths, migration, immigration, emigration, or another.",
    ]
    for candidate in candidates:
        lines += [*commented(candidate.fault), f"# {Entry('TABLE', candidate.place)}"]
    return "".join(f"{line}\n" for line in lines) if candidates else ""
