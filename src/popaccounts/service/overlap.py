"""Lets one core compute while the database writes. Both numpy and the drivers release Python's lock as they work."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from typing import TypeVar

Item = TypeVar("Item")


def one_ahead(items: Iterator[Item], worker: Executor, needs_caller: Callable[[Item], bool]) -> Iterator[Item]:
    """The same items, each made by `worker` while the one before is in use.

    The worker must not use the caller's connection. So after an item for which `needs_caller` is true, the next one is
    made on the caller's own thread, when it is asked for.
    """
    item = next(items, None)
    while item is not None:
        coming = None if needs_caller(item) else worker.submit(next, items, None)
        yield item
        item = next(items, None) if coming is None else coming.result()
