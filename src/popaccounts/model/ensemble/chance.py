"""All the random numbers of one draw.

They follow from the seed and the draw's number alone, so a draw is the same wherever and whenever it is made.
"""

import numpy as np

from popaccounts.model.arrays import Floats, ratio

MOST_COUNTED = 1e15
"""numpy cannot draw a count much above this. Any people beyond it take their mean."""


class RandomDraw:
    """The distributions that a draw takes its numbers from. Counts are whole, though stocks need not be."""

    def __init__(self, seed: int, number: int) -> None:
        # How many numbers a count uses up depends on its mean. With a stream to themselves, the walks are the same
        # under every scenario, so that two scenarios differ by their assumptions and hardly by luck.
        streams = np.random.SeedSequence(seed, spawn_key=(number,)).spawn(2)
        self._walks, self._counts = map(np.random.default_rng, streams)

    def variances(self, fitted: Floats, degrees: Floats) -> Floats:
        """Variances that might be the true ones, given the `fitted` ones: fitted x degrees / chi-square(degrees)."""
        return fitted * degrees / self._walks.chisquare(degrees)

    def normal(self, *shape: int) -> Floats:
        """Standard normal numbers."""
        return self._walks.standard_normal(shape)

    def base_error(self, events: Floats) -> Floats:
        """Factors on rates that rest on so many events N, taken as at least 1: Gamma(N) / N."""
        counted = np.maximum(events, 1)
        return self._counts.standard_gamma(counted) / counted

    def events(self, mean: Floats) -> Floats:
        """Poisson counts."""
        counted = np.minimum(mean, MOST_COUNTED)
        return mean - counted + self._counts.poisson(counted)

    def deaths(self, people: Floats, risk: Floats) -> Floats:
        """Binomial counts. Any fraction of a person dies in proportion."""
        whole = np.minimum(people, MOST_COUNTED).astype(np.int64)
        return self._counts.binomial(whole, risk) + (people - whole) * risk

    def shared(self, people: Floats, weights: Floats) -> Floats:
        """Multinomial counts: the `people` of each row, among its columns. A row with no weights gets nobody."""
        shares = ratio(weights, weights.sum(axis=1, keepdims=True))
        whole = np.minimum(people, MOST_COUNTED).astype(np.int64)
        # numpy gives the last column whatever the others leave, so that one is a spare.
        counts = self._counts.multinomial(whole, np.pad(shares, ((0, 0), (0, 1))))[:, :-1]
        return counts + (people - whole)[:, None] * shares
