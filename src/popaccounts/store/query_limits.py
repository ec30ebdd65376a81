"""The time and the memory that a user's own query may take, and the messages for one that needs more.

Half of the memory is for the database's work, such as sorting and joining, and half for the rows that it returns.
"""

import math
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, Self

import pyarrow as pa

from popaccounts.errors import InputError

USUAL_MEMORY = 4 * 10**9
LEAST_MEMORY = 64 * 10**6
"""With much less, DuckDB cannot even open the file."""
MOST_MEMORY = 10**15
LONGEST_TIME = 2_000_000
"""Seconds, or 23 days. PostgreSQL counts milliseconds in 32 bits."""
BATCH = 8192
"""The rows that are fetched between two checks of the result's size."""

UNITS = {"MB": 10**6, "GB": 10**9, "TB": 10**12, "MIB": 2**20, "GIB": 2**30, "TIB": 2**40}
NARROW = "Check that every JOIN has its ON, and narrow the query with WHERE, GROUP BY or LIMIT."


class QueryLimits(NamedTuple):
    """The `seconds` that a query may take, or None for any time, and its `memory` in bytes."""

    seconds: float | None
    memory: int

    @classmethod
    def read(cls, timeout: float | None, memory_limit: str | None) -> Self:
        """Check the limits as a user gave them, and fill in the default. Raises `InputError` for a bad one."""
        if timeout is not None and not (isinstance(timeout, int | float) and timeout > 0):
            raise InputError("--timeout must be a number of seconds above 0, like 30.")
        seconds = None if timeout is None else min(timeout, LONGEST_TIME)
        return cls(seconds, _default_memory() if memory_limit is None else _read_size(memory_limit))

    @property
    def milliseconds(self) -> int:
        """The time as both databases take it, to which 0 means any time."""
        return math.ceil(1000 * (self.seconds or 0))

    @property
    def for_work(self) -> int:
        """The bytes that the database may work in."""
        return self.memory // 2

    def collect(self, batches: Iterable[pa.RecordBatch], schema: pa.Schema) -> pa.Table:
        """Gather a result's rows. Raises `InputError` as soon as they outgrow their half of the memory."""
        kept, room = [], self.memory - self.for_work
        for batch in batches:
            kept.append(batch)
            room -= batch.get_total_buffer_size()
            if room < 0:
                raise InputError(
                    f"The result is too large, and the query was stopped after {sum(map(len, kept)):,} rows. They may "
                    f"fill half of the memory limit, which is {_in_words(self.memory)}. {NARROW} {self._raise_it} "
                    "'popaccounts export' writes whole views to files."
                )
        return pa.Table.from_batches(kept, schema)

    def out_of_time(self) -> InputError:
        """The error for a query that has used up its time."""
        return InputError(
            f"The query was stopped at its time limit of {self.seconds:g} s. {NARROW} Or give a longer --timeout."
        )

    def out_of_memory(self) -> InputError:
        """The error for a query whose work has outgrown its memory, and as much again in temporary files."""
        return InputError(
            f"The query was stopped, as it needs more than its memory limit of {_in_words(self.memory)}. "
            f"{NARROW} {self._raise_it}"
        )

    @property
    def _raise_it(self) -> str:
        return f"Or, if the machine has the memory, allow more with --memory-limit {_in_words(2 * self.memory)}."


def _read_size(text: str) -> int:
    found = re.fullmatch(r"\s*(\d{1,15}(?:\.\d+)?)\s*([A-Z]+)\s*", str(text).upper())
    if not found or found[2] not in UNITS:
        raise InputError(f"--memory-limit must be a size with its unit, like 500MB or 8GB, and not '{text}'.")
    if (size := round(float(found[1]) * UNITS[found[2]])) < LEAST_MEMORY:
        raise InputError(f"--memory-limit must be at least {_in_words(LEAST_MEMORY)}.")
    return min(size, MOST_MEMORY)


def _in_words(size: int) -> str:
    return f"{round(size / 1e9, 1):g}GB" if size >= 10**9 else f"{size / 1e6:.0f}MB"


def _default_memory() -> int:
    """The usual limit, or half of what a small machine or a container has."""
    sizes = [USUAL_MEMORY]
    # Windows has neither of these.
    with suppress(AttributeError, OSError, ValueError):
        sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2)
    with suppress(OSError, ValueError):
        sizes.append(int(Path("/sys/fs/cgroup/memory.max").read_bytes()) // 2)
    return max(min(sizes), LEAST_MEMORY)
