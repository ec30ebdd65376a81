"""Runs the command line in a real process, and stops it at a chosen point.

A point is a count of the statements and commits sent to the database, so that no test depends on timing. A `delay`
after that point lands the signal anywhere: inside a statement, a commit or the model. What must hold is the same.
"""

import multiprocessing
import os
import resource
import sys
from itertools import count
from threading import Timer

import sqlalchemy as sa

from popaccounts.cli.main import main

# The server imports once what every child needs, and has no database open when it forks.
PROCESSES = multiprocessing.get_context("forkserver")
PROCESSES.set_forkserver_preload(
    [f"popaccounts.{name}" for name in ("api.running", "cli.main", "model.balancing.adjustment", "store.views")]
    + ["duckdb_engine", "alembic.command", "pandas", "pytest"]
)


def watch(action):
    """Calls `action` before each statement and commit. Returns the function that ends this."""

    def listener(*arguments):
        action()

    for event in ("before_cursor_execute", "commit"):
        sa.event.listen(sa.Engine, event, listener)
    return lambda: [sa.event.remove(sa.Engine, event, listener) for event in ("before_cursor_execute", "commit")]


def count_points(action):
    points = count()
    stop = watch(lambda: next(points))
    try:
        action()
    finally:
        stop()
    return next(points)


def start(arguments, log, **how):
    child = PROCESSES.Process(target=_child, args=(list(map(str, arguments)), log), kwargs=how)
    child.start()
    return child


def command(arguments, log, **how):
    """The exit status, and what went to standard error."""
    child = start(arguments, log, **how)
    child.join()
    return child.exitcode, log.read_text()


def _child(arguments, log, point=None, signal=None, delay=0, most_bytes=None, migrations=None):
    # A new database is migrated, and not copied, so that it has points to stop at.
    os.environ["POPACCOUNTS_CACHE"] = "none"
    os.dup2(os.open(log, os.O_WRONLY | os.O_CREAT | os.O_TRUNC), 2)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    if signal:
        import signal as signals

        # A test runner in the background passes on an ignored SIGINT.
        signals.signal(signals.SIGINT, signals.default_int_handler)
        points = count()
        timer = Timer(delay, os.kill, (os.getpid(), signal))
        watch(lambda: next(points) == point and (timer.start() if delay else os.kill(os.getpid(), signal)))
    if most_bytes:
        resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))
    if migrations:
        from popaccounts.store import schema, versions

        schema.REVISION, versions.bundled = "9000", lambda folder: migrations
    sys.argv = ["popaccounts", *arguments]
    main()
