"""The levels at each radio of a running bridge: what it sends, what it gets, and from whom."""

import math
from collections.abc import Mapping
from typing import Any

from gbsm.bridge.radio import Radio
from gbsm.bridge.run import Run
from gbsm.parsing.pacing import give_way
from gbsm.scenario.nodes import Pair

Reading = dict[str, Any]


class Readings:
    """The levels of one run. Powers are on one port, and averaged over the fading.

    Working out a link's gain takes about a millisecond, so gains are kept until `renew` is called.
    """

    def __init__(self, run: Run, radios: Mapping[str, Radio]) -> None:
        self.run = run
        self._radios = radios
        self._gains: dict[Pair, float] = {}

    def renew(self, sender: str, receiver: str) -> None:
        """Work out one direction's gain afresh."""
        with self.run.runtime.timeline.lock:
            direction, time = self.run.runtime.direction_now(sender, receiver)
            self._gains[sender, receiver] = direction.mean_power(time)
        give_way()

    def sent_power(self, name: str) -> float:
        """The measured power of a radio's samples while it sends, or zero if it has not yet."""
        transmitter, levels = self.run.runtime.transmitters.get(name), self.run.levels
        if transmitter is None or name not in self._radios:
            return 0.0
        return transmitter.line.input_power()[0] * (levels.reference(name) if levels else 1.0)

    def heard(self, name: str) -> dict[str, float]:
        """The power that a node gets from each radio that is there and has sent, strongest first.

        With `output_level_db`, this is at the sender's full load.
        """
        powers, levels = {}, self.run.levels
        for sender in self.run.senders(name):
            if (power := self.sent_power(sender)) and not self._radios[sender].is_silent:
                if levels:
                    power = levels.full_power(sender) / levels.reference(sender)
                if (sender, name) not in self._gains:
                    self.renew(sender, name)
                powers[sender] = power * self._gains[sender, name]
        return dict(sorted(powers.items(), key=lambda item: -item[1]))

    def noise_power(self, name: str) -> float:
        runtime = self.run.runtime
        receiver = runtime.receivers[name]
        with runtime.timeline.lock:
            level = runtime.timeline.world_at(now := receiver.now).nodes[name].noise
        return level.power(float(now), receiver.noise.input_power()[0])

    def of(self, name: str) -> Reading:
        """One radio's entry in the reply to `get_radios`. docs/bridge.md has its keys."""
        radio, levels = self._radios[name], self.run.levels
        heard, noise = (self.heard(name), self.noise_power(name)) if radio.rx_ports else ({}, 0.0)
        state = "running" if radio.is_connected else "silent" if radio.is_silent else "awaited"
        return {
            "state": state,
            "sent_db": _decibels(self.sent_power(name)),
            "full_load_db": _decibels(levels.full_power(name)) if levels else None,
            "received_db": _decibels(sum(heard.values()) + noise),
            "noise_db": _decibels(noise),
            "clipped_samples": self.run.runtime.receivers[name].clipped if radio.rx_ports else 0,
            "hears": {
                sender: {
                    "power_db": _decibels(power),
                    "snr_db": _decibels(power / noise) if noise else None,
                }
                for sender, power in heard.items()
                if power
            },
        }


def _decibels(power: float) -> float | None:
    return 10 * math.log10(power) if power else None
