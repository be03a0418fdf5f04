"""Everything that commands can change: the link, those that are fading out, and the levels."""

import math
from dataclasses import dataclass, replace

import numpy as np

from gbsm.arrays import Floats
from gbsm.constants import BOLTZMANN, NOISE_TEMPERATURE
from gbsm.model import ids
from gbsm.model.level import Level
from gbsm.model.link import Link
from gbsm.model.scene import Movement, Setup
from gbsm.model.terminal import Terminal
from gbsm.randomness import Stream
from gbsm.scenario import Scenario
from gbsm.scenario.noise import AUTO, Noise
from gbsm.snapshot import Bundle

# With this many links sounding at once, the next cross-fade is a quick one, which ends them all.
_CROWD = 4
_QUICK_FADE = 0.01


@dataclass(frozen=True)
class _Entry:
    link: Link
    arrival: Level  # from 0 to 1, as this link takes over from all that came before it


@dataclass(frozen=True)
class View:
    """How a scenario's geometry is heard."""

    reverse: bool = False  # from its rx to its tx
    carrier_ratio: float = 1.0  # the carrier over the scenario's own
    output_db: float = 0.0  # on everything, bypass and noise too
    channel_db: float = 0.0  # on everything but bypass
    path_loss: bool = False  # in every scenario that is loaded, since `channel_db` counts on it
    # The mean gain that an SNR refers to, in place of the link's own. Zero gives no noise at all.
    noise_reference: float | None = None


class World:
    """One direction of a link, with its gain and its noise, whose `bandwidth` is in Hz."""

    def __init__(self, scenario: Scenario, stream: Stream, bandwidth: float, view: View) -> None:
        self.tick_rate = scenario.tick_rate
        self.num_tx, self.num_rx = (scenario.num_tx, scenario.num_rx)[:: -1 if view.reverse else 1]
        self._stream = stream
        self._bandwidth = bandwidth
        self._view = view
        self._bypass_scale = 10 ** (view.output_db / 20)
        self._channel_scale = 10 ** ((view.output_db + view.channel_db) / 20)
        self._entries: list[_Entry] = []
        self._generation = 0
        self._loaded_at = 0.0
        self.gain_db = Level(0.0)
        self.blockage_db = Level(0.0)
        self.mix = Level(1.0)
        self.noise = Level(0.0)  # rms
        self.relative_noise = Level(0.0)  # with `input_power: auto`: its rms over the input's
        self.input_power: float | str = 1.0  # as last stated
        self.noise_setting: Noise | None = None
        self.load(scenario, 0.0, 0.0)

    @property
    def link(self) -> Link:
        return self._entries[-1].link

    @property
    def carrier_frequency(self) -> float:
        return self.link.scenario.carrier_frequency * self._view.carrier_ratio

    @property
    def terminals(self) -> dict[str, Terminal]:
        return self.link.movement.terminals

    def bundles(self, times: Floats) -> list[Bundle]:
        """The paths at rising instants. Cross-fades keep the power of unrelated channels."""
        bundles: list[Bundle] = []
        channel, bypass = _cross_fade(self.mix.at(times))
        level = self._channel_scale * channel * 10 ** (self.gain_db.at(times) / 20)
        direct_level = 10 ** (-self.blockage_db.at(times) / 20)
        for entry in reversed(self._entries):
            if _is_zero(level):
                break
            own, earlier = _cross_fade(entry.arrival.at(times))
            bundles += entry.link.bundles(times, level * own, direct_level)
            level = level * earlier
        if self._view.reverse:
            for bundle in bundles:
                bundle.reverse()
        if not _is_zero(bypass):
            bundles.append(self._bypass(self._bypass_scale * bypass + 0 * times))
        return bundles

    def is_bypassed(self, time: float) -> bool:
        """Whether the link is silent from this time on."""
        return self.mix.target == 0 and time >= self.mix.stop

    def has_noise(self) -> bool:
        fixed, relative = self.noise, self.relative_noise
        return bool(fixed.target or fixed.before or relative.target or relative.before)

    def noise_amplitude(self, times: Floats, input_power: Floats | float) -> Floats | float:
        """The noise's rms, for a measured input power."""
        mix = _cross_fade(self.mix.at(times))[0]
        return mix * self.noise.at(times) + mix * self.relative_noise.at(times) * np.sqrt(
            input_power
        )

    def signal_gain(self, time: float) -> float:
        """The mean power at a receive port for a power of 1 on each transmit port.

        It is between isotropic elements, and without shadow fading or blockage.
        """
        scale = self._channel_scale * float(_cross_fade(self.mix.value(time))[0])
        gain = self._mean_gain(time) * 10 ** (self.gain_db.value(time) / 10)
        return self._inputs_per_output() * scale**2 * gain

    def move_on(self, time: float) -> None:
        """Nothing before this time will be asked for again."""
        arrived = [i for i, entry in enumerate(self._entries) if entry.arrival.stop <= time]
        del self._entries[: arrived[-1]]
        for entry in self._entries:
            entry.link.move_on(time)

    def load(
        self, scenario: Scenario, time: float, duration: float, keep_terminals: bool = False
    ) -> None:
        """Cross-fade to a scenario, with its own gain and noise."""
        self._loaded_at = time
        if self._view.path_loss:
            scenario = replace(scenario, gain="path-loss")
        terminals = (
            self.terminals
            if keep_terminals
            else {node: Terminal.of(scenario, node, time) for node in ("tx", "rx")}
        )
        setup = Setup.of(scenario, scenario.carrier_frequency * self._view.carrier_ratio)
        self._start_link(setup, dict(terminals), time, duration)
        self.gain_db = self.gain_db.towards(scenario.gain_db, time, duration)
        self.set_noise(scenario.noise, time, duration)

    def jump(self, node: str, terminal: Terminal, time: float, duration: float) -> None:
        """Cross-fade to new clusters around a terminal that is somewhere else."""
        self._start_link(self.link.setup, self.terminals | {node: terminal}, time, duration)

    def set_noise(self, noise: Noise | None, time: float, duration: float) -> None:
        """The noise's power is worked out now, and stays as it is while the signal's changes."""
        self.noise_setting = noise and replace(noise, input_power=None)
        if noise and noise.input_power is not None:
            self.input_power = noise.input_power
        ratio = 0.0  # of the noise's power to the input's
        reference = self._view.noise_reference
        if noise and reference != 0:
            gain = 10 ** (self.gain_db.target / 10)
            if noise.figure_db is not None and noise.tx_power_dbm is not None:
                watts = (
                    BOLTZMANN * NOISE_TEMPERATURE * self._bandwidth * 10 ** (noise.figure_db / 10)
                )
                ratio = self.num_tx * gain * watts / 10 ** (noise.tx_power_dbm / 10 - 3)
            elif noise.snr_db is not None:
                gain *= reference or self._mean_gain(time)
                ratio = self._inputs_per_output() * gain / 10 ** (noise.snr_db / 10)
        rms = self._channel_scale * math.sqrt(ratio)
        is_auto = self.input_power == AUTO
        fixed = 0.0 if is_auto else rms * math.sqrt(float(self.input_power))
        self.noise = self.noise.towards(fixed, time, duration)
        self.relative_noise = self.relative_noise.towards(rms if is_auto else 0.0, time, duration)

    def _mean_gain(self, time: float) -> float:
        return float(self.link.mean_gain.at(self.link.movement.scene(np.array([time])))[0])

    def _inputs_per_output(self) -> float:
        if self.link.scenario.environment.kind == "awgn":
            return max(self.num_tx / self.num_rx, 1)
        return self.num_tx

    def _start_link(
        self, setup: Setup, terminals: dict[str, Terminal], time: float, duration: float
    ) -> None:
        if self._entries and self._entries[-1].arrival.start == time:
            # The newest link has not sounded yet, so this one takes its place.
            self._entries.pop()
        elif self._entries:
            self._generation += 1
        if len(self._entries) >= _CROWD:
            duration = min(duration, _QUICK_FADE)
        movement = Movement(setup.scenario, terminals, time, self.tick_rate)
        link = Link(setup, movement, self._stream, self._generation, time - self._loaded_at)
        self._entries.append(
            _Entry(link, Level(1.0, 0.0, time, time + duration * bool(self._entries)))
        )

    def _bypass(self, amplitude: Floats) -> Bundle:
        """Output u is input u, and outputs beyond the inputs start again at input 0."""
        tx = np.eye(self.num_tx, min(self.num_tx, self.num_rx), dtype=np.complex64)
        rx = tx[np.arange(self.num_rx) % self.num_tx]
        return Bundle(
            ids=np.array([ids.BYPASS]),
            delays=np.zeros((len(amplitude), 1)),
            amplitudes=amplitude[:, None],
            cycles=np.zeros((len(amplitude), 1, tx.shape[1])),
            tx=tx[None, :, None],
            rx=rx[None, :, None],
        )


def _is_zero(level: Floats | float) -> bool:
    return level == 0 if isinstance(level, float) else not level.any()


def _cross_fade(progress: Floats | float) -> tuple[Floats | float, Floats | float]:
    """The amplitudes of the new and of the old. Each is exactly 0 or 1 at the ends."""
    return np.sin(np.pi / 2 * progress), np.sin(np.pi / 2 * (1 - progress))
