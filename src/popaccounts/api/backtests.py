"""Testing a study's projection against its past. Nothing that this module imports may load a database library."""

from collections.abc import Callable, Sequence

import pyarrow as pa

from popaccounts.api.arguments import Frames, Overrides, Place, checked_workers
from popaccounts.backtesting.scores import BREAKDOWNS
from popaccounts.backtesting.trials import run_backtest
from popaccounts.errors import InputError, suggest
from popaccounts.study.folder import read_study, study_folder


def backtest(
    study: Place,
    *,
    horizon: int | None = None,
    by: str | Sequence[str] | None = None,
    settings: Overrides = None,
    tables: Frames = None,
    progress: Callable[[str], None] | None = None,
    cluster: str | None = None,
    workers: int | None = None,
) -> pa.Table:
    """Project from each past year with only what was known then, and compare with the stocks published later.

    Gives a row for each `method` (study, no_change, hamilton_perry) and `horizon`, in periods, up to the one given or
    as far as the stocks go. `origins` counts the years projected from. The rest are percentages: `total_error` and
    `age_error` are mean absolute errors by region, and by region, sex and five-year group; `bias` is the mean error by
    region; and `coverage`, with `uncertainty.draws`, is the share of regions' totals within their 80% interval.

    `by` splits the rows by one or more of "size", "age", "region" and "origin". The schema's metadata have `notes`.
    No database is used. `cluster` and `workers` say where any draws are made, as for `run`.
    """
    if horizon is not None and (isinstance(horizon, bool) or not isinstance(horizon, int) or horizon < 1):
        raise InputError(f"The horizon cannot be {horizon!r}. Give a whole number of periods, from 1.")
    breakdowns = list(dict.fromkeys([by] if isinstance(by, str) else by or ()))
    for name in breakdowns:
        if name not in BREAKDOWNS:
            choices = f"{suggest(str(name), BREAKDOWNS)}The choices are {', '.join(BREAKDOWNS)}."
            raise InputError(f"Errors cannot be given by '{name}'. {choices}")
    drawing = checked_workers(cluster, workers)
    read, plan = read_study(study_folder(study), settings or {}, None, tables)
    return run_backtest(read, plan, horizon, breakdowns, progress or (lambda _: None), drawing)
