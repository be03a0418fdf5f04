"""The messages on a block's `command` port, which GNU Radio hands to the thread that filters."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import pmt
from gnuradio.gbsm._base import logger
from gnuradio.gbsm._messages import items_of, pairs_of

from gbsm.parsing.pacing import without_collections

_LONG = 20  # items of a list, such as waypoints or a batch's commands


class CommandPort:
    """Answers a block's command messages, in order.

    One with a long list is answered in another thread, so that it does not hold up the stream. So
    are those that arrive before it is done.
    """

    def __init__(self) -> None:
        self._worker: ThreadPoolExecutor | None = None
        self._last: Future[None] | None = None

    def take(self, message: Any, answer: Callable[[Any], None]) -> None:
        is_busy = self._last is not None and not self._last.done()
        if is_busy or _has_a_long_list(message):
            self._worker = self._worker or ThreadPoolExecutor(1, "gbsm-commands")
            self._last = self._worker.submit(_answer_aside, message, answer)
        else:
            answer(message)

    def close(self) -> None:
        """Wait for the messages that have been taken."""
        worker, self._worker = self._worker, None
        if worker:
            worker.shutdown()


def _answer_aside(message: Any, answer: Callable[[Any], None]) -> None:
    try:
        with without_collections():
            answer(message)
    except Exception:  # nobody else would hear of it
        logger.exception("a command failed")


def _has_a_long_list(message: Any, depth: int = 5) -> bool:
    if pmt.is_vector(message) or pmt.is_tuple(message):
        if pmt.length(message) > _LONG:
            return True
        inner = list(items_of(message) or ())
    else:
        inner = [value for _, value in pairs_of(message) or ()]
    return depth > 0 and any(_has_a_long_list(each, depth - 1) for each in inner)
