"""Cell: a base station's links to several UEs, in both directions."""

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from threading import RLock
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gbsm.arrays import Floats, Rows, Samples
from gbsm.control.log import PathLike
from gbsm.control.requests import Reply
from gbsm.controller import Controller
from gbsm.engine.fractional_delay import LATENCY
from gbsm.model.world import View, World
from gbsm.parsing.errors import argument
from gbsm.parsing.readers import Choice, ListOf
from gbsm.ports import input_rows
from gbsm.randomness import Stream
from gbsm.scenario import Scenario, ScenarioLike, load_scenario, values
from gbsm.scenario.loading import warn_if_static
from gbsm.scenario.scenario import CARRIER_FREQUENCY
from gbsm.scenario.ues import PATH_LOSS, scenarios_for
from gbsm.stream import SampleStream
from gbsm.telemetry import Frame

_DIRECTIONS = ("downlink", "uplink")


class Cell:
    """The scenario's `tx` is the base station, and its `rx` the default for every UE.

    The downlink to UE number i is `Channel(scenario with that UE, sample_rate, seed + i)`. The
    uplink is its transpose, and the base station receives the sum. Each direction counts its own
    time, so they may be processed in any order.

    Args:
        ues: for each name, the keys of `rx` that differ for that UE.
        uplink_frequency: for FDD. The uplink then has the same geometry at this carrier.
        path_loss: "relative" turns path loss on and raises all links alike, so that the strongest
            starts at 0 dB. "absolute" turns it on as it is. The default is relative if the
            scenario has `gain: path-loss`, and else none.
        directions: those that will be processed.

    The other arguments are those of Channel.

    Example:
        >>> cell = Cell("urban-drive", {"near": {}, "far": {"position": [900, 0, 1.5]}}, 1.92e6)
        >>> received = cell.downlink(np.ones((2, 100)))
        >>> cell.uplink(received).shape
        (2, 100)
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        ues: Mapping[str, Mapping[str, Any]],
        sample_rate: float | str,
        seed: int = 0,
        *,
        uplink_frequency: float | str | None = None,
        path_loss: str | None = None,
        directions: Sequence[str] = _DIRECTIONS,
        headroom_db: float = 0.0,
        engine: str | None = None,
        log: PathLike | None = None,
        replay: PathLike | None = None,
        **changes: Any,
    ) -> None:
        common = load_scenario(scenario, **changes)
        rate = argument("sample_rate", values.SAMPLE_RATE.read, sample_rate)
        seed = argument("seed", values.SEED.read, seed)
        directions = argument("directions", ListOf(Choice(*_DIRECTIONS), 1, 2).read, directions)
        view = View(output_db=-argument("headroom_db", values.HEADROOM.read, headroom_db))
        if path_loss is not None:
            path_loss = argument("path_loss", PATH_LOSS.read, path_loss)
            common = dataclasses.replace(common, gain="path-loss")
        self._scenarios = scenarios_for(common, ues)
        if not replay and all(each.cannot_fade for each in self._scenarios.values()):
            warn_if_static(next(iter(self._scenarios.values())))
        if common.gain == "path-loss":
            strongest = max(
                _starting_gain(each, seed + i) for i, each in enumerate(self._scenarios.values())
            )
            lift = 0.0 if path_loss == "absolute" else -10 * math.log10(strongest)
            view = dataclasses.replace(
                view, channel_db=lift, path_loss=True, noise_reference=strongest
            )
        ratio = 1.0
        if uplink_frequency is not None:
            ratio = (
                argument("uplink_frequency", CARRIER_FREQUENCY.read, uplink_frequency)
                / common.carrier_frequency
            )

        lock, warned = RLock(), set[str]()
        self._streams: dict[str, dict[str, SampleStream]] = {
            each: {} for each in _DIRECTIONS if each in directions
        }
        for i, (name, own) in enumerate(self._scenarios.items()):
            # The base station has one receiver, so only the first uplink brings noise.
            noise = view.noise_reference if i == 0 else 0.0
            uplink = dataclasses.replace(
                view, reverse=True, carrier_ratio=ratio, noise_reference=noise
            )
            for direction, streams in self._streams.items():
                seen = uplink if direction == "uplink" else view
                streams[name] = SampleStream(own, seed + i, rate, engine, seen, lock, warned)
        if uplinks := list(self._streams.get("uplink", {}).values()):
            uplinks[0].noise.peers = [stream.engine for stream in uplinks[1:]]
        self._controller = Controller(
            {name: [each[name] for each in self._streams.values()] for name in self._scenarios}
        )
        self._controller.use_logs(log, replay, list(self._scenarios.values()), seed)
        self._scenario = common
        self._uplink_frequency = ratio * common.carrier_frequency
        self._sample_rate = rate
        self._base_ports = common.num_tx
        self._clipped_sums = 0

    @property
    def scenario(self) -> Scenario:
        """The scenario that the cell started with, whose `rx` is the default for every UE."""
        return self._scenario

    @property
    def uplink_frequency(self) -> float:
        return self._uplink_frequency

    @property
    def base_ports(self) -> int:
        return self._base_ports

    @property
    def ue_ports(self) -> dict[str, int]:
        return {name: scenario.num_rx for name, scenario in self._scenarios.items()}

    @property
    def sample_rate(self) -> float:
        return self._sample_rate

    @property
    def latency(self) -> int:
        """In samples, each way."""
        return LATENCY

    @property
    def direct_delays(self) -> dict[str, float]:
        """For each UE, as Channel's `direct_delay`. It is the downlink's, if the cell has both."""
        streams = next(iter(self._streams.values()))
        return {name: stream.direct_delay for name, stream in streams.items()}

    @property
    def time(self) -> float:
        """The channel time of the direction that is further on."""
        return max(stream.count for stream in self._all_streams()) / self._sample_rate

    @property
    def load(self) -> float:
        """Seconds of work for each recent second of channel time, over all links."""
        return sum(stream.load for stream in self._all_streams())

    @property
    def non_finite_samples(self) -> int:
        downlinks = list(self._streams.get("downlink", {}).values())
        return sum(
            each.non_finite for each in [*downlinks[:1], *self._streams.get("uplink", {}).values()]
        )

    @property
    def clipped_samples(self) -> int:
        """How many output samples had a part beyond +-1. They are not changed."""
        return self._clipped_sums + sum(
            each.clipped for each in self._streams.get("downlink", {}).values()
        )

    def downlink(self, x: ArrayLike) -> dict[str, Samples]:
        """The base station's (ports, n) in; each UE's (ports, n) out."""
        rows, _ = input_rows(x, self._base_ports)
        return {
            name: _through(stream, rows) for name, stream in self._direction("downlink").items()
        }

    def uplink(self, x: Mapping[str, ArrayLike]) -> Samples:
        """Each UE's (ports, n) in; the base station's (ports, n) out. A UE left out is silent."""
        streams, ports = self._direction("uplink"), self.ue_ports
        if unknown := [name for name in x if name not in streams]:
            raise ValueError(
                f"{unknown[0]!r} is not a UE of this cell, which has {', '.join(streams)}"
            )
        inputs = {name: input_rows(samples, ports[name])[0] for name, samples in x.items()}
        lengths = {len(rows[0]) for rows in inputs.values()}
        if len(lengths) != 1:
            raise ValueError(
                f"expected equally many samples from one UE or more, got {sorted(lengths)}"
            )
        count = lengths.pop()
        silence = np.zeros(count * (len(inputs) < len(streams)), dtype=np.complex64)
        # The first UE's stream brings the noise, so it goes last, when all inputs are measured.
        peak_power = np.zeros(count, dtype=np.float32) if len(streams) > 1 else None
        *others, total = (
            _through(streams[name], inputs.get(name, [silence] * ports[name]), peak_power)
            for name in reversed(streams)
        )
        for other in reversed(others):
            total += other
        self._clipped_sums += next(iter(streams.values())).engine.count_clipped(
            list(total), 0, total.shape[1]
        )
        return total

    def advance(self, seconds: float, direction: str | None = None) -> None:
        """As for Channel, in the "downlink", the "uplink", or by default both."""
        seconds = argument("seconds", values.TIME.read, seconds)
        streams = self._all_streams()
        if direction is not None:
            direction = argument("direction", Choice(*_DIRECTIONS).read, direction)
            streams = list(self._direction(direction).values())
        for stream in streams:
            stream.advance(seconds)

    def command(self, request: Mapping[str, Any]) -> Reply:
        """As for Channel. A node is "base" or a UE's name, and any command may name one UE."""
        return self._controller.command(request)

    def watch(
        self, callback: Callable[[Frame], None], rate: float = 10.0, matrix: bool = False
    ) -> None:
        """As for Channel, with a frame for each UE, whose name is its `node`."""
        self._controller.watch(callback, rate, matrix)

    def _all_streams(self) -> list[SampleStream]:
        return [stream for streams in self._streams.values() for stream in streams.values()]

    def _direction(self, direction: str) -> dict[str, SampleStream]:
        if direction not in self._streams:
            raise ValueError(f"this cell was built without the {direction}")
        return self._streams[direction]


def _through(stream: SampleStream, rows: Rows, peak_power: Floats | None = None) -> Samples:
    y = np.empty((stream.timeline.world.num_rx, len(rows[0])), dtype=np.complex64)
    stream.process(rows, y, y.shape[1], peak_power)
    return y


def _starting_gain(scenario: Scenario, seed: int) -> float:
    """Path loss and shadow fading at time zero, as a power ratio."""
    link = World(scenario, Stream(seed), 1.0, View()).link
    return float(link.environment_gain(link.movement.start)[0][0])
