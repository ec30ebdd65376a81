"""Finds the factors at which some indicators take their wanted values, in as few trials as it can.

A trial solves a whole period. On logarithmic scales an indicator is nearly a straight line in its factor, so this is
Newton's method there. The slopes are measured once, and then corrected from each step (Broyden's update).
"""

from collections.abc import Callable

import numpy as np

from popaccounts.model.arrays import Flags, Floats

SMALLEST_FACTOR, LARGEST_FACTOR = 1e-6, 1000.0
EXACT, CLOSE_ENOUGH = 1e-9, 1e-6
"""Relative errors: that which ends the search, and that which is accepted where the model's own iteration blurs it."""
LONGEST_STEP, NUDGE = 2.0, 1e-3
"""In the logarithm of a factor."""
MOST_STEPS, HALVINGS = 60, 5

FactorTrial = Callable[[Floats], Floats]
"""Takes the factors, and gives the indicators. They are NaN if the period cannot be solved."""


class FactorSearch:
    """Serves the same indicators from period to period, as their slopes hardly change.

    `moves[i, j]` says whether indicator i counts any of the events that factor j multiplies.
    """

    def __init__(self, moves: Flags) -> None:
        self._moves = moves
        self._slopes: Floats | None = None

    def find(self, trial: FactorTrial, wanted: Floats, start: Floats) -> Floats:
        """The factors that come nearest to the `wanted` values, which are above 0. The caller checks how near."""
        bounds = np.log([SMALLEST_FACTOR, LARGEST_FACTOR])

        def errors(logs: Floats) -> Floats:
            return np.log(np.maximum(trial(np.exp(logs)) / wanted, 1e-100))

        logs = np.clip(np.log(start), *bounds)
        error = errors(logs)
        for _ in range(MOST_STEPS):
            if not np.abs(error).max() > EXACT:
                break
            is_fresh = self._slopes is None
            slopes = self._measured(errors, logs, error) if self._slopes is None else self._slopes
            step = np.clip(np.linalg.lstsq(slopes, -error, rcond=1e-8)[0], -LONGEST_STEP, LONGEST_STEP)
            for halving in range(HALVINGS if is_fresh else 1):
                moved = np.clip(logs + step / 2**halving, *bounds) - logs
                new = errors(logs + moved)
                if (left := np.linalg.norm(new) / np.linalg.norm(error)) < 1 - CLOSE_ENOUGH:
                    break
            else:
                self._slopes = None
                if is_fresh or np.abs(error).max() < CLOSE_ENOUGH:
                    break
                continue
            corrected = slopes + np.outer(new - error - slopes @ moved, moved) / (moved @ moved)
            self._slopes = corrected if left < 0.5 else None
            logs, error = logs + moved, new
        return np.exp(logs)

    def _measured(self, errors: FactorTrial, logs: Floats, error: Floats) -> Floats:
        """Factors that move different indicators are nudged in one trial, so a target for each region costs one."""
        slopes, waiting = np.zeros(self._moves.shape), list(range(len(logs)))
        while waiting:
            nudged, moved = np.zeros((2, len(logs)), bool)
            for factor in waiting:
                if not (moved & self._moves[:, factor]).any():
                    nudged[factor] = True
                    moved |= self._moves[:, factor]
            waiting = [factor for factor in waiting if not nudged[factor]]
            # Downward, since a rate that is capped answers only to a fall.
            slope = np.nan_to_num((error - errors(logs - NUDGE * nudged)) / NUDGE)
            slopes += slope[:, None] * self._moves * nudged
        return slopes
