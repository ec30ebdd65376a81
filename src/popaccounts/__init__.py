"""Regional population accounts in a relational database.

The names in `__all__` are the whole public API, and later releases keep them working. Every submodule is
private, and may change in any release: import from `popaccounts` itself.

Of a returned object, the attributes, properties and methods without a leading underscore are promised, by name,
and so are those of the objects within it, the columns of its tables, and an `InputError`'s `problems`. Its class,
the order and number of its fields, and the wording of messages are not.

The functions have the commands' names. `db` is a DuckDB file or a SQLAlchemy URL; the default is $POPACCOUNTS_DB,
else accounts.duckdb. `run` is a run's id or name; the default is the latest complete run. `settings` override
those of study.toml, by dotted key: {"method.tolerance": 1e-6}. Tables come back as Arrow tables.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from popaccounts.errors import DatabaseError, InputError, PopAccountsError, RunError

if TYPE_CHECKING:
    from popaccounts.api.audit import explain, explain_indicator, verify
    from popaccounts.api.backtests import backtest
    from popaccounts.api.copies import export, publish
    from popaccounts.api.database import db_status, db_upgrade, delete
    from popaccounts.api.importing import import_abm
    from popaccounts.api.matrices import fundamental_matrix, growth_model
    from popaccounts.api.page import report
    from popaccounts.api.querying import sql
    from popaccounts.api.results import diff, runs, show
    from popaccounts.api.running import check, demo, init, load, read_table, resume, run
    from popaccounts.api.solving import solve
    from popaccounts.model.balancing.plain import balance
    from popaccounts.model.life_tables.plain import life_table
    from popaccounts.model.plain import estimate_accounts

__all__ = [
    "DatabaseError",
    "InputError",
    "PopAccountsError",
    "RunError",
    "backtest",
    "balance",
    "check",
    "db_status",
    "db_upgrade",
    "delete",
    "demo",
    "diff",
    "estimate_accounts",
    "explain",
    "explain_indicator",
    "export",
    "fundamental_matrix",
    "growth_model",
    "import_abm",
    "init",
    "life_table",
    "load",
    "publish",
    "read_table",
    "report",
    "resume",
    "run",
    "runs",
    "show",
    "solve",
    "sql",
    "verify",
]

# Imported on first use, so that the command line starts at once. Type checkers cannot follow that, and read the
# imports above instead. A test holds the two together.
_HOMES = {
    "api.audit": ("explain", "explain_indicator", "verify"),
    "api.backtests": ("backtest",),
    "api.copies": ("export", "publish"),
    "api.database": ("db_status", "db_upgrade", "delete"),
    "api.importing": ("import_abm",),
    "api.matrices": ("fundamental_matrix", "growth_model"),
    "api.page": ("report",),
    "api.querying": ("sql",),
    "api.results": ("diff", "runs", "show"),
    "api.running": ("check", "demo", "init", "load", "read_table", "resume", "run"),
    "api.solving": ("solve",),
    "model.balancing.plain": ("balance",),
    "model.life_tables.plain": ("life_table",),
    "model.plain": ("estimate_accounts",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"popaccounts.{module}"), name)
    raise AttributeError(f"module 'popaccounts' has no attribute '{name}'")


def __dir__() -> list[str]:
    return list(__all__)


# Python binds a subpackage to its name here when it is first imported, which would hide the verb `report` for good.
# Importing the empty subpackage now, and unbinding it, leaves the name to `__getattr__`.
import_module("popaccounts.report")
globals().pop("report", None)
