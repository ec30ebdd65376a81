"""Turns Ctrl-C into a short message on how to resume, in place of a traceback."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from popaccounts.cli.output import warn


@contextmanager
def interruptible() -> Iterator[None]:
    """Run a block so that Ctrl-C ends the program with a message and the exit status 1.

    It watches for the signal itself, because each library turns an interruption into a different exception.
    """
    interrupted = False

    def interrupt(number: int, frame: FrameType | None) -> None:
        nonlocal interrupted
        interrupted = True
        raise KeyboardInterrupt

    earlier = signal.getsignal(signal.SIGINT)
    if earlier is not signal.SIG_IGN:
        signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    except BaseException as error:
        if not interrupted or (isinstance(error, SystemExit) and not error.code):
            raise
        warn("Interrupted. What was committed is kept. If a run had started, 'popaccounts resume' finishes it.")
        sys.exit(1)
    finally:
        signal.signal(signal.SIGINT, earlier)
