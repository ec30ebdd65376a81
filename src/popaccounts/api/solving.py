"""Solving a study in memory. Nothing that this module imports may load a database library."""

from popaccounts.api.arguments import Frames, Overrides, Place, checked_workers
from popaccounts.report.solved import SolvedStudy
from popaccounts.study.folder import read_study, study_folder


def solve(
    study: Place,
    *,
    settings: Overrides = None,
    tables: Frames = None,
    scenario: str | None = None,
    cluster: str | None = None,
    workers: int | None = None,
) -> SolvedStudy:
    """Compute a study with no database: its accounts, and any balancing, projection and life tables.

    The arguments are those of `run`, and the figures are the same. The result has the Arrow tables `populations`,
    `components`, `life_tables`, `findings` and `cells`, and for tables with stated errors `adjustments`, `error_fit`
    and `cell_intervals`. With `uncertainty.draws`, a projection has `population_intervals`, `component_intervals` and
    `walk_variances`. Nothing is stored, so there is nothing to explain or verify.
    """
    drawing = checked_workers(cluster, workers)
    return SolvedStudy(*read_study(study_folder(study), settings or {}, scenario, tables), drawing)
