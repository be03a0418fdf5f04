"""The state and the telemetry of a running emulator, as plain numbers and lists."""

import math
from typing import Any, NamedTuple

import numpy as np

from gbsm.control import reception
from gbsm.control.path_summary import describe_paths
from gbsm.engine.fractional_delay import LATENCY
from gbsm.geometry.platform import Platform
from gbsm.parsing.errors import Invalid, inside
from gbsm.parsing.pacing import give_way
from gbsm.propagation.link import Link
from gbsm.propagation.sightline import Sightline
from gbsm.runtime.assembly import Runtime
from gbsm.runtime.direction import Direction
from gbsm.runtime.world import World
from gbsm.scenario.nodes import Pair, known_node

State = dict[str, Any]

# A received power may need all of a link's rays. So a network with more directions than this gives
# the powers at one receiver only.
_FEW_DIRECTIONS = 32
# The keys of a direction that a frame does not repeat at its top.
_ONLY_UNDER_LINKS = ("tx", "rx", "path_gain_db")


class _LinkState(NamedTuple):
    """The values of a link at one instant that only its path source can give."""

    mean_gain: float
    shadowed_gain: float
    los_share: float | None
    visibility: float
    satellite: State | None  # the figures of its sightline, if it has a satellite

    @classmethod
    def of(cls, link: Link, time: float) -> "_LinkState":
        satellite = None
        if link.scenario.satellites:
            line = Sightline.of(link, np.array([time]))
            satellite = {name: values[0].item() for name, values in vars(line).items()}
        gains = link.mean_gain(time), link.mean_gain(time, with_shadowing=True)
        return cls(*gains, link.los_share(time), link.visibility(time), satellite)


def describe(runtime: Runtime, node: str | None = None) -> State:
    """The reply to `get_state`. A channel, a cell and a network each have their own layout.

    In a large network, only the links into `node` have their received power, SNR and SINR.
    """
    if runtime.plan.kind == "network":
        with inside("node"):
            wanted = [] if node is None else [known_node(node, runtime.plan.nodes)]
        if len(runtime.directions) <= _FEW_DIRECTIONS:
            wanted = list(runtime.receivers)
        return _describe_network(runtime, *_world_now(runtime), wanted)
    if node is not None:
        raise Invalid("only a network has a receiver to choose; leave this key out", "node")
    with runtime.timeline.lock:
        states = [_describe_alone(runtime, pair) for pair in _shown_directions(runtime)]
    if runtime.plan.kind == "channel":
        return states[0]
    nodes = {name: place for state in states for name, place in state.pop("nodes").items()}
    links = {state["node"]: state for state in states}
    return {"time": states[0]["time"], "nodes": nodes, "links": links}


def frames(runtime: Runtime, matrix: bool, link: Pair | None) -> list[State]:
    """The telemetry for now: a frame for each UE of a cell, and otherwise one.

    A network's frame has all of its nodes and links, and the paths of that one `link`.
    """
    with runtime.timeline.lock:
        if runtime.plan.kind != "network":
            return [
                _describe_alone(runtime, pair)
                | describe_paths(*runtime.direction_now(*pair), matrix)
                for pair in _shown_directions(runtime)
            ]
        world, time = _world_now(runtime)
        frame = _describe_network(runtime, world, time, _receivers_in_a_frame(world, time, link))
        if link:
            direction = world.direction(*link)
            frame |= {"link": list(link), "num_tx": direction.num_tx, "num_rx": direction.num_rx}
            own = frame["links"][">".join(link)]
            frame |= {name: own[name] for name in own if name not in _ONLY_UNDER_LINKS}
            frame |= describe_paths(direction, time, matrix)
        return [frame]


def _receivers_in_a_frame(world: World, time: float, link: Pair | None) -> list[str]:
    """The receivers whose powers a frame has: that of its link, and any that cost little."""
    wanted = [link[1]] if link else []
    if len(world.plan.directions) > _FEW_DIRECTIONS:
        return wanted
    return [
        name
        for name in world.plan.receivers
        if name in wanted
        or all(world.direction(each, name).follows_path_loss(time) for each in world.senders(name))
    ]


def _received_power(
    direction: Direction, time: float, link_state: _LinkState, input_power: float | None
) -> float | None:
    """The mean power at a receive port, or None until the input has held a signal."""
    if not input_power:
        return None
    if direction.follows_path_loss(time):
        return float(input_power * direction.signal_gain(time, link_state.shadowed_gain))
    return input_power * direction.mean_power(time)


def _world_now(runtime: Runtime) -> tuple[World, float]:
    with runtime.timeline.lock:
        now = max(receiver.now for receiver in runtime.receivers.values())
        return runtime.timeline.world_at(now), float(now)


def _shown_directions(runtime: Runtime) -> list[Pair]:
    """The directions of the first group, which in a cell is the downlink if it has one."""
    receivers = next(iter(runtime.plan.groups.values()))
    return [pair for pair in runtime.directions if pair[1] in receivers]


def _describe_alone(runtime: Runtime, pair: Pair) -> State:
    """The state of a channel, or of one link of a cell."""
    sender, receiver = runtime.transmitters[pair[0]], runtime.receivers[pair[1]]
    world, time = runtime.timeline.world_at(receiver.now), float(receiver.now)
    direction, ends = world.direction(*pair), world.plan.link_of(*pair)
    origin = direction.link.scenario.origin
    nodes = (world.nodes[key] for key in world.ends[ends])
    link_state = _LinkState.of(direction.link, time)
    input_power = sender.line.input_power()[0]
    noise_power = world.nodes[receiver.name].noise.power(time, receiver.noise.input_power()[0])
    power = _received_power(direction, time, link_state, input_power)
    state = {
        "time": time,
        "nodes": {node.name: _place(node.platform, time) for node in nodes},
        **_levels(direction, time, link_state, input_power, noise_power),
        **reception.received(power, noise_power),
        "origin": list(origin) if origin else None,
        "num_tx": direction.num_tx,
        "num_rx": direction.num_rx,
        **_clocks(runtime),
        "load": runtime.load / len(world.plan.links),
        "non_finite_samples": sender.non_finite,
        "clipped_samples": receiver.clipped,
    }
    return state | {"node": ends[1]} if world.plan.kind == "cell" else state


def _describe_network(runtime: Runtime, world: World, time: float, wanted: list[str]) -> State:
    """The state of a network, with the received powers at the receivers that are `wanted`."""
    nodes = {name: _describe_node(runtime, world, name, time) for name in world.plan.nodes}
    links = {}
    received: dict[str, dict[str, float | None]] = {name: {} for name in wanted}
    link_states: dict[Link, _LinkState] = {}  # at one carrier, both directions have the same
    for sender, receiver in runtime.directions:
        direction = world.direction(sender, receiver)
        link = direction.link
        if link not in link_states:
            # The lock guards the model's caches. It is let go after each link, for the stream.
            with runtime.timeline.lock:
                link_states[link] = _LinkState.of(link, time)
        powers = nodes[sender]["input_power"] or 0.0, nodes[receiver]["noise_power"]
        links[f"{sender}>{receiver}"] = {
            "tx": sender,
            "rx": receiver,
            "path_gain_db": 10 * math.log10(max(link_states[link].shadowed_gain, 1e-300)),
            **_levels(direction, time, link_states[link], *powers),
            **reception.UNKNOWN,
        }
        if receiver in received:
            with runtime.timeline.lock:
                power = _received_power(direction, time, link_states[link], powers[0])
            received[receiver][sender] = power
        give_way()
    for receiver, by_sender in received.items():
        noise_power = nodes[receiver].get("noise_power", 0.0)
        for sender, figures in reception.received_among(by_sender, noise_power).items():
            links[f"{sender}>{receiver}"] |= figures
    origin = next(iter(world.links.values())).scenario.origin
    return {
        "time": time,
        "nodes": nodes,
        "links": links,
        "origin": list(origin) if origin else None,
        **_clocks(runtime),
        "load": runtime.load,
        "non_finite_samples": sum(each.non_finite for each in runtime.transmitters.values()),
        "clipped_samples": sum(each.clipped for each in runtime.receivers.values()),
    }


def _describe_node(runtime: Runtime, world: World, name: str, time: float) -> State:
    node = world.nodes[name]
    if described := world.plan.scenario.nodes:
        role = described[name].role
    else:
        role = "base" if name == "tx" else "ue"
    state = _place(node.platform, time) | {
        "role": role,
        "ports": node.ports,
        "tx_gain_db": node.tx_gain_db.value(time),
    }
    if transmitter := runtime.transmitters.get(name):
        state["input_power"] = transmitter.line.input_power()[0] or None
        state["non_finite_samples"] = transmitter.non_finite
    if receiver := runtime.receivers.get(name):
        state["time"] = float(receiver.now)
        state["noise_power"] = node.noise.power(time, receiver.noise.input_power()[0])
        state["clipped_samples"] = receiver.clipped
    return state


def _place(platform: Platform, time: float) -> State:
    now = np.array([time])
    attitude = (np.degrees(platform.attitude(now)[:, 0]) + 180) % 360 - 180
    return {
        "position": platform.position(now)[:, 0].tolist(),
        "velocity": platform.velocity(now)[:, 0].tolist(),
        "orientation": dict(zip(("azimuth", "elevation", "roll"), attitude.tolist(), strict=True)),
    }


def _levels(
    direction: Direction,
    time: float,
    link_state: _LinkState,
    input_power: float,
    noise_power: float,
) -> State:
    """One direction's environment, gains, noise and SNR.

    `input_power` is the measured one, and is zero until the input has held a signal.
    """
    link, signal_power = direction.link, 0.0
    if input_power and noise_power:
        signal_power = input_power * direction.signal_gain(time, link_state.mean_gain)
        signal_power *= link_state.visibility**2
    return {
        "environment": link.scenario.environment.name,
        "los": link_state.los_share,
        "carrier_frequency": link.carrier_frequency,
        "gain_db": link.gain_db.value(time),
        "blockage_db": link.blockage_db.value(time),
        "mix": link.mix.value(time),
        "noise_power": noise_power,
        "input_power": input_power or None,
        "snr_db": 10 * math.log10(signal_power / noise_power) if signal_power else None,
        **({"satellite": dict(link_state.satellite)} if link_state.satellite else {}),
    }


def _clocks(runtime: Runtime) -> State:
    return {
        "sample_rate": runtime.sample_rate,
        "snapshot_rate": runtime.timeline.tick_rate,
        "latency": LATENCY,
        "pending_commands": runtime.timeline.pending,
    }
