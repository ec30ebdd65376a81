"""Turns Ctrl-C into a short message on how to resume, in place of a traceback."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event

from popaccounts.cli.output import warn
from popaccounts.service.interruption import watching_for_ctrl_c


@contextmanager
def interruptible() -> Iterator[None]:
    """Run the program's work so that Ctrl-C ends it with a message and the exit status 1.

    Afterwards Ctrl-C is ignored: the program is closing, and Python would answer it with a traceback.
    """
    report = sys.unraisablehook
    # An interruption within a finalizer cannot be raised, and would be printed.
    sys.unraisablehook = lambda lost: None if lost.exc_type is KeyboardInterrupt else report(lost)
    pressed = Event()
    try:
        try:
            with watching_for_ctrl_c() as pressed:
                yield
        finally:
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            sys.unraisablehook = report
    except BaseException as error:
        is_done = isinstance(error, SystemExit) and not error.code
        if is_done or not (pressed.is_set() or isinstance(error, KeyboardInterrupt)):
            raise
        warn("Interrupted. What was committed is kept. If a run had started, 'popaccounts resume' finishes it.")
        sys.exit(1)
