"""`Network`, which is any number of radios with a channel between each linked pair."""

import dataclasses
import logging
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gbsm.common import limits
from gbsm.common.arrays import Rows, Samples
from gbsm.control.controller import Controller
from gbsm.control.log import PathLike
from gbsm.control.requests import Reply
from gbsm.control.targets import checked_direction
from gbsm.control.telemetry import Frame
from gbsm.engine.fractional_delay import LATENCY
from gbsm.engine.selection import create_engine
from gbsm.io.ports import input_rows, output_rows
from gbsm.parsing.errors import argument, inside
from gbsm.parsing.readers import Count, ListOf
from gbsm.propagation.paths import Paths
from gbsm.runtime.assembly import Runtime
from gbsm.runtime.plan import Plan, close_carriers, network_plan
from gbsm.runtime.receiver import Receiver
from gbsm.runtime.streams import StreamGroup
from gbsm.scenario import Scenario, ScenarioLike, load_scenario, values
from gbsm.scenario.loading import warn_if_static
from gbsm.scenario.nodes import NodeName, Pair, known_node

_COUNT = Count(0, 2**40)


class Network:
    """Any number of radios in one world, with a time-variant MIMO channel on each link.

    A radio is called a node. It has a port for each antenna element or beam, on which it both sends
    and receives. It receives the sum of its links, interference included, and its own white
    Gaussian noise (AWGN).

    `process` moves all nodes on together. For radios that do not keep in step, use `send` and
    `receive`. The scenario, the seed and any timed commands fix the output, however the streams are
    cut into chunks.

    Args:
        scenario: a YAML or JSON file, a dictionary, a `Scenario`, or a name such as "two-cells".
            One with `tx` and `rx` gives a network of two nodes with those names.
        sample_rate: in samples a second, or text such as "30.72 MS/s".
        seed: a whole number that picks one realisation of everything that is random.
        receivers: the nodes whose output is wanted; by default, all. Each gets the samples that the
            whole network would give it, so a network can be split over processes or machines.
        engine, headroom_db, log, replay, changes: as for `Channel`.

    Raises:
        ScenarioError: if the scenario is not valid. It names the file, the key and the cause.

    Example:
        >>> nodes = {"a": {"position": [0, 0, 2]}, "b": {"position": [90, 0, 2]}}
        >>> network = Network("free-space", 1e6, carrier_frequency=2.4e9, nodes=nodes)
        >>> network.process({"a": np.ones(100)})["b"].shape
        (1, 100)
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        sample_rate: float | str,
        seed: int = 0,
        *,
        receivers: Collection[str] | None = None,
        engine: str | None = None,
        headroom_db: float = 0.0,
        log: PathLike | None = None,
        replay: PathLike | None = None,
        **changes: Any,
    ) -> None:
        scenario = load_scenario(scenario, **changes)
        if not replay:
            warn_if_static(scenario)
        if receivers is not None:
            with inside("receivers"):
                given = [receivers] if isinstance(receivers, str) else list(receivers)
                names = ListOf(NodeName(), 1, limits.NODES).read(given)
                receivers = [known_node(name, scenario.terminals) for name in names]
        plan = network_plan(scenario, argument("seed", values.SEED.read, seed), receivers)
        self._build(plan, sample_rate, engine, headroom_db, log, replay)
        warn_of_close_carriers(scenario, self.sample_rate)

    @classmethod
    def _of_plan(cls, plan: Plan, *arguments: Any) -> "Network":
        """The network of a `Channel`, a `Cell` or a bridge. The arguments go on to `_build`."""
        network = cls.__new__(cls)
        network._build(plan, *arguments)
        return network

    def _build(
        self,
        plan: Plan,
        sample_rate: float | str,
        engine: str | None,
        headroom_db: float,
        log: PathLike | None,
        replay: PathLike | None,
        spare_cores: int = 0,
    ) -> None:
        rate = argument("sample_rate", values.SAMPLE_RATE.read, sample_rate)
        headroom_db = argument("headroom_db", values.HEADROOM.read, headroom_db)
        self._plan = plan = dataclasses.replace(plan, output_db=-headroom_db)
        self._runtime = Runtime(plan, rate, create_engine(engine, rate, spare_cores))
        self._controller = Controller(self._runtime, log, replay)
        self._streams = next(iter(self._runtime.groups.values()))
        self._ports = {name: node.terminal.array.num_ports for name, node in plan.nodes.items()}

    @property
    def scenario(self) -> Scenario:
        """The scenario that the network started with."""
        return self._plan.scenario

    @property
    def ports(self) -> dict[str, int]:
        """Each node's number of ports, by name, in the scenario's order."""
        return dict(self._ports)

    @property
    def receivers(self) -> list[str]:
        """The nodes whose output it gives, in the scenario's order."""
        return list(self._runtime.receivers)

    @property
    def links(self) -> list[Pair]:
        """The pairs of a sender and a receiver between which samples pass.

        A link that runs both ways is listed twice.
        """
        return list(self._runtime.directions)

    @property
    def sample_rate(self) -> float:
        """The sample rate of all streams, in samples a second."""
        return self._runtime.sample_rate

    @property
    def latency(self) -> int:
        """The filter's own delay in samples, which comes on top of the paths' delays."""
        return LATENCY

    @property
    def time(self) -> float:
        """The channel time in seconds, at the receiver that is furthest on."""
        return max(each.count for each in self._runtime.receivers.values()) / self.sample_rate

    @property
    def engine(self) -> str:
        """The name of the engine that filters the samples: "native" or "numpy"."""
        return self._runtime.engine.name

    @property
    def load(self) -> float:
        """The seconds of work for each recent second of channel time. Real time needs under 1."""
        return self._runtime.load

    @property
    def non_finite_samples(self) -> int:
        """The number of input samples that were NaN or infinite, and so were taken as zero."""
        return sum(each.non_finite for each in self._runtime.transmitters.values())

    @property
    def clipped_samples(self) -> int:
        """The number of output samples whose I or Q was beyond +-1, and so would clip a DAC.

        The samples themselves are not clipped.
        """
        return sum(each.clipped for each in self._runtime.receivers.values())

    def process(
        self,
        inputs: Mapping[str, ArrayLike],
        count: int | None = None,
        out: Mapping[str, Any] | None = None,
    ) -> dict[str, Samples]:
        """Pass the next n samples of every node through the network.

        Args:
            inputs: each node's complex samples by name, as (ports, n). With one port they may be
                1-D. A node that is left out is silent.
            count: n, which is needed only if all nodes are silent.
            out: for any receiver's name, a complex64 array or a list of rows to take its result.

        Returns:
            Each receiver's samples by name, as complex64 (ports, n).
        """
        return self._process(self._streams, inputs, count, out)

    def send(self, node: str, x: ArrayLike) -> None:
        """Take in one node's next samples (ports, n), for radios that do not keep in step.

        The nodes that are linked with it can then `receive` that many more, once all of their other
        senders have sent as far.
        """
        node = self._name(node)
        rows = self._input(node, x)
        if transmitter := self._runtime.transmitters.get(node):
            self._streams.check_send(transmitter, len(rows[0]))
            self._streams.send(transmitter, rows, len(rows[0]))

    def send_silence(self, node: str, count: int) -> None:
        """Take in `count` zeros from one node, as `send` would, but with no array to fill."""
        count = argument("count", _COUNT.read, count)
        if transmitter := self._runtime.transmitters.get(self._name(node)):
            self._streams.check_send(transmitter, count)
            self._streams.send(transmitter, None, count)

    def available(self, node: str) -> int:
        """The number of samples that a node can `receive` now."""
        return self._streams.available(self._receiver(node))

    def receive(self, node: str, count: int | None = None) -> Samples:
        """Give out one node's next samples, as complex64 (ports, count).

        By default they are all that are `available`. Each receiver keeps its own time, so some may
        run ahead of others.
        """
        receiver = self._receiver(node)
        count = self.available(node) if count is None else argument("count", _COUNT.read, count)
        self._streams.check_receive(receiver, count)
        y = np.empty((receiver.ports, count), np.complex64)
        self._streams.receive(receiver, y, count)
        return y

    def advance(self, seconds: float) -> None:
        """Skip some seconds of channel time, as if that much silence had been processed.

        Skipping days takes no longer than skipping seconds.

        If samples follow, a log records this as a gap, and a replay leaps over it too.
        """
        seconds = argument("seconds", values.TIME.read, seconds)
        for group in self._runtime.groups.values():
            group.advance(seconds)

    def paths(self, sender: str, receiver: str) -> Paths:
        """The CIR from one node to another, as the receiver's next sample will meet it."""
        pair = checked_direction(self._plan, (sender, receiver))
        with self._runtime.timeline.lock:
            direction, time = self._runtime.direction_now(*pair)
            return direction.paths(time)

    def direct_delay(self, sender: str, receiver: str) -> float:
        """The delay of the direct path now, in seconds. No other path has less.

        It is zero unless `delay` is absolute, or the sample clocks have an offset. The latency is
        not in it.
        """
        pair = sender, receiver
        if pair not in self._plan.directions or receiver not in self._runtime.receivers:
            pair = checked_direction(self._plan, pair)
        direction, time = self._runtime.direction_now(*pair)
        return min(direction.direct_delay(time), self._runtime.longest_delay(pair[0]))

    def command(self, request: Mapping[str, Any]) -> Reply:
        """Steer the running network, or ask for its state. Any thread may call this.

        Args:
            request: a dictionary such as `{"cmd": "set_speed", "node": "car", "speed": 20}`.
                With the key `at`, it waits for that channel time. docs/commands.md lists them all.

        Returns:
            A reply such as `{"ok": True, "applied_at": 0.005}`, as on the control port. A bad
            request raises nothing, and gets `{"ok": False, "error": "..."}`.
        """
        return self._controller.command(request)

    def watch(
        self,
        callback: Callable[[Frame], None],
        rate: float = 10.0,
        matrix: bool = False,
        link: Pair | None = None,
    ) -> None:
        """Have `process` call a function with telemetry frames.

        A frame is a dictionary with the state of every node and link, and the paths of one link.
        docs/commands.md lists its keys.

        Args:
            callback: a function of one frame. It may send commands and call `advance`, but not
                `process`. All callbacks get the same frames.
            rate: frames for each second of channel time.
            matrix: whether a frame also holds every path's matrix of complex gains.
            link: the sender and the receiver whose paths it has; by default, the first of `links`.
        """
        self._controller.telemetry.add(callback, rate, matrix, link)

    def _process(
        self,
        streams: StreamGroup,
        inputs: Mapping[str, ArrayLike],
        count: int | None = None,
        out: Mapping[str, Any] | None = None,
    ) -> dict[str, Samples]:
        if not isinstance(inputs, Mapping):
            raise TypeError("expected each node's samples under its name, such as {'car': x}")
        rows = {self._name(name): self._input(name, x) for name, x in inputs.items()}
        lengths = {len(each[0]) for each in rows.values()}
        if count is not None:
            lengths.add(argument("count", _COUNT.read, count))
        if not lengths:
            raise ValueError("no node sends, so give the number of samples as `count`")
        if len(lengths) > 1:
            sent = ", ".join(f"{len(own[0])} from {name}" for name, own in rows.items())
            wanted = "equally many samples" if count is None else f"a count of {count} samples"
            raise ValueError(f"expected {wanted} from each node that sends, but got {sent}")
        n = lengths.pop()
        given = {self._receiver(name).name: y for name, y in (out or {}).items()}
        results: dict[str, Samples] = {}
        outputs: list[Rows] = []
        for receiver in streams.receivers:
            if (y := given.get(receiver.name)) is None:
                outputs.append(y := np.empty((receiver.ports, n), np.complex64))
            else:
                outputs.append(output_rows(y, receiver.ports, n))
            results[receiver.name] = y
        streams.process([rows.get(each.name) for each in streams.transmitters], outputs, n)
        return results

    def _name(self, node: str) -> str:
        """A node's name as text, since YAML lets a whole number stand for one."""
        return node if node in self._ports else known_node(node, self._ports)

    def _input(self, node: str, x: ArrayLike) -> Rows:
        ports = self._ports[self._name(node)]
        try:
            return input_rows(x, ports)[0]
        except (TypeError, ValueError) as error:
            raise type(error)(f"{node}: {error}") from None

    def _receiver(self, node: str) -> Receiver:
        node = self._name(node)
        if node not in self._runtime.receivers:
            raise ValueError(f"this network was built without {node} among its `receivers`")
        return self._runtime.receivers[node]


def warn_of_close_carriers(scenario: Scenario, sample_rate: float) -> None:
    """Warn of the first receiver that is tuned beside a sender, within the sender's band."""
    if close := close_carriers(scenario, sample_rate):
        (sender, receiver), apart = next(iter(close.items()))
        logging.getLogger("gbsm").warning(
            "%s does not hear %s, whose carrier is only %g MHz from its own; to have the "
            "two bands overlap, give both one carrier and shift the samples",
            receiver,
            sender,
            apart / 1e6,
        )
