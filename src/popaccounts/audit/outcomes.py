"""What `verify` returns."""

from dataclasses import dataclass
from typing import Literal

MOST_FAILURES = 20


@dataclass(frozen=True)
class Check:
    """The outcome of one check: how many figures or rows it compared, and how many of them were wrong."""

    title: str
    checked: int
    failed: int
    failures: list[str]
    """The first few, in words."""
    level: Literal["SQL", "model", "checksum"]
    """What they were held to: a recomputation in SQL, the model run again, or a checksum."""


@dataclass(frozen=True)
class Verification:
    """The outcome of all the checks of one run. `cells` is the number of its final cells."""

    run_id: int
    cells: int
    checks: list[Check]
    limits: list[str]
    """What SQL cannot recompute in this run, and any level of checks that could not be used."""

    @property
    def passed(self) -> bool:
        """Whether every check found nothing wrong."""
        return not any(check.failed for check in self.checks)
