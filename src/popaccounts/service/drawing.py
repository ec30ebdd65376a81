"""Makes an ensemble's draws on the workers, and takes their quantiles. It uses no database.

The draws wait in a temporary file, and are read back a few figures at a time. So memory does not grow with
their number.
"""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import IO

import numpy as np

from popaccounts.errors import RunError
from popaccounts.model.arrays import Array
from popaccounts.model.ensemble.chance import RandomDraw
from popaccounts.model.ensemble.draw import Ensemble, draw
from popaccounts.model.ensemble.figures import ComponentIntervals, PopulationIntervals, quantiles
from popaccounts.workers import Workers

KEPT_AS = np.dtype(np.float32)
"""Seven digits are far more than any number of draws can settle."""
WORK_IN_A_TASK, MOST_IN_A_TASK = 3_000_000, 25
"""A task is a batch of draws that takes about a fifth of a second, so that sending it costs little."""
VALUES_AT_ONCE = 1 << 20

PeriodIntervals = tuple[PopulationIntervals, ComponentIntervals]


def batches(ensemble: Ensemble) -> range:
    """The number of the first draw of each task."""
    return range(0, ensemble.draws, min(max(WORK_IN_A_TASK // ensemble.work, 1), MOST_IN_A_TASK))


def draw_batch(ensemble: Ensemble, task: int) -> Array:
    """One task: the figures of its draws, as (periods, figures, draws)."""
    firsts = batches(ensemble)
    numbers = range(ensemble.draws)[firsts[task] :][: firsts.step]
    batch = np.empty((len(ensemble.periods), ensemble.figures.size, len(numbers)), KEPT_AS)
    for column, number in enumerate(numbers):
        for period, figures in enumerate(draw(ensemble, RandomDraw(ensemble.seed, number))):
            batch[period, :, column] = figures
    return batch


@contextmanager
def drawn_intervals(ensemble: Ensemble, workers: Workers) -> Iterator[Iterator[PeriodIntervals]]:
    """Make all the draws on entering, and then give each period's intervals in turn. Progress is told in draws."""
    firsts, tell = batches(ensemble), workers.progress
    if tell:
        workers = replace(
            workers, progress=lambda done, _: tell(min(done * firsts.step, ensemble.draws), ensemble.draws)
        )
    draw_bytes = len(ensemble.periods) * ensemble.figures.size * KEPT_AS.itemsize
    folder, needed = tempfile.gettempdir(), draw_bytes * ensemble.draws
    no_room = f"The draws need {needed / 2**20:,.0f} MiB in {folder}"
    remedy = "Ask for fewer draws or periods, or name a folder with more room in the environment variable TMPDIR."
    if needed > (free := shutil.disk_usage(folder).free):
        raise RunError(f"{no_room}, which has {free / 2**20:,.0f} MiB free. {remedy}")
    with tempfile.TemporaryFile(prefix="popaccounts-draws-") as file:
        for task, batch in workers.map(draw_batch, ensemble, len(firsts)):
            try:
                file.seek(firsts[task] * draw_bytes)
                file.write(np.ascontiguousarray(batch).data)
                file.flush()
            except OSError as error:
                raise RunError(f"{no_room}, and could not be written: {error.strerror}. {remedy}") from None
        yield _intervals(ensemble, file)


def _intervals(ensemble: Ensemble, file: IO[bytes]) -> Iterator[PeriodIntervals]:
    size, at_once = ensemble.figures.size, max(VALUES_AT_ONCE // ensemble.draws, 1)
    for number, period in enumerate(ensemble.periods):
        figures = range(number * size, (number + 1) * size)
        parts = [quantiles(_read(ensemble, file, figures[at : at + at_once])) for at in range(0, size, at_once)]
        yield ensemble.figures.intervals(period, np.concatenate(parts, axis=1))


def _read(ensemble: Ensemble, file: IO[bytes], figures: range) -> Array:
    """Every draw of these figures, which are numbered through all the periods: (figures, draws)."""
    draws, firsts = np.empty((len(figures), ensemble.draws), KEPT_AS), batches(ensemble)
    in_a_draw = len(ensemble.periods) * ensemble.figures.size
    for first in firsts:
        part = draws[:, first : first + firsts.step]
        file.seek((first * in_a_draw + figures.start * part.shape[1]) * KEPT_AS.itemsize)
        part[:] = np.frombuffer(file.read(part.nbytes), KEPT_AS).reshape(part.shape)
    return draws
