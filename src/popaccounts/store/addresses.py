"""Reads the address of a database, and refuses a mistyped one before any part of it is printed or sent.

One wrong character can move a password into the name of the host, the user or the database, all of which a message
would show. So these refusals never quote the address.
"""

import re

import sqlalchemy as sa

from popaccounts.errors import PASSWORD_SETTING, InputError

MISTYPED_URL = re.compile(rf"^\s*postgres(ql)?([:+;]|//)|:[^/\\]*@|^\w\w+:.*@|{PASSWORD_SETTING}", re.IGNORECASE)
"""Text that has no :// and is still no file's name."""
SWALLOWED_OPTION = re.compile(rf"[?&;,]\s*\w+\s*=|{PASSWORD_SETTING}", re.IGNORECASE)
"""An option inside the value of another."""
SEARCH_PATH = re.compile(r"search_path=([\w$,]+)")

HOW_TO_WRITE = (
    "Write it like postgresql://user@host/database?sslmode=require, with ? before the first option and & between "
    "options. In a password, write @ as %40 and & as %26, or give it in PGPASSWORD."
)


def read_address(text: str) -> sa.URL:
    """The URL that `text` is, or that of the DuckDB file that it names. Raises `InputError` if it is mistyped."""
    if "://" not in text:
        if MISTYPED_URL.search(text):
            raise InputError(f"The database URL cannot be read. {HOW_TO_WRITE}")
        return sa.URL.create("duckdb", database=text)
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        url = None
    # Raised out here, so that the error does not carry the parser's, which quotes the address.
    if url is None:
        how = "Write it like duckdb:///accounts.duckdb." if text.startswith("duckdb") else HOW_TO_WRITE
        raise InputError(f"The database URL cannot be read. {how}")
    if is_postgres(url):
        _require_parts_in_place(url, text)
    return url


def is_postgres(url: sa.URL) -> bool:
    """Whether the URL is that of a PostgreSQL server."""
    return url.get_backend_name() in ("postgresql", "postgres")


def shown(url: sa.URL) -> str:
    """A server's URL for messages: without its password and options, but with any schema that those name."""
    schemas = SEARCH_PATH.search(str(url.query.get("options", "")))
    return url.set(query={}).render_as_string(hide_password=True) + (f" (schema {schemas[1]})" if schemas else "")


def _require_parts_in_place(url: sa.URL, text: str) -> None:
    if "@" in f"{url.host}{url.database}":
        raise InputError("The database URL has a second @. In a password, write it as %40.")
    after_password = text.partition("@")[2] if url.password else text
    options = filter(None, after_password.partition("?")[2].split("&"))
    values = [value for key, own in url.normalized_query.items() if not key.endswith("password") for value in own]
    if (
        re.search(r"[=:;]", url.username or "")
        or re.search(r"[=;&\s]", url.host or "")
        or re.search(r"=|%3D|password:", url.database or "", re.IGNORECASE)
        # An @ among the options makes all from the port up to it look like a password.
        or re.match(r"\d*/.*\?\w+=", url.password or "")
        or not all(re.match(r"\w+=", option) for option in options)
        or any(map(SWALLOWED_OPTION.search, values))
    ):
        raise InputError(f"The database URL has a part out of place. {HOW_TO_WRITE}")
