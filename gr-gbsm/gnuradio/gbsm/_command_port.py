"""The messages on a block's `command` port, which GNU Radio hands to the thread that filters."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import pmt
from gnuradio.gbsm._base import logger

from gbsm.parsing.pacing import give_way, without_collections

_LONG = 20  # items of a list, such as waypoints or a batch's commands


class CommandPort:
    """Answers messages in order. One with a long list is answered in another thread, and so are
    those that arrive before it is done."""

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


def to_python(message: Any) -> Any:
    """As `pmt.to_python`, which would keep the interpreter from the stream until it was done."""
    give_way()
    if (items := _items(message)) is not None:
        return [to_python(item) for item in items]
    if (pairs := _pairs(message)) is not None:
        return {pmt.to_python(name): to_python(value) for name, value in pairs}
    return pmt.to_python(message)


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
        inner = list(_items(message) or ())
    else:
        inner = [value for _, value in _pairs(message) or ()]
    return depth > 0 and any(_has_a_long_list(each, depth - 1) for each in inner)


def _items(message: Any) -> Any:
    """Those of a vector or a tuple, one at a time, or else None."""
    for is_kind, item in ((pmt.is_vector, pmt.vector_ref), (pmt.is_tuple, pmt.tuple_ref)):
        if is_kind(message):
            return map(item, [message] * pmt.length(message), range(pmt.length(message)))
    return None


def _pairs(message: Any) -> list[tuple[Any, Any]] | None:
    """The keys and values of a dictionary, or else None."""
    if pmt.is_null(message) or not pmt.is_dict(message):
        return None
    try:
        items = pmt.dict_items(message)
        entries = [pmt.nth(index, items) for index in range(pmt.length(items))]
        return [(pmt.car(entry), pmt.cdr(entry)) for entry in entries]
    except (RuntimeError, TypeError, ValueError):  # any pair passes for a dictionary
        return None
