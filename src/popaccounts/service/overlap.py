"""Lets one core compute while the database writes. Both numpy and the drivers release Python's lock as they work."""

from collections.abc import Iterator
from concurrent.futures import Executor, Future
from typing import TypeVar

Item = TypeVar("Item")


def one_ahead(items: Iterator[Item], worker: Executor) -> Iterator[Item]:
    """The same items, each made by `worker` while the one before is in use. Making them must not use SQL."""

    def taken(coming: Future[Item | None]) -> Iterator[Item]:
        while (item := coming.result()) is not None:
            coming = worker.submit(next, items, None)
            yield item

    return taken(worker.submit(next, items, None))
