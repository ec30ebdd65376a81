"""The function that writes a run as an HTML report, with charts and the accounts matrix."""

from pathlib import Path

from popaccounts.api.arguments import Place
from popaccounts.errors import InputError
from popaccounts.report.page.contents import gather
from popaccounts.report.page.detail import Focus
from popaccounts.report.page.document import render
from popaccounts.report.places import find_region
from popaccounts.store.database import Database
from popaccounts.store.runs import find_run
from popaccounts.store.scratch import folder_beside
from popaccounts.store.versions import reading


def report(out: Place, *, db: Place | None = None, run: int | str | None = None, region: str | None = None) -> Path:
    """Write a complete run, by default the latest, as one HTML file that works offline. Returns its path.

    `out` must end in .html or .htm, in a folder that exists. A file of that name is replaced. With `region`, a
    code or a name, the page opens on that region, and has all its years and ages however large the run.
    """
    path = Path(out).expanduser()
    # The suffix also keeps a slip of the hand from replacing a database or a table.
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        raise InputError(f"A report cannot be written to {path}. Give a file's name, like report.html.")
    if not path.parent.is_dir():
        raise InputError(f"There is no folder {path.parent} for the report.")
    with reading(Database(db)) as connection:
        run_id = find_run(connection, run)["run_id"]
        focus = None if region is None else Focus("region", find_region(connection, run_id, region))
        data = gather(connection, run_id, focus)
    with folder_beside(path) as folder:
        draft = folder / "draft.html"
        draft.write_text(render(data), encoding="utf-8", newline="\n")
        draft.replace(path)
    return path
