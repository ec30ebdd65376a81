"""Runs the tasks of `workers.py` on a Dask cluster.

The scheduler keeps the shared inputs, and gives the tasks of a worker that dies to the others. What it cannot mend,
such as its own death or the loss of every worker, becomes a plain error here instead of an endless wait.
"""

import pickle
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from importlib.metadata import version
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

from popaccounts.errors import InputError, RunError

PATIENCE = 10
"""Seconds to wait for the scheduler to answer."""
WITHOUT_WORKERS = 60
"""Seconds to wait for a worker, as a cluster may start or replace them on demand."""


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A client of the scheduler at `address`, once it has a worker with this same version of popaccounts."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A cluster needs Dask. Install it with: pip install 'popaccounts[cluster]'") from None
    try:
        client = Client(address, timeout=PATIENCE, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError):
        raise InputError(
            f"No Dask scheduler answers at {address}. Check the address, which is like tcp://10.0.0.5:8786, "
            "or leave out --cluster to use this machine's cores."
        ) from None
    try:
        _check_workers(client, address)
        yield client
    finally:
        with suppress(OSError):
            client.close(timeout=PATIENCE)


def _check_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=WITHOUT_WORKERS)
    except TimeoutError:
        raise InputError(f"The cluster at {address} has no workers. Start some with: dask worker {address}") from None
    ours = version("popaccounts")
    for worker, theirs in client.run(version, "popaccounts", on_error="return").items():
        if theirs != ours and not isinstance(theirs, OSError):
            has = f"popaccounts {theirs}" if isinstance(theirs, str) else "no popaccounts"
            raise InputError(f"The worker {worker} has {has}. Install version {ours} on every machine of the cluster.")


def on_cluster(address: str, function: Callable[[Any, int], Any], shared: Any, count: int) -> Iterator[tuple[int, Any]]:
    """Yield each number below `count` with `function(shared, number)`, in the order in which they finish."""
    with connected(address) as client:
        from distributed import KilledWorker

        try:
            yield from _results(client, function, shared, count)
        except KilledWorker:
            raise RunError(
                f"Several workers of the cluster at {address} died on one task. They may need more memory."
            ) from None
        except (OSError, CancelledError) as error:
            raise RunError(f"The cluster at {address} was lost: {error}") from None


def _results(client: Any, function: Callable[[Any, int], Any], shared: Any, count: int) -> Iterator[tuple[int, Any]]:
    # Dask advises scattering large inputs, but those are lost with the workers that hold them. A task is run again.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        inputs = client.submit(pickle.loads, pickle.dumps(shared), pure=False)
    numbers, running, last_worker = iter(range(count)), dict[Any, int](), time.monotonic()
    finished = SimpleQueue[Any]()
    while True:
        if client.status != "running":
            raise ConnectionError("its scheduler no longer answers.")
        if threads := sum(client.nthreads().values()):
            last_worker = time.monotonic()
        elif time.monotonic() - last_worker > WITHOUT_WORKERS:
            raise ConnectionError(f"it has had no workers for {WITHOUT_WORKERS} seconds.")
        for number in islice(numbers, max(3 * max(threads, 1) - len(running), 0)):
            future = client.submit(function, inputs, number, pure=False)
            future.add_done_callback(finished.put)
            running[future] = number
        if not running:
            return
        try:
            future = finished.get(timeout=1)
            result = future.result(timeout=PATIENCE)
        except Empty:
            continue
        except TimeoutError:
            # Its worker has died since, and it is being computed again.
            finished.put(future)
            continue
        yield running.pop(future), result
