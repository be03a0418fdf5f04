"""Keeps long work in one thread from holding up a stream in another.

Python runs one thread at a time. A thread that filters lets go of the interpreter many times in
each call, and a busy thread then keeps it for 5 ms every time. So whatever reads a long request
calls `give_way` often, and sleeps for most of the time while another thread filters.
"""

import gc
import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_WORK = 2e-4  # s between pauses
_PAUSE = 4e-4  # s
_RECENT = 0.5  # s; a stream that has been quiet for this long has stopped


class _ThreadTimes(threading.local):
    """When one thread last filtered samples, and when it last paused."""

    filtered = -math.inf
    paused = 0.0


_this_thread = _ThreadTimes()
_any_thread_filtered = -math.inf


def note_filtering() -> None:
    """The calling thread is one that filters samples."""
    global _any_thread_filtered
    _any_thread_filtered = _this_thread.filtered = time.monotonic()


def give_way() -> None:
    """Pause if it is due, and another thread is filtering. Keep long work outside any lock."""
    now = time.monotonic()
    is_streaming = now < _any_thread_filtered + _RECENT
    is_this_thread = now < _this_thread.filtered + _RECENT
    if is_streaming and not is_this_thread and now > _this_thread.paused + _WORK:
        time.sleep(_PAUSE)
        _this_thread.paused = time.monotonic()


@contextmanager
def without_collections() -> Iterator[None]:
    """Hold off the garbage collector while a request's many short-lived objects exist.

    They would set off a full collection, which stops every thread for tens of milliseconds.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
