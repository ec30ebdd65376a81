"""Help for the few accounts that plain iteration leaves swinging or crawling.

The papers' iteration settles in a handful of rounds when stayers outnumber migrants. In a nearly
empty cohort with high mortality it can overshoot for ever. After `PLAIN_ROUNDS`, the next estimate
is the mix of recent ones that best cancels their errors (Anderson acceleration). That changes the
path and not the solution: convergence is still judged by the plain equations.
"""

import numpy as np

from popaccounts.model.arrays import Flags, Floats

PLAIN_ROUNDS = 10
MEMORY = 8
CYCLE = 30
DAMPED_ROUNDS = 12
"""Mixing can stall at a kink, where a rate meets its limit. Each cycle ends with short plain steps."""


class Accelerator:
    """Remembers the last few rounds, and chooses the state that the next one starts from."""

    def __init__(self) -> None:
        self._history: list[tuple[Floats, Floats]] = []

    def take(self, keep: Flags) -> None:
        """Forget the accounts that are not marked in `keep`."""
        self._history = [(state[keep], error[keep]) for state, error in self._history]

    def next_state(self, number: int, state: Floats, following: Floats, size: Floats) -> Floats:
        """The state to go on from, after round `number` led from `state` to `following`.

        Both are (accounts, quantities, zones). Errors are weighed against each region's `size`.
        """
        if number < PLAIN_ROUNDS:
            return following
        error = following - state
        if (number - PLAIN_ROUNDS) % CYCLE >= CYCLE - DAMPED_ROUNDS:
            self._history.clear()
            return state + 0.4 * error
        self._history = [*self._history[-MEMORY:], (state, error)]
        if len(self._history) == 1:
            return state + error / 2
        states, errors = (np.stack(past, axis=-1) for past in zip(*self._history, strict=True))
        state_steps, error_steps = np.diff(states), np.diff(errors)
        scaled = (error_steps / size[..., None]).reshape(len(state), -1, error_steps.shape[-1])
        weights = np.linalg.pinv(scaled, rtol=1e-10) @ (error / size).reshape(len(state), -1, 1)
        return following - np.einsum("aqzm,am->aqz", state_steps + error_steps, weights[:, :, 0])
