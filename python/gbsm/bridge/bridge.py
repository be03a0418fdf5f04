"""Moves samples between the radios, through the cell.

Lock-step radios run only slightly ahead of what they have received. So whatever has arrived is
forwarded, down to one sample, and none is added or dropped while a radio stays.
"""

import numpy as np
import zmq

from gbsm.bridge.config import BridgeConfig
from gbsm.bridge.ports import Port
from gbsm.bridge.radio import Radio
from gbsm.cell import Cell
from gbsm.control.requests import send_all
from gbsm.control.security import Socket, check_exposure
from gbsm.control.server import Server
from gbsm.scenario.ues import BASE

_SLOT = 1e-3  # s: the most in one reply
_MOST_IN_A_REPLY = 300_000  # samples, which is all that OpenAirInterface takes
_BACKLOG = 0.1  # s: a queue this long holds up the radio that feeds it


def build_cell(config: BridgeConfig) -> Cell:
    """With its first commands. Raises for all that can be found wrong before a port is opened."""
    check_exposure((config.control, config.telemetry), config.keys, config.insecure)
    cell = Cell(
        config.scenario,
        {ue.name: ue.terminal for ue in config.ues},
        config.sample_rate,
        config.seed,
        uplink_frequency=config.uplink_frequency,
        path_loss=config.path_loss,
        directions=config.directions,
        headroom_db=config.headroom_db,
        log=config.log,
        replay=config.replay,
    )
    if not config.replay:  # a log already holds the commands that its run started with
        send_all(cell.command, config.commands)
    return cell


class Bridge:
    """A running bridge: a cell, the radios that are connected to it, and its control port."""

    def __init__(self, config: BridgeConfig) -> None:
        self.cell = cell = build_cell(config)
        self.downlink_samples = self.uplink_samples = 0
        self._slot = min(max(round(_SLOT * config.sample_rate), 1), _MOST_IN_A_REPLY)
        self._backlog = round(_BACKLOG * config.sample_rate)

        self._server = Server(
            cell.command, config.control, config.telemetry, config.keys, config.insecure
        )
        if config.telemetry:
            cell.watch(self._server.publish, config.telemetry_rate)
        self._context: zmq.Context[Socket] = zmq.Context()
        try:
            self._base = Radio(self._context, BASE, config.base, optional=False)
            self._ues = [
                Radio(self._context, ue.name, ue, (ue.absent or config.absent) == "silent")
                for ue in config.ues
            ]
        except BaseException:
            self.close()
            raise
        self._radios = [self._base, *self._ues]
        self._ports = [(radio, port) for radio in self._radios for port in radio.ports]
        self._poller, self._sockets_opened = zmq.Poller(), 0
        self._has_more = False

    def __enter__(self) -> "Bridge":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._server.close()
        self._context.destroy(linger=0)

    @property
    def silent(self) -> list[str]:
        return [ue.name for ue in self._ues if ue.is_silent]

    def step(self, timeout: float) -> bool:
        """Wait that long at most for a radio, and do what can be done. Returns whether samples
        moved."""
        for radio in self._radios:
            for tx_port in radio.tx_ports:
                if len(tx_port.queue) < self._backlog:
                    tx_port.ask()
        ready = self._poll(0 if self._has_more else timeout)
        for radio, port in self._ports:
            if port.monitor in ready:
                lead = self.downlink_samples - self.uplink_samples
                while port.monitor.poll(0):
                    radio.on_event(port, -lead if radio is self._base else lead)
        for _, port in self._ports:
            if port.socket in ready:
                port.receive()
        for radio in self._radios:
            for rx_port in radio.rx_ports:
                rx_port.answer()
        self._has_more = self._downlink() + self._uplink() > 0
        return self._has_more

    def awaited(self, stalled: bool) -> list[str]:
        """The ports that have no peer, or else those that hold up a stalled stream, with why."""
        present = [radio for radio in self._radios if not radio.is_silent]
        absent = [port for radio in present for port in radio.ports if not port.peers]
        if absent or not stalled:
            return [f"{port.name} (not connected)" for port in absent]
        unread: list[Port] = [port for radio in present for port in radio.rx_ports if port.queue]
        if unread:
            return [f"{port.name} (not reading)" for port in unread]
        return [
            f"{port.name} (not sending)"
            for radio in present
            for port in radio.tx_ports
            if not port.queue
        ]

    def _poll(self, timeout: float) -> set[Socket]:
        if (
            sockets_opened := sum(port.sockets_opened for _, port in self._ports)
        ) != self._sockets_opened:
            self._poller, self._sockets_opened = zmq.Poller(), sockets_opened
            # Monitors last: a peer's arrival is then never noticed after its first message.
            for socket in [
                *(port.socket for _, port in self._ports),
                *(port.monitor for _, port in self._ports),
            ]:
                self._poller.register(socket, zmq.POLLIN)
        return {socket for socket, _ in self._poller.poll(round(1000 * timeout))}

    def _downlink(self) -> int:
        receivers = [ue for ue in self._ues if ue.rx_ports and not ue.is_silent]
        if not self._base.tx_ports or not all(ue.has_room(self._backlog) for ue in receivers):
            return 0
        if count := min(self._base.available(), self._slot):
            received = self.cell.downlink(self._base.take(count))
            for ue in receivers:
                ue.give(received[ue.name])
            self.downlink_samples += count
        return count

    def _uplink(self) -> int:
        base = self._base
        if not base.rx_ports or not base.has_room(self._backlog):
            return 0
        senders = [ue for ue in self._ues if ue.tx_ports and not ue.is_silent]
        if senders:
            count = min(ue.available() for ue in senders)
        elif base.tx_ports:  # silence keeps pace with the downlink
            count = self.downlink_samples - self.uplink_samples
        else:
            count = self._slot if all(port.is_asked for port in base.rx_ports) else 0
        if (count := min(count, self._slot)) <= 0:
            return 0
        sent = {ue.name: ue.take(count) for ue in senders}
        if not sent:  # one UE's zeros tell the cell how many samples of noise to give
            name, ports = next(iter(self.cell.ue_ports.items()))
            sent[name] = [np.zeros(count, np.complex64)] * ports
        base.give(self.cell.uplink(sent))
        self.uplink_samples += count
        return count
