"""Reads a request and turns it into checked commands. All ways in pass through here."""

import json
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gbsm.common import limits
from gbsm.control.commands import COMMANDS
from gbsm.control.load_commands import ChangeLinks, load_command
from gbsm.control.node_commands import FollowWaypoints
from gbsm.control.targets import target_keys, target_of
from gbsm.parsing import units
from gbsm.parsing.errors import Invalid, UnknownKey, argument, inside, shown
from gbsm.parsing.pacing import give_way
from gbsm.parsing.readers import Choice, Flag, Quantity, Section, entries, key, known_keys
from gbsm.runtime.command import Command, ScheduledCommand
from gbsm.runtime.plan import Plan
from gbsm.scenario import places, values
from gbsm.scenario.changes import as_keys
from gbsm.scenario.nodes import DirectionReader, NodeName, Pair
from gbsm.scenario.places import Origin
from gbsm.scenario.recordings import only_open_files

Reply = dict[str, Any]
Handler = Callable[[Any], Reply]
# Gives the origin that holds for a link, at a channel time or else now.
Origins = Callable[[Pair, float | None], Origin | None]

_PIECE = 32  # items of a list that are written as JSON at once
_warned: set[tuple[str, Origin | None]] = set()  # so that a stream of reports warns only once

TELEMETRY_RATE = Quantity(units.FREQUENCY, 0, limits.TELEMETRY_RATE)


@dataclass(frozen=True, kw_only=True)
class GetState:
    """A request for the state. It is answered at once, whatever `at` says.

    `node` names the receiver whose received powers and SINR are wanted in a large network.
    """

    at: float | None = key(values.TIME, None)
    node: str | None = key(NodeName(), None)


@dataclass(frozen=True, kw_only=True)
class SetTelemetry:
    """New settings for telemetry. They leave the channel alone, so they act at once, unlogged."""

    rate: float | None = key(TELEMETRY_RATE, None)
    matrix: bool | None = key(Flag(), None)
    link: Pair | None = key(DirectionReader(), None)


_IMMEDIATE: dict[str, type] = {"get_state": GetState, "set_telemetry": SetTelemetry}
_NAME = Choice(*COMMANDS, *_IMMEDIATE, "batch")


def decode(data: bytes, limit: int = limits.REQUEST_BYTES) -> object:
    """JSON from a socket or a file."""
    if len(data) > limit:
        raise Invalid(
            f"the request is larger than the limit of {limit} bytes; send a long route or batch "
            "in parts"
        )
    try:
        return json.loads(data, object_pairs_hook=_without_repeats)
    except RecursionError:
        raise Invalid(
            f"the request nests deeper than the limit of {limits.NESTING} levels"
        ) from None
    except Invalid:
        raise
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, " if b"\n" in data.strip() else ""
        raise Invalid(f"not valid JSON: {error.msg} ({place}column {error.colno})") from None
    except ValueError as error:
        raise Invalid(f"not valid JSON: {str(error)[:200]}") from None


def encode(value: object) -> str:
    """JSON text. NumPy's arrays and numbers, and complex weights, are taken as users mean them."""
    try:
        return _in_pieces(value, limits.NESTING)
    except (TypeError, ValueError, RecursionError) as error:
        raise Invalid(f"the request cannot be written as JSON: {error}") from None


def parse(
    request: object, plan: Plan, origins: Origins = lambda *_: None
) -> GetState | SetTelemetry | ScheduledCommand | list[ScheduledCommand]:
    """A request to the network with that plan. A batch gives a list.

    This may take long, and must not be called with the timeline's lock held.
    """
    name, keys = split(request)
    if name in _IMMEDIATE:
        return Section(_IMMEDIATE[name]).read(keys)
    if name != "batch":
        return _scheduled(name, keys, plan, origins)

    batch = known_keys(keys, ("commands", "at"))
    members = batch.get("commands")
    if not isinstance(members, list | tuple) or not 1 <= len(members) <= limits.BATCH:
        raise Invalid(f"expected a list of 1 to {limits.BATCH} commands", "commands")
    with inside("at"):
        at = None if batch.get("at") is None else values.TIME.read(batch["at"])
    commands: list[ScheduledCommand] = []
    loads: list[ScheduledCommand] = []  # those that bring an origin

    def origins_after_loads(pair: Pair, at: float | None) -> Origin | None:
        for load in reversed(loads):
            if pair in load.target.links and (load.command.at or 0) <= (at or 0):
                return load.command.origin
        return origins(pair, at)

    for index, member in enumerate(members):
        with inside("commands"), inside(index):
            name, keys = split(member)
            if name not in COMMANDS:
                raise Invalid(f"{name} cannot be part of a batch; send it by itself", "cmd")
            commands.append(_scheduled(name, {"at": at} | keys, plan, origins_after_loads))
        if commands[-1].command.origin:
            loads.append(commands[-1])
        give_way()
    return commands


def split(request: object) -> tuple[str, dict[Any, Any]]:
    """The command's name, and its other keys."""
    if not isinstance(request, Mapping):
        raise Invalid(f'expected an object such as {{"cmd": "get_state"}}, got {shown(request)}')
    keys = dict(request)
    with inside("cmd"):
        return _NAME.read(keys.pop("cmd", None)), keys


def send_all(handler: Handler, requests: Sequence[Mapping[str, Any]]) -> None:
    """Send the commands that a run starts with. Raises Invalid if any is refused."""
    for index, request in enumerate(requests):
        if not (reply := handler(request))["ok"]:
            raise Invalid(reply["error"], f"commands[{index}]")


def refusal(error: object) -> Reply:
    return {"ok": False, "error": str(error)}


def _scheduled(name: str, keys: dict[Any, Any], plan: Plan, origins: Origins) -> ScheduledCommand:
    kind = COMMANDS[name]
    try:
        given = Section(kind).known_keys(keys, also=target_keys(plan, kind))
    except UnknownKey as error:
        others = [other for other, each in COMMANDS.items() if error.name in Section(each).fields()]
        if error.valid_paths or not 1 <= len(others) <= 2:
            raise
        cause = f"{name} does not take this key; it belongs to {' or '.join(others)}"
        raise Invalid(cause, error.key) from None
    target = target_of(plan, kind, given)
    if name == "load_scenario":
        kind = load_command(plan, given.get("scenario"))

    own = {word: value for word, value in given.items() if word not in target_keys(plan, kind)}
    at = None if own.get("at") is None else argument("at", values.TIME.read, own["at"])
    origin = origins(next(iter(target.links or plan.links)), at)
    with places.at_origin(origin) as context, only_open_files(plan.scenario.open_files):
        command = Section(kind).read(own)
    if context.is_used:
        given |= _in_metres(command, given)
        if context.lowest < places.UNDERGROUND and (name, context.origin) not in _warned:
            _warned.add((name, context.origin))
            places.warn_if_underground(context, name)
    given.pop("at", None)
    return ScheduledCommand(command, target, encode({"cmd": name} | given))


def _in_metres(command: Command, given: Mapping[str, Any]) -> dict[str, Any]:
    """A log has its positions in metres, so that a replay does not depend on any origin."""
    if isinstance(command, ChangeLinks):
        scatterers = [as_keys(each) for each in command.scenario["scatterers"]]
        return {"scenario": entries(given["scenario"]) | {"scatterers": scatterers}}
    if isinstance(command, FollowWaypoints):
        return {"waypoints": command.waypoints.as_keys()}
    return {"position": vars(command)["position"]}


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    give_way()
    result = dict(pairs)
    if len(result) != len(pairs):
        repeated, _ = Counter(name for name, _ in pairs).most_common(1)[0]
        raise Invalid(f"the key {shown(repeated)} is given twice")
    return result


def _in_pieces(value: object, depth: int) -> str:
    """JSON text. One call of the encoder would hold the interpreter until it had all of it."""
    if depth and isinstance(value, dict) and all(isinstance(name, str) for name in value):
        pairs = (f"{_dumps(name)}:{_in_pieces(item, depth - 1)}" for name, item in value.items())
        return f"{{{','.join(pairs)}}}"
    if isinstance(value, list | tuple) and len(value) > _PIECE:
        pieces = []
        for first in range(0, len(value), _PIECE):
            pieces.append(_dumps(value[first : first + _PIECE])[1:-1])
            give_way()
        return f"[{','.join(pieces)}]"
    return _dumps(value)


def _dumps(value: object) -> str:
    return json.dumps(value, default=_plain, separators=(",", ":"))


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, complex):
        return str(value)
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"it holds a {type(value).__name__}")
