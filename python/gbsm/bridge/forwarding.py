"""Moves samples between the radios' queues and the channel.

Lock-step radios run only slightly ahead of what they have received. So whatever has arrived is
forwarded, down to one sample, and none is added or dropped while a radio stays. Each receiver goes
on as far as all the radios that it hears have sent.
"""

from collections.abc import Mapping

from gbsm.bridge.emulator import Emulator
from gbsm.bridge.radio import Radio

_SLOT = 1e-3  # s: the most in one reply
_MOST_IN_A_REPLY = 300_000  # samples, which is all that OpenAirInterface takes
_BACKLOG = 0.1  # s: a queue this long holds up the radio that feeds it


class Forwarder:
    """The rules by which samples move, for one run of the channel.

    A node whose radio is away, or that has no radio or no such ports, sends silence when a receiver
    needs it, and what it would receive is passed over.
    """

    def __init__(self, emulator: Emulator, radios: Mapping[str, Radio]) -> None:
        rate = emulator.run.config.sample_rate
        self.backlog = max(round(_BACKLOG * rate), 1)
        self.has_more = True  # whether more may move before anything arrives
        self._emulator = emulator
        self._radios = radios
        self._slot = min(max(round(_SLOT * rate), 1), _MOST_IN_A_REPLY)
        lines = emulator.run.runtime.transmitters.values()
        # The most by which a node's samples may be ahead of the slowest node that hears it.
        self._most_ahead = min([self.backlog, *(each.capacity // 2 for each in lines)])

    def forward(self) -> bool:
        """Move each stream on, by a slot at most. Returns whether any samples moved."""
        emulator, moved, is_held = self._emulator, False, False
        present = {name: radio for name, radio in self._radios.items() if not radio.is_silent}
        sending = {name: radio for name, radio in present.items() if radio.tx_ports}
        for name, radio in sending.items():
            if (count := radio.available()) and (count := min(count, self._room(name))) > 0:
                emulator.send(name, radio.take(count), count)
                moved = True
            is_held = is_held or radio.available() > 0
        for name in emulator.received:
            listener = present.get(name)
            if listener and not listener.rx_ports:
                listener = None
            due = self._reach(name, listener, sending) - emulator.received[name]
            if due <= 0 or (listener and not listener.has_room(self.backlog)):
                continue
            count = self._fill_silence(name, min(due, self._slot), sending)
            is_held = is_held or count < due or not listener
            if count:
                if listener:
                    listener.give(emulator.receive(name, count))
                else:
                    emulator.discard(name, count)
                moved = True
        self.has_more = moved and is_held
        return moved

    def _room(self, sender: str) -> int:
        """How many more samples a node may send now."""
        emulator = self._emulator
        sent = emulator.sent[sender]
        slowest = min((emulator.received[name] for name in emulator.heard_by[sender]), default=sent)
        return slowest + self._most_ahead - sent

    def _reach(self, name: str, listener: Radio | None, sending: Mapping[str, Radio]) -> int:
        """The sample up to which a node's output may be worked out now."""
        sent, received = self._emulator.sent, self._emulator.received
        if heard := [sent[sender] for sender in self._emulator.hears[name] if sender in sending]:
            return min(heard)
        # It hears only noise. That keeps pace with what it sends, or else with its requests.
        if listener and listener.tx_ports:
            return sent[name]
        if listener:
            is_asked = all(port.is_asked and not port.queue for port in listener.rx_ports)
            return received[name] + self._slot if is_asked else received[name]
        return max([*received.values(), *(sent[sender] for sender in sending)])

    def _fill_silence(self, name: str, count: int, sending: Mapping[str, Radio]) -> int:
        """Send silence from the idle nodes that a node hears, for up to `count` of its samples.

        Returns for how many of them that could be done.
        """
        emulator = self._emulator
        first = emulator.received[name]
        for sender in emulator.hears[name]:
            if sender not in sending:
                missing = min(first + count - emulator.sent[sender], self._room(sender))
                if missing > 0:
                    emulator.send(sender, None, missing)
                count = min(count, emulator.sent[sender] - first)
        return max(count, 0)
