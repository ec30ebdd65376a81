"""Puts the figures, the styles and the scripts of a report into one HTML document.

The page fetches nothing, so it can be sent by email and opened anywhere.
"""

import base64
import hashlib
import html
from importlib.resources import files
from string import Template
from typing import Any

from popaccounts.report.page.encoding import as_json

SCRIPTS = ("data.js", "drawing.js", "charts.js", "matrix.js", "page.js")


def render(data: dict[str, Any]) -> str:
    """Return the report's HTML for the figures that `contents.gather` collected."""
    library = (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
    script = "\n".join(['"use strict";', *map(_asset, SCRIPTS)])
    # Only these two scripts may run, and nothing may be fetched.
    policy = (
        f"default-src 'none'; script-src {_digest(library)} {_digest(script)}; style-src 'unsafe-inline'; "
        "img-src data: blob:; base-uri 'none'; form-action 'none'"
    )
    return Template(_asset("page.html")).substitute(
        policy=policy,
        title=html.escape(data["run"]["title"] or data["run"]["name"]),
        style=_asset("page.css"),
        data=as_json(data),
        library=library,
        script=script,
    )


def _asset(name: str) -> str:
    return (files("popaccounts.report.page") / "assets" / name).read_text(encoding="utf-8")


def _digest(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
