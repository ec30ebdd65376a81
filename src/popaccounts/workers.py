"""Spreads many independent tasks, such as the draws of an ensemble, over this machine's cores or a Dask cluster.

A task is a function of some shared inputs and of its own number, so its result does not depend on where it runs. The
shared inputs are sent once. Only a few tasks are under way at a time, so the caller's memory does not grow with their
number.
"""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

from popaccounts.errors import InputError, RunError

Shared = TypeVar("Shared")
Outcome = TypeVar("Outcome")

WORTH_STARTING = 3
"""Seconds of work. Less than this is done sooner than new processes can import the model."""
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
"""Each process has a core of its own, so numpy must not start more threads."""

_received: list[Any] = []
"""In a worker process: the shared inputs."""


@dataclass(frozen=True)
class Workers:
    """Where tasks run: on the Dask `cluster` at this address, or else in so many local `processes`.

    By default there is a process for each core. `progress` is told how many tasks are done, and how many there are.
    """

    cluster: str | None = None
    processes: int | None = None
    progress: Callable[[int, int], None] | None = None

    def check(self) -> None:
        """Raise `InputError` unless these workers can be used. Call it before anything is written."""
        if self.processes is not None and self.processes < 1:
            raise InputError(f"There cannot be {self.processes} workers. Give 1 or more.")
        if self.cluster is not None and self.processes is not None:
            raise InputError("A cluster has its own workers. Give either the cluster or the number of workers.")
        if self.cluster is not None:
            from popaccounts.cluster import connected

            with connected(self.cluster):
                pass

    def map(
        self, function: Callable[[Shared, int], Outcome], shared: Shared, count: int
    ) -> Iterator[tuple[int, Outcome]]:
        """Yield each number below `count` with `function(shared, number)`, in the order in which they finish."""
        if self.cluster is None:
            results = self._locally(function, shared, count)
        else:
            from popaccounts.cluster import on_cluster

            results = on_cluster(self.cluster, function, shared, count)
        tell = self.progress or (lambda done, count: None)
        tell(0, count)
        for done, result in enumerate(results, 1):
            tell(done, count)
            yield result

    def _locally(
        self, function: Callable[[Shared, int], Outcome], shared: Shared, count: int
    ) -> Iterator[tuple[int, Outcome]]:
        # Unlike the standard library's processes, loky's do not run the user's script again as they start.
        import loky

        processes, first = self.processes, 0
        if processes is None and count:
            started = time.perf_counter()
            result = function(shared, 0)
            is_long = (time.perf_counter() - started) * (count - 1) > WORTH_STARTING
            processes, first = loky.cpu_count() if is_long else 1, 1
            yield 0, result
        processes = min(processes or 1, count - first)
        if processes <= 1:
            yield from ((number, function(shared, number)) for number in range(first, count))
            return

        pool = loky.ProcessPoolExecutor(processes, initializer=_receive, initargs=(shared,), env=ONE_THREAD)
        numbers, running = iter(range(first, count)), dict[Future[Outcome], int]()
        try:
            while True:
                more = islice(numbers, 2 * processes - len(running))
                running |= {pool.submit(_with_received, function, number): number for number in more}
                if not running:
                    return
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
        except BrokenExecutor:
            raise RunError(
                "A worker process was stopped, which usually means that memory ran out. Give fewer with --workers."
            ) from None
        finally:
            pool.shutdown(kill_workers=bool(running))


def _receive(shared: Any) -> None:
    import signal

    # Ctrl-C reaches every process of a terminal. The caller reports it, and stops its workers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _received.append(shared)


def _with_received(function: Callable[[Any, int], Outcome], number: int) -> Outcome:
    return function(_received[0], number)
