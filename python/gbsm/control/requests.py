"""A request from anywhere, as checked commands. All ways in pass through here."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gbsm import limits
from gbsm.control.commands import COMMANDS, Command, LoadScenario, NodeCommand
from gbsm.parsing import units
from gbsm.parsing.errors import Invalid, UnknownKey, inside, shown
from gbsm.parsing.readers import Choice, Flag, Quantity, Section, key, known_keys
from gbsm.parsing.spelling import suggestion
from gbsm.scenario import values
from gbsm.scenario.ues import BASE

Reply = dict[str, Any]
Handler = Callable[[Any], Reply]

TELEMETRY_RATE = Quantity(units.FREQUENCY, 0, limits.TELEMETRY_RATE)


@dataclass(frozen=True, kw_only=True)
class GetState:
    """It is answered at once, whatever `at` says."""

    at: float | None = key(values.TIME, None)


@dataclass(frozen=True, kw_only=True)
class SetTelemetry:
    """It does not change the channel, so it acts at once and is not logged."""

    rate: float | None = key(TELEMETRY_RATE, None)
    matrix: bool | None = key(Flag(), None)


@dataclass(frozen=True)
class Order:
    """A command, and its request as JSON text without `at`, for the log."""

    command: Command
    text: str
    target: str | None = None  # the UE whose link it is for; None is every link


_IMMEDIATE: dict[str, type] = {"get_state": GetState, "set_telemetry": SetTelemetry}
_NAME = Choice(*COMMANDS, *_IMMEDIATE, "batch")


def decode(data: bytes, limit: int = limits.REQUEST_BYTES) -> object:
    """JSON from a socket or a file."""
    if len(data) > limit:
        raise Invalid(f"the request is larger than the limit of {limit} bytes")
    try:
        return json.loads(data, object_pairs_hook=_without_repeats)
    except RecursionError:
        raise Invalid(
            f"the request nests deeper than the limit of {limits.NESTING} levels"
        ) from None
    except Invalid:
        raise
    except ValueError as error:
        raise Invalid(f"not valid JSON: {str(error)[:200]}") from None


def encode(value: object) -> str:
    """JSON text. NumPy's arrays and numbers, and complex weights, are taken as users mean them."""
    try:
        return json.dumps(value, default=_plain, separators=(",", ":"))
    except (TypeError, ValueError, RecursionError) as error:
        raise Invalid(f"the request cannot be written as JSON: {error}") from None


def parse(
    request: object, ues: Sequence[str] = ()
) -> GetState | SetTelemetry | Order | list[Order]:
    """In a cell with `ues`, a node is `base` or one of them; else it is `tx` or `rx`."""
    name, keys = split(request)
    if name in _IMMEDIATE:
        return Section(_IMMEDIATE[name]).read(keys)
    if name != "batch":
        return _order(name, keys, ues)

    batch = known_keys(keys, ("commands", "at"))
    members = batch.get("commands")
    if not isinstance(members, list | tuple) or not 1 <= len(members) <= limits.BATCH:
        raise Invalid(f"expected a list of 1 to {limits.BATCH} commands", "commands")
    with inside("at"):
        at = None if batch.get("at") is None else values.TIME.read(batch["at"])
    orders = []
    for index, member in enumerate(members):
        with inside("commands"), inside(index):
            name, keys = split(member)
            if name not in COMMANDS:
                raise Invalid(f"{name} cannot be part of a batch", "cmd")
            orders.append(_order(name, {"at": at} | keys, ues))
    return orders


def split(request: object) -> tuple[str, dict[Any, Any]]:
    """The command's name, and its other keys."""
    if not isinstance(request, Mapping):
        raise Invalid(f'expected an object such as {{"cmd": "get_state"}}, got {shown(request)}')
    keys = dict(request)
    with inside("cmd"):
        return _NAME.read(keys.pop("cmd", None)), keys


def send_all(handler: Handler, requests: Sequence[Mapping[str, Any]]) -> None:
    """For the commands that a run starts with, where a refusal is a mistake in the set-up."""
    for index, request in enumerate(requests):
        if not (reply := handler(request))["ok"]:
            raise Invalid(reply["error"], f"commands[{index}]")


def refusal(error: object) -> Reply:
    return {"ok": False, "error": str(error)}


def _order(name: str, keys: dict[Any, Any], ues: Sequence[str]) -> Order:
    kind = COMMANDS[name]
    section = Section(kind)
    try:
        given = section.known_keys(keys, also=["node"] if ues else [])
    except UnknownKey as error:
        others = [other for other, each in COMMANDS.items() if error.name in Section(each).fields()]
        if error.homes or not 1 <= len(others) <= 2:
            raise
        cause = f"{name} does not take this key; it belongs to {' or '.join(others)}"
        raise Invalid(cause, error.key) from None
    own, target = dict(given), None
    if ues and (node := own.pop("node", None)) is not None:
        if not isinstance(node, str) or node not in (BASE, *ues):
            raise Invalid(
                f"{shown(node)} is not known; {suggestion(str(node), (BASE, *ues))}", "node"
            )
        target = None if node == BASE else node
        if issubclass(kind, NodeCommand):
            own["node"] = "tx" if node == BASE else "rx"
    command = section.read(own)
    if ues and not target and isinstance(command, LoadScenario) and not command.keep_terminals:
        raise Invalid(
            "name one UE as the node, or keep every UE's place with this", "keep_terminals"
        )
    given.pop("at", None)
    return Order(command, encode({"cmd": name} | given), target)


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    result = dict(pairs)
    if len(result) != len(pairs):
        raise Invalid("a key is given twice")
    return result


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, complex):
        return str(value)
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"it holds a {type(value).__name__}")
