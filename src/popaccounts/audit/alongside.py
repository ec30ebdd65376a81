"""Lets the database work at one part of `verify` while Python works at another."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import TypeVar

import sqlalchemy as sa

from popaccounts.store.bulk import driver_of
from popaccounts.store.database import on_postgres

Result = TypeVar("Result")


@contextmanager
def alongside(connection: sa.Connection, queries: Callable[[], Result]) -> Iterator[Future[Result]]:
    """Run `queries` on a second thread, which has the `connection` to itself.

    Leaving the block before they are done, as by Ctrl-C or an error, stops them.
    """
    driver = driver_of(connection)
    stop_query = driver.cancel if on_postgres(connection) else driver.interrupt
    with ThreadPoolExecutor(1) as worker:
        future = worker.submit(queries)
        try:
            yield future
        finally:
            # A request to stop is lost if it comes between two queries.
            while not future.done():
                stop_query()
                wait([future], 0.01)
