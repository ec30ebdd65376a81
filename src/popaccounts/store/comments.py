"""What the public views and their columns mean, for the comments that SQL clients and dashboards show."""

import re
import tomllib

from popaccounts.resources import bundled


def comments() -> dict[str, tuple[str, dict[str, str]]]:
    """For each `v_` view, the heading of its file and the glossary's entry for each of its columns, in order."""
    folder = bundled("sql")
    glossary = tomllib.loads((folder / "glossary.toml").read_text(encoding="utf-8"))
    found = {}
    for path in sorted((folder / "views").glob("v_*.sql")):
        heading, _, query = path.read_text(encoding="utf-8").partition("CREATE VIEW")
        meanings = glossary["columns"] | glossary.get(path.stem, {})
        found[path.stem] = (
            " ".join(line.removeprefix("--").strip() for line in heading.splitlines()),
            {name: meanings[name] for name in _columns(query) if name in meanings},
        )
    return found


def _columns(query: str) -> list[str]:
    """The last word of each item of the outer SELECT. Reading the text spares callers a database."""
    query, brackets = re.sub(r"--.*|'[^']*'", "", query), 1
    while brackets:
        query, brackets = re.subn(r"\([^()]*\)", " ", query)
    items = re.split(r"\bFROM\b", query)[0].split(",")
    return [re.findall(r"\w+", item)[-1] for item in items]
