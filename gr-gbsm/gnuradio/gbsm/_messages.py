"""Reads PMT messages piece by piece, where `pmt.to_python` would take too long."""

from typing import Any

import pmt

from gbsm.parsing.pacing import give_way


def to_python(message: Any) -> Any:
    """As `pmt.to_python`, but it pauses often, so that the stream's thread can run."""
    give_way()
    if (items := items_of(message)) is not None:
        return [to_python(item) for item in items]
    if (pairs := pairs_of(message)) is not None:
        return {pmt.to_python(name): to_python(value) for name, value in pairs}
    return pmt.to_python(message)


def items_of(message: Any) -> Any:
    """The items of a vector or a tuple, one at a time, or else None."""
    for is_kind, item in ((pmt.is_vector, pmt.vector_ref), (pmt.is_tuple, pmt.tuple_ref)):
        if is_kind(message):
            return map(item, [message] * pmt.length(message), range(pmt.length(message)))
    return None


def pairs_of(message: Any) -> list[tuple[Any, Any]] | None:
    """The keys and values of a dictionary, or else None."""
    if pmt.is_null(message) or not pmt.is_dict(message):
        return None
    try:
        items = pmt.dict_items(message)
        entries = [pmt.nth(index, items) for index in range(pmt.length(items))]
        return [(pmt.car(entry), pmt.cdr(entry)) for entry in entries]
    except (RuntimeError, TypeError, ValueError):  # any pair passes for a dictionary
        return None
