"""What the public views and their columns mean, for the comments that SQL clients and dashboards show.

A view is described by the heading of its file. A column is described once, in `sql/glossary.toml`, for all the
views that have it, unless a view gives it a meaning of its own there.
"""

import tomllib

from popaccounts.resources import bundled


def comments() -> dict[str, tuple[str, dict[str, str]]]:
    """Returns, for each `v_` view, its description and the meaning that any column name would have in it.

    Callers ask the database which of those columns the view has.
    """
    folder = bundled("sql")
    glossary = tomllib.loads((folder / "glossary.toml").read_text(encoding="utf-8"))
    found = {}
    for path in sorted((folder / "views").glob("v_*.sql")):
        heading = path.read_text(encoding="utf-8").partition("CREATE VIEW")[0]
        found[path.stem] = (
            " ".join(line.removeprefix("--").strip() for line in heading.splitlines()),
            glossary["columns"] | glossary.get(path.stem, {}),
        )
    return found
