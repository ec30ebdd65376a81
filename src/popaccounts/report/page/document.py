"""Puts the figures, the styles and the scripts of a report into one HTML document.

The page fetches nothing, so it can be sent by email and opened anywhere.
"""

import base64
import fnmatch
import hashlib
import html
from importlib.resources import files
from string import Template
from typing import Any

from popaccounts.report.page.encoding import as_json

# Patterns of names in `assets/`, in the order in which the files are joined.
SCRIPTS = (
    "data.js",
    "drawing.js",
    "panels.js",
    "server.js",
    "search.js",
    "figures.js",
    "tree.js",
    "charts.js",
    "matrix.js",
    "accounts.js",
    "profile*.js",
    "map*.js",
    "page.js",
)
STYLES = ("page.css", "*.css")


def render(data: dict[str, Any]) -> str:
    """Return the report's HTML for the figures that `contents.gather` collected."""
    library = (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
    script = f'"use strict";\n{_assets(*SCRIPTS)}'
    # Only these two scripts may run, and nothing may be fetched but from the page's own server.
    policy = (
        f"default-src 'none'; script-src {_digest(library)} {_digest(script)}; style-src 'unsafe-inline'; "
        "img-src data: blob:; base-uri 'none'; form-action 'none'"
    )
    policy += "; connect-src 'self'" * ("server" in data)
    return Template(_assets("page.html")).substitute(
        policy=policy,
        title=html.escape(data["run"]["title"] or data["run"]["name"]),
        style=_assets(*STYLES),
        data=as_json(data),
        library=library,
        script=script,
    )


def render_message(message: str, retries: bool) -> str:
    """Return a page that has only a message. If it `retries`, it loads itself again every few seconds."""
    refresh = '<meta http-equiv="refresh" content="3">' * retries
    return Template(_assets("message.html")).substitute(
        message=html.escape(message), refresh=refresh, style=_assets("page.css")
    )


def _assets(*patterns: str) -> str:
    folder = files("popaccounts.report.page") / "assets"
    held = sorted(file.name for file in folder.iterdir())
    names = dict.fromkeys(name for pattern in patterns for name in fnmatch.filter(held, pattern))
    return "\n".join((folder / name).read_text(encoding="utf-8") for name in names)


def _digest(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
