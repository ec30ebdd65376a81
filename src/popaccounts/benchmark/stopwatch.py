"""Times a whole Python process, and measures its peak memory.

A process inherits the peak of the one that starts it, so this module runs as a small process in between.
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
    seconds: float
    mebibytes: float


def process_cost(*arguments: object, environment: Mapping[str, str] | None = None) -> Cost:
    """Of `python ARGUMENTS`."""
    command = [sys.executable, "-m", __name__, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, env={**os.environ, **(environment or {})})
    if done.returncode:
        raise RunError(f"A command of the benchmark failed.\n{done.stderr.strip()}")
    return Cost(*json.loads(done.stdout))


def side_by_side(repeats: int, *calls: Callable[[], object]) -> list[float]:
    """The best time of each call. They take turns, so that a busy spell slows all alike."""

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
