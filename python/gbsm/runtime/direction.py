"""One direction of a link: the paths from a sender to a receiver."""

from dataclasses import dataclass

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.common.bundle import Bundle
from gbsm.geometry.platform import Platform
from gbsm.geometry.ramp import cross_fade
from gbsm.propagation import ids
from gbsm.propagation.link import Link
from gbsm.propagation.paths import Paths, Rays
from gbsm.propagation.power_rules import needs_paths
from gbsm.runtime.clock_drift import ClockDrift
from gbsm.runtime.node import Node


@dataclass(frozen=True, eq=False)
class Direction:
    """The channel from a sender to a receiver: the link's paths with all gains, and any bypass."""

    link: Link
    is_reversed: bool  # whether the sender is the link's second end
    sender: Node
    receiver: Node
    channel_scale: float  # the amplitude of the network's own gains
    bypass_scale: float
    drift: ClockDrift | None = None  # None as long as both nodes have had perfect clocks

    @property
    def num_tx(self) -> int:
        return self.sender.ports

    @property
    def num_rx(self) -> int:
        return self.receiver.ports

    @property
    def terminals(self) -> dict[str, Platform]:
        return {"tx": self.sender.platform, "rx": self.receiver.platform}

    def bundles(self, times: Floats) -> list[Bundle]:
        """The paths at rising instants."""
        amplitude = self.channel_scale * 10 ** (self.sender.tx_gain_db.at(times) / 20)
        bundles = self.link.bundles(times, amplitude)
        if self.is_reversed:
            bundles = [bundle.reversed() for bundle in bundles]
        if self.drift:
            bundles = [self.drift.applied_to(bundle, times) for bundle in bundles]
        bypass = cross_fade(self.link.mix.at(times))[1]
        if np.any(bypass):
            bundles.append(self._bypass(np.broadcast_to(self.bypass_scale * bypass, times.shape)))
        return bundles

    def rays(self, time: float) -> list[Rays]:
        """The rays at a time that a user has asked for."""
        now = np.array([time])
        self.link.warn_if_unreliable(now)
        return Rays.sample(self.bundles, now)

    def paths(self, time: float) -> Paths:
        return Paths.of(self.rays(time), self.num_rx, self.num_tx)

    def mean_power(self, time: float) -> float:
        """The power at a receive port, averaged over the fading, for 1 on each transmit port.

        It has all that acts at that time, such as shadow fading, antenna patterns and bypass.
        """
        bundles = self.bundles(np.array([time]))
        return self.num_tx * sum(float(bundle.ray_powers().sum()) for bundle in bundles)

    def follows_path_loss(self, time: float) -> bool:
        """Whether `mean_power` is just `signal_gain` with shadow fading, which is far quicker."""
        link = self.link
        is_steered = (
            self.sender.beams.weights is not None or self.receiver.beams.weights is not None
        )
        if is_steered or needs_paths(link.scenario) or link.scenario.satellites:
            return False
        is_settled = time >= link.newest.arrival.stop and link.mix.value(time) == 1
        return is_settled and link.blockage_db.value(time) == 0

    def cluster_positions(self, time: float) -> dict[int, list[list[float]]]:
        """The centres of the bounce at the sender's end and at the receiver's, by the path's id."""
        positions = self.link.cluster_positions(time)
        if self.is_reversed:
            return {path: bounces[::-1] for path, bounces in positions.items()}
        return positions

    def steady_amplitude(self, time: float) -> float | None:
        """The constant by which it differs from its link from that time on, if there is one."""
        mix, tx_gain_db = self.link.mix, self.sender.tx_gain_db
        if self.drift or mix.target != 1 or time < max(mix.stop, tx_gain_db.stop):
            return None
        return self.channel_scale * 10 ** (tx_gain_db.target / 20)

    def inputs_per_output(self) -> float:
        """How many of the sender's ports add up at each of the receiver's."""
        return inputs_per_output(self.link.scenario.environment.kind, self.num_tx, self.num_rx)

    def signal_gain(self, time: float, mean_gain: float) -> float:
        """The mean power at a receive port for a power of 1 on each transmit port.

        `mean_gain` is the link's at that time. So this is between isotropic elements, and without
        blockage.
        """
        scale = self.channel_scale * float(cross_fade(self.link.mix.value(time))[0])
        gain_db = self.link.gain_db.value(time) + self.sender.tx_gain_db.value(time)
        return self.inputs_per_output() * scale**2 * mean_gain * 10 ** (gain_db / 10)

    def direct_delay(self, time: float) -> float:
        """The seconds that `delay: absolute` and the clocks add to every path; none in bypass."""
        if self.link.mix.value(time) < 0.5:
            return 0.0
        delay = float(self.drift.delay_at(time)) if self.drift else 0.0
        return delay + self.link.direct_delay(time)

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


def inputs_per_output(environment_kind: str, num_tx: int, num_rx: int) -> float:
    """The number of inputs that reach each output.

    All of them do, except in AWGN, which wires each input to one output.
    """
    return max(num_tx / num_rx, 1) if environment_kind == "awgn" else num_tx
