"""Regional population accounts in a relational database.

The names in `__all__` are the public API. They are imported on first use, so that the command line
starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from popaccounts.errors import DatabaseError, InputError, PopAccountsError, RunError

if TYPE_CHECKING:
    from popaccounts.api import check, db_status, db_upgrade, demo, init, load, run, runs, show, sql
    from popaccounts.model.balancing.solver import balance
    from popaccounts.model.plain import estimate_accounts

__all__ = [
    "DatabaseError",
    "InputError",
    "PopAccountsError",
    "RunError",
    "balance",
    "check",
    "db_status",
    "db_upgrade",
    "demo",
    "estimate_accounts",
    "init",
    "load",
    "run",
    "runs",
    "show",
    "sql",
]

_ON_ARRAYS = {"balance": "model.balancing.solver", "estimate_accounts": "model.plain"}


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(import_module("popaccounts." + _ON_ARRAYS.get(name, "api")), name)
    raise AttributeError(f"module 'popaccounts' has no attribute '{name}'")


def __dir__() -> list[str]:
    return list(__all__)
