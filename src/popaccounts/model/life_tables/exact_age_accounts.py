"""Life-table accounts: those who reach an exact age in a period, followed to the next exact age (section 4)."""

import numpy as np

from popaccounts.errors import RunError
from popaccounts.model.accounts import Cells
from popaccounts.model.arrays import Floats
from popaccounts.model.codes import Component
from popaccounts.model.estimation.block import Block
from popaccounts.model.estimation.cohort import CohortEstimator
from popaccounts.model.estimation.iteration import iterate
from popaccounts.model.knowns import KnownParts, Knowns
from popaccounts.model.life_tables.experience import as_matrices
from popaccounts.model.options import Options
from popaccounts.model.zones import Shape, Zones


def exact_age_accounts(cells: Floats, following: Floats, from_birth: bool, zones: Zones, options: Options) -> Floats:
    """Solve accounts between exact ages, from the cells of a period and of the `following` one.

    Both are (cohorts with any `born` first, 2, zones, zones), survivors before deaths. The result has exact ages in
    place of cohorts, and one fewer. Raises `RunError` if it does not converge.
    """
    # (25), and (26) to (31).
    reaching = (cells[:-1].sum(axis=(1, 3)) + cells[:-1, 0].sum(axis=1)) / 2
    events = (cells[:-1] + following[1:]) / 2
    if from_birth:
        # Those who reach age 0 are the births. All that happens to them is before the next exact age, so is not halved.
        reaching[0] = cells[0].sum(axis=(0, 2))
        events[0] += cells[0] / 2
    shape = Shape(len(events), zones)
    account, region = shape.entries()
    migrants = np.maximum(events[:, 0], 0) * (1 - np.eye(shape[1]))
    age, origin, destination = (index.astype(np.int32) for index in migrants.nonzero())
    totals = {Component.INITIAL_POPULATION: reaching, Component.DEATHS: events[:, 1].sum(axis=1)}
    knowns = Knowns.concat(
        [
            *(
                Knowns(account, name, region, region, shape.in_regions(np.maximum(by, 0)))
                for name, by in totals.items()
            ),
            Knowns(age, zones.flow(origin, destination), origin, destination, migrants[age, origin, destination]),
        ]
    )
    own = Options(migrant_death_rate=options.migrant_death_rate)
    parts = [knowns.cells()]
    model = CohortEstimator(Block.of(KnownParts(knowns), shape, False, own))
    for iteration in iterate(model, options.tolerance, options.max_iterations, 0):
        parts += iteration.converged_cells()
    if not iteration.converged.all():
        raise RunError(
            f"The life-table accounts did not converge in {iteration.number} iterations. "
            "Raise method.max_iterations, or choose another life_table.method."
        )
    return as_matrices(Cells.concat(parts), *shape)
