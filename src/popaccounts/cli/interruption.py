"""Turns Ctrl-C into a short message on how to resume, in place of a traceback."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from popaccounts.cli.output import warn
from popaccounts.service.interruption import watching_for_ctrl_c


@contextmanager
def interruptible() -> Iterator[None]:
    """Run a block so that Ctrl-C ends the program with a message and the exit status 1."""
    with watching_for_ctrl_c() as pressed:
        try:
            yield
        except BaseException as error:
            if not pressed.is_set() or (isinstance(error, SystemExit) and not error.code):
                raise
            warn("Interrupted. What was committed is kept. If a run had started, 'popaccounts resume' finishes it.")
            sys.exit(1)
