"""The network block."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gnuradio.gbsm._base import logger
from gnuradio.gbsm._emulator import EmulatorBlock
from gnuradio.gbsm._levels import node_requests, send_or_raise, start_levels
from gnuradio.gbsm._node_ports import Names, NodePorts, read_link, wired_links
from gnuradio.gbsm._radio_tags import RadioClock
from gnuradio.gbsm._tags import TagRouter

import gbsm
from gbsm.common.arrays import Floats, Samples
from gbsm.control.log import PathLike
from gbsm.control.requests import send_all
from gbsm.parsing.errors import Invalid
from gbsm.scenario import ScenarioLike

ByNode = Mapping[str, float] | None


class network(EmulatorBlock):
    """Radios that hear each other, with an input and an output for each antenna of each node.

    An input takes what an antenna sends. An output gives what an antenna receives: the sum of its
    node's links, and its own noise. On each side come the first node's ports, then the second's,
    and so on. The message ports are those of the channel block.

    Args:
        senders: the nodes that have inputs, in that order, as a list or as text such as
            "north, south". The others are silent. The default is all, in the scenario's order.
        receivers: likewise, the nodes that have outputs. Only their links are computed.
        link: the sender and the receiver whose paths the telemetry has, such as "north>car".
            The default is the first sender, and the first receiver that hears it.
        speeds, headings, tx_gains_db: by node, such as {"car": 20}, in place of the scenario's.
            A node that is given a speed or a heading drives straight.

    The other arguments are those of the channel block, and hold for all links and receivers.

    Attributes:
        emulator: the `gbsm.Network` inside.
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        sample_rate: float,
        seed: int = 0,
        control: str | None = "",
        *,
        senders: Names = "",
        receivers: Names = "",
        link: Names = "",
        speeds: ByNode = None,
        headings: ByNode = None,
        tx_gains_db: ByNode = None,
        telemetry: str | None = "",
        telemetry_rate: float = 10.0,
        telemetry_matrix: bool = False,
        keys: PathLike = "",
        insecure: bool = False,
        gain_db: float = 0.0,
        snr_db: float | None = None,
        input_power: float | str | None = None,
        headroom_db: float = 0.0,
        commands: Sequence[Mapping[str, Any]] = (),
        log: PathLike = "",
        replay: PathLike = "",
        relay_delay: float | None = None,
        length_tag: str = "",
        engine: str | None = None,
        **changes: Any,
    ) -> None:
        scenario = gbsm.load_scenario(scenario, **changes)
        self._inputs = NodePorts(scenario, senders, "senders")
        self._outputs = NodePorts(scenario, receivers, "receivers")
        self._links = wired_links(scenario, self._inputs, self._outputs)
        self._link = read_link(scenario, link, self._outputs) or self._links[0]
        self._node_requests = node_requests(scenario, speeds, headings, tx_gains_db)
        self.emulator = inner = gbsm.Network(
            scenario,
            sample_rate,
            seed,
            receivers=list(self._outputs.slices),
            engine=engine,
            headroom_db=headroom_db,
            log=log,
            replay=replay,
        )
        if not replay:  # a log already holds the commands that its run started with
            start_levels(inner, gain_db, snr_db, input_power)
            send_or_raise(inner, self._node_requests)
            send_all(inner.command, commands)
        super().__init__(
            "gbsm_network",
            inner,
            (len(self._inputs), len(self._outputs)),
            gbsm.Server(inner.command, control or "", telemetry or "", keys, insecure),
            (telemetry_rate, telemetry_matrix),
            RadioClock(inner.sample_rate, self._common_carrier()),
            TagRouter(inner.latency, inner.sample_rate, length_tag, relay_delay),
        )

    def input(self, node: str, antenna: int = 0) -> tuple["network", int]:
        """The port that takes what a node's antenna sends, for a flowgraph's `connect`."""
        return self, _port(self._inputs, node, antenna, "senders")

    def output(self, node: str, antenna: int = 0) -> tuple["network", int]:
        """The port that gives what a node's antenna receives, for a flowgraph's `connect`."""
        return self, _port(self._outputs, node, antenna, "receivers")

    def set_speed(self, speed: float, heading: float | None = None, *, node: str) -> None:
        """Drive a node straight at this many m/s, on its present heading unless one is given."""
        self._set("set_speed", node=node, speed=speed, heading=heading)

    def set_heading(self, heading: float, *, node: str) -> None:
        """Drive a node straight at its present speed. A heading is in degrees from x towards y."""
        self._set("set_heading", node=node, heading=heading)

    def set_tx_gain(self, gain_db: float, *, node: str) -> None:
        """Set the gain on all that a node sends, in place of the scenario's `tx_gain_db`."""
        self._set("set_tx_gain", node=node, gain_db=gain_db)

    def set_nodes(
        self, speeds: ByNode = None, headings: ByNode = None, tx_gains_db: ByNode = None
    ) -> None:
        """Take new values of these three arguments, as from GRC's sliders.

        Only the values that changed are sent, so one node's slider leaves the other nodes alone.
        """
        try:
            requests = node_requests(self.emulator.scenario, speeds, headings, tx_gains_db)
        except Invalid as error:
            logger.warning("set_nodes is ignored: %s", error)
            return
        for request in requests:
            if request not in self._node_requests:
                self._set(**request)
        self._node_requests = requests

    def set_link(self, link: Names) -> None:
        """Choose the link whose paths the telemetry has."""
        try:
            self._link = read_link(self.emulator.scenario, link, self._outputs) or self._links[0]
        except Invalid as error:
            logger.warning("set_link is ignored: %s", error)
            return
        if self._is_watching:
            self._set("set_telemetry", link=list(self._link))

    def _begin_telemetry(self) -> None:
        self.emulator.watch(self._publish, *self._telemetry, self._link)

    def _filter(self, inputs: list[Samples], outputs: list[Samples]) -> None:
        self.emulator.process(
            {name: inputs[own] for name, own in self._inputs.slices.items()},
            out={name: outputs[own] for name, own in self._outputs.slices.items()},
        )

    def _direct_delays(self) -> Floats:
        delays = np.full((len(self._inputs), len(self._outputs)), np.nan)
        for sender, receiver in self._links:
            ports = self._inputs.slices[sender], self._outputs.slices[receiver]
            delays[ports] = self.emulator.direct_delay(sender, receiver)
        return delays

    def _common_carrier(self) -> float | None:
        """The carrier of all inputs, if they have only one and the channel depends on it."""
        scenario = self.emulator.scenario
        directions = scenario.directions
        ratios = {directions[link] for link in self._links}
        if len(ratios) > 1 or not scenario.depends_on_carrier:
            return None
        return ratios.pop() * scenario.carrier_frequency


def _port(ports: NodePorts, node: str, antenna: int, side: str) -> int:
    if node not in ports.slices:
        raise ValueError(f"{node!r} is not among the {side}, which are {', '.join(ports.slices)}")
    own = range(len(ports))[ports.slices[node]]
    if not 0 <= antenna < len(own):
        raise ValueError(f"{node} has the antennas 0 to {len(own) - 1}, and not {antenna}")
    return own[antenna]
