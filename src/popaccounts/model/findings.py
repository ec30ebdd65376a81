"""Findings: what the model has to tell the user about the figures of a run.

A finding does not stop the run. It records a contradiction in the inputs, or a number that the model had to change.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from popaccounts.model.arrays import Flags

NOTICEABLE = 1e-6
"""People. Less than this is left over from iterating, and says nothing about the data."""
MAY_NOT_CANCEL = 0.001
"""As a share of the migrants. Rounding leaves a smaller gap than this between all who arrive and all who leave."""
DOUBTS = (
    "absent_region",
    "age_timing",
    "doubtful_date",
    "doubtful_encoding",
    "doubtful_reading",
    "doubtful_unit",
    "few_deaths",
    "implausible_rate",
    "margins_missed",
    "nested_regions",
    "open_age_unmarked",
    "transposed_matrix",
    "ungrouped_region",
    "unknown_column",
    "year_shift",
)
"""The kinds that put a whole run in doubt. Each cause is raised once, and every one is shown in full."""


class Finding(NamedTuple):
    """One message, with the name of its `kind`, and the account and region that it concerns, if any."""

    kind: str
    message: str
    account: int | None = None
    region: int | None = None
    other_regions: tuple[int, ...] = ()
    """Any further regions that it concerns. It is filed under `region` alone."""


def places(where: Flags) -> Iterator[tuple[int, int]]:
    """The account and zone of each true entry."""
    return ((int(account), int(zone)) for account, zone in (np.argwhere(where) if where.any() else ()))
