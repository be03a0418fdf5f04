"""Converts PMT messages where `pmt.to_pmt` and `pmt.to_python` would hold up the stream."""

import struct
from typing import Any

import pmt

from gbsm.parsing.pacing import give_way

# The first byte of a value in the serial form of PMT, which GNU Radio's files and sockets use.
_DOUBLE, _VECTOR = 0x04, 0x08
_pack_double, _pack_length = struct.Struct(">Bd").pack, struct.Struct(">BI").pack


def to_pmt(value: Any) -> Any:
    """As `pmt.to_pmt`, but a list takes one call into PMT, and not several for each number."""
    if isinstance(value, dict):
        message = pmt.make_dict()
        for name, item in value.items():
            message = pmt.dict_add(message, pmt.intern(name), to_pmt(item))
        return message
    if isinstance(value, list):
        return pmt.deserialize_str(_serialized(value))
    return pmt.to_pmt(value)


def _serialized(value: Any) -> bytes:
    if isinstance(value, float):
        return _pack_double(_DOUBLE, value)
    if isinstance(value, list):
        return _pack_length(_VECTOR, len(value)) + b"".join(map(_serialized, value))
    return pmt.serialize_str(pmt.to_pmt(value))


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
