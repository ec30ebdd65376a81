"""Every command, flag, setting and view is in the manual, and the manual names none that is gone.

Each check returns its faults, so that it can also be shown to fail on a damaged copy of the manual.
"""

import posixpath
import re
from typing import Literal, get_args, get_origin

import pytest
import typer.main
from docs.pages import PAGES, ROOT, anchors, code, prose, rows, spans

from popaccounts.cli.main import app
from popaccounts.reading.declaration import Section
from popaccounts.study.settings import Settings
from popaccounts.study.tables import SPECS

INDEX = "docs/README.md"
SETTINGS = "docs/reference/settings.md"


def commands(command=None, words=()):
    """The flags of each command, by its words."""
    command = command or typer.main.get_command(app)
    found = {" ".join(words): {flag for option in command.params for flag in option.opts if flag.startswith("--")}}
    for name, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, (*words, name))
    return found


def calls(page):
    """What follows `popaccounts` in code, and the first column of the table on the page of commands."""
    table = rows(page) if page.startswith("# Commands") else []
    listed = [span for heading, first, _ in table if heading == "Command" for span in spans(first)]
    return listed + [text.removeprefix("popaccounts ") for text in code(page) if text.startswith("popaccounts ")]


def flags(text):
    return set(re.findall(r"(?<![\w-])--[a-z][a-z-]*", text))


def command_faults(pages):
    known, faults = commands(), []
    for name, own in known.items():
        naming = [
            page for page in pages.values() if not name or any(f"{c} ".startswith(f"{name} ") for c in calls(page))
        ]
        faults += [f"{name} is undocumented"] * (not naming)
        described = flags(" ".join(text for page in naming for text in code(page)))
        faults += [f"{name} {flag} is undocumented" for flag in sorted(own - described)]
    for call in (call for page in pages.values() for call in calls(page)):
        name = max((name for name in known if not name or f"{call} ".startswith(f"{name} ")), key=len)
        faults += [f"{call} is no command"] * (not name and call[0].islower())
        faults += [f"{name} has no {flag}" for flag in sorted(flags(call.split("|")[0]) - known[name] - {"--help"})]
    return faults


def parts(annotation):
    yield annotation
    for inner in get_args(annotation):
        yield from parts(inner)


def settings(section=Settings, prefix="", seen=None):
    """The words that each setting takes, by its key. `*` is a name of the user's choice.

    A section that repeats the settings of another, as `method.infants` does, counts as one.
    """
    seen = [] if seen is None else seen
    seen.append(section)
    found = {}
    for name, field in section.model_fields.items():
        key, kinds = prefix + (field.alias or name), list(parts(field.annotation))
        inner = next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, Section)), None)
        is_repeat = inner and any(issubclass(earlier, inner) for earlier in seen[1:])
        if inner and not is_repeat:
            found |= settings(inner, key + (".*." if get_origin(field.annotation) is dict else "."), seen)
        if not inner or is_repeat or get_origin(field.annotation) is list:
            found[key] = {word for kind in kinds if get_origin(kind) is Literal for word in get_args(kind)} - {""}
    return found


def setting_faults(pages):
    """On the page of settings, each has a row in a table headed `Setting`, or `Under` or `In each of` its section."""
    described = {}
    for heading, first, rest in rows(pages[SETTINGS]):
        if table := re.fullmatch(r"Setting|(?:Under|In each of) `(.*)`", heading):
            for name in spans(first):
                key = re.sub("[A-Z]+", "*", f"{table[1]}.{name}" if table[1] else name)
                described.setdefault(key, set()).update(span.strip('"') for span in spans(rest))
    known = settings()
    faults = [f"{key} is undocumented" for key in known if key not in described]
    faults += [f"{key} is no setting" for key in described if key not in known]
    lacking = ((key, word) for key in known if key in described for word in sorted(known[key] - described[key]))
    return faults + [f"{key} = {word} is undocumented" for key, word in lacking]


def listed_under(heading, pages):
    return {span for page in pages.values() for row in rows(page) if row[0] == heading for span in spans(row[1])}


def view_faults(pages):
    known = {path.stem for path in (ROOT / "sql" / "views").glob("v_*.sql")}
    named = {name for page in pages.values() for name in re.findall(r"\bv_[a-z_]+", page)}
    faults = [f"{view} is undocumented" for view in sorted(known - listed_under("View", pages))]
    return faults + [f"{view} is no view" for view in sorted(named - known)]


def input_faults(pages):
    return [f"{table} is undocumented" for table in sorted({*SPECS, "regions"} - listed_under("Table", pages))]


def link_faults(pages):
    faults, indexed = [], {"README.md", INDEX}
    for name, page in pages.items():
        for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
            path, _, anchor = link.partition("#")
            target = posixpath.normpath(posixpath.join(posixpath.dirname(name), path)) if path else name
            if not (ROOT / target).exists() or (anchor and anchor not in anchors(pages.get(target, ""))):
                faults.append(f"{name}: {link} is broken")
            if name == INDEX:
                indexed.add(target)
    return faults + [f"{name} is not in the index" for name in pages if name not in indexed]


@pytest.mark.parametrize("faults", [command_faults, setting_faults, view_faults, input_faults, link_faults])
def test_the_manual_fits_the_product(faults):
    assert faults(PAGES) == []


@pytest.mark.parametrize(
    ("faults", "old", "new", "expected"),
    [
        (command_faults, "`load STUDY`", "`load_it`", "load is undocumented"),
        (command_faults, "db status", "db", "db status is undocumented"),
        (command_faults, "--final-age", "--age", "explain --final-age is undocumented"),
        (command_faults, "popaccounts runs", "popaccounts list", "list is no command"),
        (command_faults, "publish --to postgres", "publish --into postgres", "publish has no --into"),
        (setting_faults, "`balance.tolerance`", "tolerance", "balance.tolerance is undocumented"),
        (setting_faults, "`from`, ", "", "projection.changes.from is undocumented"),
        (setting_faults, "| `where` |", "| where |", "coefficients.theta.where is undocumented"),
        (setting_faults, "| `fill_down` |", "| `fill` |", "tables.*.fill_down is undocumented"),
        (setting_faults, "| `fill_down` |", "| `fill` |", "tables.*.fill is no setting"),
        (setting_faults, "`periods.PERIOD.births`", "", "periods.*.births is undocumented"),
        (setting_faults, "`whole_period`", "", "method.migrant_deaths = whole_period is undocumented"),
        (view_faults, "| `v_notes` |", "| notes |", "v_notes is undocumented"),
        (view_faults, "FROM v_populations", "FROM v_stocks", "v_stocks is no view"),
        (input_faults, "| `immigration_total` |", "| |", "immigration_total is undocumented"),
        (link_faults, "(contributing.md)", "(helping.md)", "docs/README.md: helping.md is broken"),
        (link_faults, "## Guides", "## Tasks", "README.md: docs/README.md#guides is broken"),
        (link_faults, "(guides/recipes.md)", "", "docs/guides/recipes.md is not in the index"),
    ],
)
def test_a_damaged_manual_fails(faults, old, new, expected):
    assert expected in faults({name: page.replace(old, new) for name, page in PAGES.items()})
