"""`Cell`, which is a base station's links to several UEs, in both directions."""

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from gbsm.common.arrays import Samples
from gbsm.control.log import PathLike
from gbsm.control.requests import Reply
from gbsm.control.telemetry import Frame
from gbsm.network import Network
from gbsm.parsing.errors import argument
from gbsm.parsing.readers import Choice, ListOf
from gbsm.runtime.plan import Plan, cell_plan
from gbsm.runtime.streams import StreamGroup
from gbsm.runtime.world import World
from gbsm.scenario import Scenario, ScenarioLike, load_scenario, values
from gbsm.scenario.loading import one_link, warn_if_static
from gbsm.scenario.ues import BASE, PATH_LOSS, scenarios_for

_DIRECTIONS = ("downlink", "uplink")


class Cell:
    """The downlinks and uplinks between one base station and its UEs.

    The scenario's `tx` is the base station, and its `rx` the default for every UE. The downlink to
    UE number i is `Channel(scenario with that UE, sample_rate, seed + i)`. The uplink has the same
    paths the other way, and the base station receives the sum over the UEs. Each direction counts
    its own time, so they may be processed in any order.

    For several base stations, or UEs that share their surroundings, use `Network`.

    Args:
        ues: for each UE's name, the keys of `rx` that differ for it, such as its `position`.
        uplink_frequency: the uplink's carrier in Hz, for FDD. The geometry stays the same.
        path_loss: "relative" turns path loss on and raises all links alike, so that the strongest
            starts at 0 dB. "absolute" turns it on as it is. The default is relative if the
            scenario has `gain: path-loss`, and otherwise there is no path loss.
        directions: those of "downlink" and "uplink" that will be processed.
        scenario, sample_rate, seed, headroom_db, engine, log, replay, changes: as for `Channel`.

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
        common = one_link(load_scenario(scenario, **changes), "run it with gbsm.Network")
        seed = argument("seed", values.SEED.read, seed)
        directions = argument("directions", ListOf(Choice(*_DIRECTIONS), 1, 2).read, directions)
        if path_loss is not None:
            path_loss = argument("path_loss", PATH_LOSS.read, path_loss)
        self._uplink_frequency = common.carrier_frequency
        if uplink_frequency is not None:
            read = values.CARRIER_FREQUENCY.read
            self._uplink_frequency = argument("uplink_frequency", read, uplink_frequency)

        plan = planned_cell(common, ues, seed, directions, self._uplink_frequency, path_loss)
        if not replay:
            warn_if_all_static(plan)
        self._network = Network._of_plan(plan, sample_rate, engine, headroom_db, log, replay)
        self._groups = self._network._runtime.groups
        self._ue_ports = {name: link.scenario.num_rx for (_, name), link in plan.links.items()}

    @property
    def scenario(self) -> Scenario:
        """The scenario that the cell started with, whose `rx` is the default for every UE."""
        return self._network.scenario

    @property
    def uplink_frequency(self) -> float:
        """The uplink's carrier in Hz. In TDD it is the scenario's own."""
        return self._uplink_frequency

    @property
    def base_ports(self) -> int:
        """The base station's number of ports."""
        return self.scenario.num_tx

    @property
    def ue_ports(self) -> dict[str, int]:
        """Each UE's number of ports, by name."""
        return dict(self._ue_ports)

    @property
    def sample_rate(self) -> float:
        """The sample rate of all streams, in samples a second."""
        return self._network.sample_rate

    @property
    def latency(self) -> int:
        """The filter's own delay in samples, each way, which comes on top of the paths' delays."""
        return self._network.latency

    @property
    def direct_delays(self) -> dict[str, float]:
        """The delay of each UE's direct path now, in seconds, as `Channel.direct_delay` has it.

        It is that of the downlink, if the cell has both directions.
        """
        if "downlink" in self._groups:
            return {name: self._network.direct_delay(BASE, name) for name in self._ue_ports}
        return {name: self._network.direct_delay(name, BASE) for name in self._ue_ports}

    @property
    def time(self) -> float:
        """The channel time in seconds, of the direction that is further on."""
        return self._network.time

    @property
    def load(self) -> float:
        """The seconds of work for each recent second of channel time. Real time needs under 1."""
        return self._network.load

    @property
    def non_finite_samples(self) -> int:
        """The number of input samples that were NaN or infinite, and so were taken as zero."""
        return self._network.non_finite_samples

    @property
    def clipped_samples(self) -> int:
        """The number of output samples whose I or Q was beyond +-1, and so would clip a DAC.

        The samples themselves are not clipped.
        """
        return self._network.clipped_samples

    def downlink(self, x: ArrayLike, out: Mapping[str, Any] | None = None) -> dict[str, Samples]:
        """Pass the base station's next samples to every UE.

        Args:
            x: complex samples, as (base_ports, n).
            out: for any UE's name, a complex64 array or a list of rows to take its result.

        Returns:
            Each UE's samples by name, as complex64 (ports, n).
        """
        return self._network._process(self._direction("downlink"), {BASE: x}, out=out)

    def uplink(self, x: Mapping[str, ArrayLike], out: Any = None) -> Samples:
        """Pass the UEs' next samples to the base station.

        Args:
            x: each UE's complex samples by name, as (ports, n). A UE that is left out is silent.
            out: a complex64 array or a list of rows to take the result.

        Returns:
            The sum at the base station, as complex64 (base_ports, n).
        """
        streams = self._direction("uplink")
        if unknown := [name for name in x if name not in self._ue_ports]:
            raise ValueError(
                f"{unknown[0]!r} is not a UE of this cell, which has {', '.join(self._ue_ports)}"
            )
        return self._network._process(streams, x, out={BASE: out})[BASE]

    def advance(self, seconds: float, direction: str | None = None) -> None:
        """Skip some seconds of channel time in the "downlink", the "uplink", or by default both."""
        if direction is None:
            self._network.advance(seconds)
        else:
            seconds = argument("seconds", values.TIME.read, seconds)
            direction = argument("direction", Choice(*_DIRECTIONS).read, direction)
            self._direction(direction).advance(seconds)

    def command(self, request: Mapping[str, Any]) -> Reply:
        """Send a command, as for `Channel.command`.

        Its `node` is "base" or a UE's name. A command for levels may name one UE, and is otherwise
        for all of them.
        """
        return self._network.command(request)

    def watch(
        self, callback: Callable[[Frame], None], rate: float = 10.0, matrix: bool = False
    ) -> None:
        """Have a function called with telemetry, as for `Channel.watch`.

        It gets a frame for each UE, whose name is the frame's `node`.
        """
        self._network.watch(callback, rate, matrix)

    def _direction(self, direction: str) -> StreamGroup:
        if direction not in self._groups:
            raise ValueError(f"this cell was built without the {direction} among its `directions`")
        return self._groups[direction]


def planned_cell(
    common: Scenario,
    ues: Mapping[str, Mapping[str, Any]],
    seed: int,
    directions: Sequence[str],
    uplink_frequency: float,
    path_loss: str | None,
) -> Plan:
    """The plan of a `Cell`, from its checked arguments."""
    if path_loss is not None:
        common = dataclasses.replace(common, gain="path-loss")
    ratio = uplink_frequency / common.carrier_frequency
    plan = cell_plan(common, scenarios_for(common, ues), seed, directions, ratio)
    if common.gain != "path-loss":
        return plan
    strongest = _strongest_gain(plan)
    lift_db = 0.0 if path_loss == "absolute" else -10 * math.log10(strongest)
    return dataclasses.replace(plan, channel_db=lift_db, reference_gain=strongest)


def warn_if_all_static(plan: Plan) -> None:
    """Warn of a run in which no link fades."""
    if all(each.cannot_fade for each in plan.scenarios):
        warn_if_static(plan.scenarios[0])


def _strongest_gain(plan: Plan) -> float:
    """The highest of the downlinks' path loss and shadow fading at time zero, as a power ratio."""
    ues = [name for name in plan.nodes if name != BASE]
    world = World(dataclasses.replace(plan, groups={"downlink": ues}), 1.0)
    return max(world.direction(BASE, name).link.mean_gain(0.0, with_shadowing=True) for name in ues)
