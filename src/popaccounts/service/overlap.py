"""Lets one core compute while the database writes. Both numpy and the drivers release Python's lock as they work."""

from collections.abc import Iterator
from concurrent.futures import Executor
from typing import TypeVar

Item = TypeVar("Item")


def one_ahead(items: Iterator[Item], worker: Executor) -> Iterator[Item]:
    """The same items, each made by `worker` while the one before is in use. Making them must not use SQL."""
    coming = worker.submit(next, items, None)
    while (item := coming.result()) is not None:
        coming = worker.submit(next, items, None)
        yield item
