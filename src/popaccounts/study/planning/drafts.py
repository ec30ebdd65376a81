"""A period whose closure and tables are chosen, but not yet its cohorts.

The cohorts depend on the tables of every period, so all periods are drafted first.
"""

from dataclasses import dataclass

from popaccounts.model.inputs import Period
from popaccounts.model.options import Options
from popaccounts.model.plan import Held, Kind, Use
from popaccounts.model.stages import Stage


@dataclass(frozen=True)
class Draft:
    """What is known of a period before its age scheme is."""

    period: Period
    existed: Options
    born: Options
    has_born: bool
    uses: list[Use]
    stages: tuple[Stage, ...]
    kind: Kind = "historical"
    anchor: "Draft | None" = None
    """For a period that takes its stock from an adjoining one, the period whose own stock set the cohorts."""
    held: tuple[Held, ...] = ()
    reconciles: bool = False
    """Whether least squares is to meet its published stocks."""
