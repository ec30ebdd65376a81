"""Describes what other people's programs can depend on, and adds it to the promises. It never removes one.

python tests/interface/describe.py
"""

import inspect
import json
import textwrap
import tomllib
from dataclasses import is_dataclass
from enum import Enum
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import get_args, get_type_hints

import pyarrow as pa
import typer

import popaccounts
from popaccounts.cli.main import app
from popaccounts.report.tables import SHOWN
from popaccounts.resources import bundled
from popaccounts.study.settings import Settings

PROMISES = Path(__file__).with_name("promises.toml")
HEADING = "# What every later release must still offer. describe.py adds to it. Never change or remove an entry.\n"
KINDS = {"TINYINT": "INTEGER", "SMALLINT": "INTEGER", "BIGINT": "INTEGER", "HUGEINT": "INTEGER"}


def promises():
    return tomllib.loads(PROMISES.read_text(encoding="utf-8"))


def signature(function):
    """A new argument with a default adds a fact. One without changes the first."""
    parameters = inspect.signature(function).parameters.values()
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    facts = [f"needs ({', '.join(p.name for p in named if p.default is p.empty)})"]
    facts += [f"{n}: {p.name}" for n, p in enumerate(named, 1) if p.kind != p.KEYWORD_ONLY]
    facts += [p.name + f"={p.default!r}" * (p.default is not p.empty) for p in named if p.kind != p.POSITIONAL_ONLY]
    return facts + ["**" for p in parameters if p.kind == p.VAR_KEYWORD]


def attributes(path, kind):
    """Those of a result and of the results within it, by the way to them: the classes' names are private."""
    for inner in get_args(kind):
        yield from attributes(path, inner)
    if not (is_dataclass(kind) or hasattr(kind, "_fields")):
        return
    hints = get_type_hints(kind)
    for name, member in vars(kind).items():
        if isinstance(member, property):
            hints[name] = get_type_hints(member.fget)["return"]
        elif inspect.isfunction(member) and not name.startswith("_"):
            hints[f"{name}()"] = get_type_hints(member)["return"]
    yield path, list(hints)
    for name, hint in hints.items():
        yield from attributes(f"{path}.{name}", hint)


def python():
    for name in popaccounts.__all__:
        public = getattr(popaccounts, name)
        if inspect.isclass(public):
            yield name, [f"is {base.__name__}" for base in public.__mro__[:-2]] + [f"exit_status={public.exit_status}"]
        else:
            yield name, signature(public)
            yield from attributes(f"{name}()", get_type_hints(public)["return"])
    yield from attributes("InputError.problems", type(popaccounts.InputError("").problems[0]))


def commands(command=None, path="popaccounts"):
    command = command or typer.main.get_command(app)
    positional = [p for p in command.params if p.param_type_name == "argument"]
    names = {p.name: [f"argument {n}"] for n, p in enumerate(positional, 1)}
    names |= {p.name: p.opts + p.secondary_opts for p in command.params if p.name not in names}
    facts = [f"needs ({', '.join(sorted(names[p.name][0] for p in command.params if p.required))})"]
    for p in command.params:
        for name in names[p.name]:
            facts.append(name if getattr(p, "is_flag", False) else f"{name} VALUE")
            facts += [f"{name} repeats"] * p.multiple
            facts += [f"{name} {choice}" for choice in (type(p.default) if isinstance(p.default, Enum) else ())]
            facts += [f"{name} defaults to {p.default}"] * (p.default not in (None, False))
    yield path, facts
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{path} {name}")


def settings():
    schema = Settings.model_json_schema()

    def walk(path, node):
        if "$ref" in node:
            node = schema["$defs"][node["$ref"].rpartition("/")[2]] | node
        facts = ["exists"] + [f"takes {choice}" for choice in node.get("enum", ())]
        if not isinstance(node.get("default"), dict | None):
            facts.append(f"defaults to {node['default']}")
        yield path or "study.toml", facts
        for name, inner in node.get("properties", {}).items():
            yield from walk(f"{path}.{name}".lstrip("."), inner)
        for inner in node.get("anyOf", ()):
            yield from walk(path, inner)
        for inner in (node.get("additionalProperties"), node.get("items")):
            if isinstance(inner, dict) and ("$ref" in inner or "enum" in inner):
                yield from walk(f"{path}.*", inner)

    return walk("", schema)


def views(db):
    query = "SELECT table_name, column_name, data_type FROM duckdb_columns() WHERE starts_with(table_name, 'v_')"
    for row in popaccounts.sql(f"{query} ORDER BY 1, column_index", db=db).to_pylist():
        yield row["table_name"], [f"{row['column_name']} {KINDS.get(row['data_type'], row['data_type'])}"]


def tables(db):
    """The columns of the Arrow tables that come back, and the keys of an explanation."""
    summary = popaccounts.run(bundled("seed_data") / "middle_earth", db=db)
    changes = popaccounts.diff(summary.run_id, summary.run_id, db=db)
    found = {f"run().{name}": value for name, value in vars(summary).items() if isinstance(value, pa.Table)}
    found |= {f"diff().{name}.largest": getattr(changes, name).largest for name in ("inputs", "populations", "cells")}
    found |= {f"show({what})": popaccounts.show(what, db=db) for what in SHOWN} | {"runs()": popaccounts.runs(db=db)}
    yield from ((name, table.column_names) for name, table in found.items())
    yield (
        "explain()",
        list(popaccounts.explain(db=db, origin="Shire", destination="Rest", final_state="died", cohort="born")),
    )


def offered(db):
    """Facts by section and subject. `db` is a database to make a run in."""
    sections = {
        "python": python(),
        "tables": tables(db),
        "commands": commands(),
        "settings": settings(),
        "views": views(db),
    }
    return merged({}, sections)


def merged(known, sections):
    for section, subjects in sections.items():
        for subject, facts in subjects:
            own = known.setdefault(section, {}).setdefault(subject, [])
            own += [fact for fact in dict.fromkeys(facts) if fact not in own]
    return known


def main():
    with TemporaryDirectory() as scratch:
        now = offered(Path(scratch) / "accounts.duckdb")
    lines = [HEADING.strip()]
    for section, subjects in merged(promises(), {name: own.items() for name, own in now.items()}).items():
        lines += ["", f"[{section}]"]
        for subject, facts in subjects.items():
            # Wrapped between facts only.
            items = ", ".join(json.dumps(fact).replace(" ", "\0") for fact in facts)
            entry = f"{json.dumps(subject)} = [{items}]"
            wrapped = textwrap.wrap(
                entry, 120, subsequent_indent="    ", break_on_hyphens=False, break_long_words=False
            )
            lines += [line.replace("\0", " ") for line in wrapped]
    PROMISES.write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
