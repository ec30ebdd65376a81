"""Tells Ctrl-C from a failure. Each library turns an interruption into a different exception, so that cannot tell."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event, current_thread, main_thread
from types import FrameType


@contextmanager
def watching_for_ctrl_c() -> Iterator[Event]:
    """Yield a flag that is set if Ctrl-C is pressed within the block. The signal still has its usual effect."""
    pressed, earlier = Event(), signal.getsignal(signal.SIGINT)
    if not callable(earlier) or current_thread() is not main_thread():
        yield pressed
        return

    def interrupt(number: int, frame: FrameType | None) -> None:
        pressed.set()
        earlier(number, frame)

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield pressed
    finally:
        signal.signal(signal.SIGINT, earlier)
