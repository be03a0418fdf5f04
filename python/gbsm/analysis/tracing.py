"""The model's paths at many instants."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gbsm.analysis.stacking import Stack
from gbsm.common.arrays import Complexes, Floats, Integers, listed
from gbsm.control.log import PathLike
from gbsm.control.replay import read_replay
from gbsm.control.targets import checked_direction
from gbsm.engine.fractional_delay import TAPS, pulses
from gbsm.parsing.errors import argument, inside
from gbsm.parsing.readers import Count
from gbsm.propagation import ids
from gbsm.propagation.paths import Rays, no_values
from gbsm.runtime.command import ScheduledCommand
from gbsm.runtime.direction import Direction
from gbsm.runtime.plan import Plan, channel_plan, network_plan
from gbsm.runtime.timeline import Timeline
from gbsm.runtime.world import World
from gbsm.scenario import Scenario, ScenarioLike, load_scenario, values
from gbsm.scenario.loading import one_link, warn_if_static
from gbsm.scenario.nodes import Pair

# Named arrays, each with one row for each instant.
Arrays = dict[str, np.ndarray]
Replay = PathLike | list[ScheduledCommand]  # a command log, or the commands that were read from one

TAP_COUNT = Count(1, 1 << 25)

_BLOCK_SECONDS = 0.25
_BLOCK_VALUES = 200_000  # in a temporary array, such as the rays' responses
ANGLES = ("departure_azimuths", "departure_elevations", "arrival_azimuths", "arrival_elevations")
# The arrays whose last axis counts paths.
_PER_PATH = ("ids", "delays", "gains", "powers", "dopplers", *ANGLES)


@dataclass(frozen=True, eq=False)
class Trace:
    """A time-variant channel impulse response (CIR): paths at T instants, in P columns.

    A path keeps its column for as long as it has any power. The column is then free again.

    Attributes:
        times: (T,) seconds.
        ids: (T, P), and `Trace.EMPTY` in a free column, where the other arrays are zero.
        delays: (T, P) seconds.
        gains: (T, rx ports, tx ports, P), complex.
        powers: (T, P), the mean over fading and ports.
        tx_positions, rx_positions: (T, 3) metres.
        dopplers: (T, P) in Hz: the mean over a path's rays, weighted by their power.
        departure_azimuths, departure_elevations, arrival_azimuths, arrival_elevations: (T, P),
            the angles of departure (AoD) and of arrival (AoA) in degrees, as in `Paths`.
    """

    EMPTY = ids.NONE

    times: Floats
    ids: Integers
    delays: Floats
    gains: Complexes
    powers: Floats
    tx_positions: Floats
    rx_positions: Floats
    dopplers: Floats = field(default_factory=no_values)
    departure_azimuths: Floats = field(default_factory=no_values)
    departure_elevations: Floats = field(default_factory=no_values)
    arrival_azimuths: Floats = field(default_factory=no_values)
    arrival_elevations: Floats = field(default_factory=no_values)

    def frequency_response(self, frequencies: ArrayLike) -> Complexes:
        """The channel's transfer function, as complex (T, rx ports, tx ports, frequencies).

        `frequencies` are offsets from the carrier in Hz.
        """
        offsets = np.atleast_1d(frequencies)
        response = np.empty((*self.gains.shape[:-1], len(offsets)), complex)
        for rows in chunks(len(self.times), self.delays.shape[1] * len(offsets)):
            turns = np.exp(-2j * np.pi * self.delays[rows, :, None] * offsets)
            np.matmul(self.gains[rows], turns[:, None], out=response[rows])
        return response

    def taps(self, sample_rate: float | str, count: int | None = None) -> Complexes:
        """The FIR filter that a `Channel` applies at a sample rate, as (T, rx ports, tx ports,
        taps).

        A path of no delay falls on the tap `Channel.latency`. There are `count` taps, or by
        default enough for the longest delay.
        """
        rate = argument("sample_rate", values.SAMPLE_RATE.read, sample_rate)
        count = self.tap_count(rate) if count is None else argument("count", TAP_COUNT.read, count)
        taps = np.empty((*self.gains.shape[:-1], count), complex)
        for rows in chunks(len(self.times), self.delays.shape[1] * (count + TAPS)):
            first, shapes = pulses(self.delays[rows] * rate)
            # One more tap takes all that lies past the end.
            spread = np.zeros((*first.shape, count + 1))
            lags = np.minimum(first[..., None] + np.arange(TAPS), count)
            np.put_along_axis(spread, lags, shapes, axis=-1)
            np.matmul(self.gains[rows], spread[:, None, :, :count], out=taps[rows])
        return taps

    def tap_count(self, sample_rate: float) -> int:
        """How many taps hold the whole pulse of the longest delay."""
        return int(self.delays.max(initial=0) * sample_rate) + TAPS


def trace(
    scenario: ScenarioLike,
    times: ArrayLike,
    seed: int = 0,
    replay: Replay | None = None,
    link: Pair | None = None,
    **changes: Any,
) -> Trace:
    """A channel's paths at many instants, which is its time-variant impulse response.

    It is what `Channel.paths()` would give at each of the times, but much faster.

    Args:
        scenario: a file, a dictionary, a `Scenario` or a name, as for `Channel`.
        times: (T,) rising channel times, in seconds.
        seed: as for `Channel`, which has the same paths for the same seed.
        replay: a command log, whose commands act at their times.
        link: in a network, the names of a sender and its receiver.
        changes: keys of the scenario to replace, as for `Channel`.

    Example:
        >>> trace("urban-drive", [0, 0.5, 1]).frequency_response([-1e6, 1e6]).shape
        (3, 2, 2, 2)
    """
    scenario, times = load_scenario(scenario, **changes), rising(times)
    if len(times) > 1 and not replay:
        warn_if_static(scenario)
    collector = Collector(len(times))
    for direction, block in walk(scenario, times, seed, replay, link):
        collector.append(arrays_of(trace_block(direction, block)))
    return Trace(times.copy(), **collector.finish())


def walk(
    scenario: Scenario,
    times: ArrayLike,
    seed: int,
    replay: Replay | None = None,
    link: Pair | None = None,
) -> Iterator[tuple[Direction, Floats]]:
    """Blocks of the times, each with the link as it is then. No command falls inside a block.

    In a network, `link` names a sender and its receiver.
    """
    plan = plan_for(scenario, seed, link)
    for _, direction, block in walk_links(plan, plan.built_directions, times, replay):
        yield direction, block


def walk_links(
    plan: Plan,
    links: Sequence[Pair],
    times: ArrayLike,
    replay: Replay | None = None,
) -> Iterator[tuple[int, Direction, Floats]]:
    """Blocks of the times, as from `walk`, for several links, each with its index in `links`."""
    times = rising(times)
    timeline = Timeline(World(plan, 1.0))
    if replay:
        timeline.replay(replay if isinstance(replay, list) else read_replay(replay, plan).commands)

    sizes = [block_size(timeline.newest.direction(*pair)) for pair in links]
    start = 0
    while start < len(times):
        world = timeline.world_at(Fraction(times[start]))
        until = min(times[start] + _BLOCK_SECONDS, timeline.next_replayed_time)
        stop = min(max(int(np.searchsorted(times, until)), start + 1), start + max(sizes))
        for index, (pair, size) in enumerate(zip(links, sizes, strict=True)):
            for first in range(start, stop, size):
                direction, block = world.direction(*pair), times[first : min(first + size, stop)]
                direction.link.warn_if_unreliable(block)
                yield index, direction, block
        start = stop


def block_size(direction: Direction) -> int:
    """How many instants of a link can be worked out at once in little memory."""
    own = direction.link.scenario
    rays = (own.mean_cluster_count + len(own.clusters) + 24) * own.scattering.count
    if own.environment.kind == "tdl":  # its rays grow in number with the ports
        rays = max(rays, sum(bundle.cycles.size for bundle in direction.bundles(np.zeros(1))))
    elif own.environment.file:  # a site's block may hold the paths of several records
        ports = min(own.num_tx, own.num_rx) if own.environment.responses else 8
        rays += ports * own.environment.file.content.delays.shape[-1]
    elements = own.tx.array.num_elements + own.rx.array.num_elements
    return max(int(_BLOCK_VALUES / (rays * elements)), 1)


def plan_for(scenario: Scenario, seed: int, link: Pair | None = None) -> Plan:
    """The plan in which only one direction is drawn: that from tx to rx, or a network's `link`."""
    seed = argument("seed", values.SEED.read, seed)
    if link is None:
        return channel_plan(one_link(scenario, "name one `link`, as its sender and receiver"), seed)
    return plan_for_links(scenario, seed, checked_directions(scenario, [link]))


def plan_for_links(scenario: Scenario, seed: int, links: Sequence[Pair]) -> Plan:
    """A network's plan in which few directions are drawn but some from `checked_directions`."""
    senders = {sender for sender, _ in links}
    plan = network_plan(scenario, seed, {receiver for _, receiver in links})
    return replace(plan, only_sender=senders.pop()) if len(senders) == 1 else plan


def checked_directions(scenario: Scenario, links: Iterable[object]) -> list[Pair]:
    """The pairs of a sender and its receiver that a user has named, once they are checked."""
    plan = network_plan(scenario, 0)
    with inside("link"):
        return [checked_direction(plan, link) for link in links]


def link_scenario(scenario: Scenario, link: Pair | None) -> Scenario:
    """One direction as a scenario whose `tx` is the sender, to describe it by.

    It is not for drawing paths: those of a network depend on the nodes' names and carriers too.
    """
    if link is None:
        return one_link(scenario, "name one `link`, as its sender and receiver")
    (link,) = checked_directions(scenario, [link])
    if link in scenario.link_scenarios:
        own = scenario.link_scenarios[link]
    else:
        own = scenario.link_scenarios[link[::-1]]
        own = replace(own, tx=own.rx, rx=own.tx, environment=own.environment.swapped())
    return replace(own, noise=scenario.noise_of(link[1]))


def rising(times: ArrayLike) -> Floats:
    """A user's times as an array, once they are checked to rise from zero or later."""
    times = np.atleast_1d(np.asarray(times, dtype=float))
    if (
        times.ndim != 1
        or not len(times)
        or not (times[0] >= 0 and np.all(np.diff(times) >= 0) and times[-1] <= values.TIME.highest)
    ):
        raise ValueError("times must be a list of rising seconds, from 0 on")
    return times


def trace_block(direction: Direction, times: Floats, with_angles: bool = True) -> Trace:
    """The trace of one block of `walk`, in which each path has a column to itself.

    Without the angles and Doppler shifts, the model has less work.
    """

    def joined(parts: Sequence[np.ndarray], *leading: int, dtype: type = float) -> np.ndarray:
        return np.concatenate([np.zeros((*leading, 0), dtype), *parts], axis=-1)

    count, paths = len(times), {}
    if with_angles:
        rays = Rays.sample(direction.bundles, times)
        bundles = [each.bundle for each in rays]
        angles = joined([each.path_angles() for each in rays], len(ANGLES), count)
        paths = dict(zip(ANGLES, angles, strict=True))
        paths["dopplers"] = joined([each.path_dopplers()[0] for each in rays], count)
    else:
        bundles = direction.bundles(times)
    gains = [bundle.gains() for bundle in bundles]
    paths |= {
        "ids": joined([bundle.ids for bundle in bundles], dtype=int),
        "delays": joined([bundle.delays for bundle in bundles], count),
        "powers": joined([bundle.ray_powers().sum(axis=-1) for bundle in bundles], count),
    }
    present = paths["powers"] > 0
    paths = {name: np.where(present, array, _free_value(name)) for name, array in paths.items()}
    paths["gains"] = joined(gains, count, direction.num_rx, direction.num_tx, dtype=complex)
    active = present.any(axis=0)
    return Trace(
        times=times,
        tx_positions=direction.terminals["tx"].position(times).T,
        rx_positions=direction.terminals["rx"].position(times).T,
        **{name: array[..., active] for name, array in paths.items()},
    )


def arrays_of(block: Trace) -> Arrays:
    """A trace's arrays by name, without the times."""
    return {name: array for name, array in vars(block).items() if name != "times"}


def chunks(rows: int, values_in_a_row: int) -> Iterator[slice]:
    """Slices of the rows, short enough that their temporary arrays stay small."""
    step = max(_BLOCK_VALUES // max(values_in_a_row, 1), 1)
    return (slice(start, min(start + step, rows)) for start in range(0, rows, step))


class Collector:
    """A builder of arrays of `rows` rows from consecutive blocks. Each path keeps its column."""

    def __init__(self, rows: int) -> None:
        self._rows = rows
        self._stacks: dict[str, Stack] = {}
        self._columns: dict[int, int] = {}  # by the path's id

    def start_drive(self) -> None:
        """The paths of the next block have nothing to do with those before."""
        self._columns = {}

    def sizes_with(self, block: Arrays) -> dict[str, int]:
        """How many values each whole array holds once this block is in."""
        return {name: self._stack(name, array).size_with(array) for name, array in block.items()}

    def append(self, block: Arrays) -> None:
        if "ids" in block:
            block = block | self._in_columns(block)
        for name, array in block.items():
            self._stack(name, array).append(array)

    def finish(self) -> Arrays:
        return {name: stack.finish() for name, stack in self._stacks.items()}

    def _stack(self, name: str, array: np.ndarray) -> Stack:
        if name not in self._stacks:
            self._stacks[name] = Stack(self._rows, array.dtype, _free_value(name))
        return self._stacks[name]

    def _in_columns(self, block: Arrays) -> Arrays:
        paths = listed(block["ids"].max(axis=0))  # EMPTY is below every id
        kept = {path: self._columns[path] for path in paths if path in self._columns}
        free = iter(sorted(set(range(len(paths))) - set(kept.values())))
        self._columns = {path: kept[path] if path in kept else next(free) for path in paths}
        columns = list(self._columns.values())
        placed = {}
        for name in _PER_PATH:
            shape = (*block[name].shape[:-1], max(columns, default=-1) + 1)
            placed[name] = np.full(shape, _free_value(name), block[name].dtype)
            placed[name][..., columns] = block[name]
        return placed


def _free_value(name: str) -> int:
    return Trace.EMPTY if name == "ids" else 0
