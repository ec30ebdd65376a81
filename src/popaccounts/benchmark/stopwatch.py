"""Times Python processes and calls, and measures a process's peak memory.

A new process inherits the memory peak of the one that starts it, and the benchmark's own is large. So this module
runs as a small process in between, starts the command, and reports what it cost.
"""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from typing import NamedTuple

from popaccounts.errors import RunError


class Cost(NamedTuple):
    """What a process took: seconds by the clock, and its peak memory."""

    seconds: float
    mebibytes: float


def process_cost(*arguments: object, environment: Mapping[str, str] | None = None) -> Cost:
    """Run `python ARGUMENTS`, with any further `environment` variables, and return what it cost."""
    command = [sys.executable, "-m", __name__, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, env={**os.environ, **(environment or {})})
    if done.returncode:
        raise RunError(f"A command of the benchmark failed.\n{done.stderr.strip()}")
    return Cost(*json.loads(done.stdout))


def side_by_side(repeats: int, *calls: Callable[[], object]) -> list[float]:
    """Make each call `repeats` times, and return the best time of each in seconds.

    They take turns, so that a busy spell on the machine slows all alike.
    """

    def seconds(call: Callable[[], object]) -> float:
        start = time.perf_counter()
        call()
        return time.perf_counter() - start

    return [min(times) for times in zip(*([seconds(call) for call in calls] for _ in range(repeats)), strict=True)]


def _main() -> None:
    import resource  # Not on Windows.

    start = time.perf_counter()
    status = subprocess.run([sys.executable, *sys.argv[1:]], stdout=subprocess.DEVNULL).returncode
    seconds, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    print(json.dumps([seconds, peak / (2**20 if sys.platform == "darwin" else 2**10)]))
    sys.exit(status)


if __name__ == "__main__":
    _main()
