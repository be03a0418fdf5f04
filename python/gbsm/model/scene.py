"""What every source of paths is told: the fixed set-up, and the terminals at some instants."""

import math
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from gbsm.arrays import Floats
from gbsm.constants import SPEED_OF_LIGHT
from gbsm.model.antennas import Antenna
from gbsm.model.geometry import length
from gbsm.model.terminal import Pose, Terminal
from gbsm.scenario import Scenario
from gbsm.snapshot import Bundle
from gbsm.standards.lifetimes import fade_length

_ROUNDING = 1e-4  # of a tick


@dataclass(frozen=True, eq=False)
class Setup:
    scenario: Scenario
    wavelength: float
    tx: Antenna
    rx: Antenna
    fade_length: float  # metres of movement over which a path appears or disappears

    @classmethod
    def of(cls, scenario: Scenario, carrier_frequency: float) -> "Setup":
        """The waves may have another carrier than the scenario, whose geometry stays the same."""
        wavelength = SPEED_OF_LIGHT / carrier_frequency
        arrays = scenario.tx.array, scenario.rx.array
        polarized = any(array.polarization != "none" for array in arrays)
        tx, rx = (Antenna(array, scenario.wavelength, wavelength, polarized) for array in arrays)
        usual = fade_length(scenario.cluster_lifetime, scenario.wavelength)
        return cls(scenario, wavelength, tx, rx, scenario.evolution.fade_length or usual)


@dataclass(frozen=True, eq=False)
class Scene:
    times: Floats  # (T,) seconds, rising
    tx: Pose
    rx: Pose
    # How much has moved, in metres: the "channel fluctuation" that ages clusters. (T,)
    odometer: Floats
    # Where the terminals are for the slow geometry of delays and powers. (3, T)
    tx_site: Floats
    rx_site: Floats
    distance: Floats  # (T,) between the sites

    @property
    def tx_is_base(self) -> NDArray[np.bool_]:
        """(T,) The higher terminal is the standards' base station, and tx if they are level."""
        return self.tx_site[2] >= self.rx_site[2]

    @property
    def heights(self) -> tuple[Floats, Floats]:
        """(T,) of the base station, and of the user."""
        tx, rx = self.tx_site[2], self.rx_site[2]
        return np.maximum(tx, rx), np.minimum(tx, rx)

    @property
    def ground_distance(self) -> Floats:
        """(T,) between the sites, on the level."""
        return np.hypot(*(self.rx_site[:2] - self.tx_site[:2]))


class Movement:
    """The terminals `tx` and `rx` from the time `start` on. Steering replaces them.

    Time is cut into ticks, `tick_rate` a second, at which clusters are born and commands act.
    """

    def __init__(
        self, scenario: Scenario, terminals: dict[str, Terminal], start: float, tick_rate: float
    ) -> None:
        self.terminals = terminals
        self.tick_rate = tick_rate
        self._frozen = scenario.evolution.frozen
        # The share of moving clusters times the mean speeds of their two ends (Bian et al., eq.
        # 13).
        self.cluster_speed = scenario.evolution.moving_share * scenario.evolution.max_speed
        self._latest: tuple[object, Scene] | None = None
        at_start = np.array([start])
        tx, rx = terminals["tx"].pose(at_start), terminals["rx"].pose(at_start)
        self._first_reading = tx.travelled + rx.travelled + self.cluster_speed * at_start
        self.start = Scene(
            at_start,
            tx,
            rx,
            np.zeros(1),
            tx.position,
            rx.position,
            length(rx.position - tx.position),
        )

    def scene(self, times: Floats) -> Scene:
        """The latest scene of several instants is kept, as it is asked for once to prepare its
        paths and once to finish them."""
        if len(times) == 1:
            return self._scene(times)
        key = times.tobytes(), self.terminals["tx"], self.terminals["rx"]
        if self._latest is None or self._latest[0] != key:
            self._latest = key, self._scene(times.copy())
        return self._latest[1]

    def _scene(self, times: Floats) -> Scene:
        tx, rx = self.terminals["tx"].pose(times), self.terminals["rx"].pose(times)
        if self._frozen:
            odometer: Floats = 0 * times
            tx_site: Floats = self.start.tx_site + odometer
            rx_site: Floats = self.start.rx_site + odometer
        else:
            odometer = self._odometer(times, tx.travelled, rx.travelled)
            tx_site, rx_site = tx.position, rx.position
        return Scene(times, tx, rx, odometer, tx_site, rx_site, length(rx_site - tx_site))

    def scene_at_reading(self, reading: float, after: float, before: float) -> Scene:
        """The scene at the last tick at which the odometer had not passed a reading.

        It passes that reading between the times `after` and `before`.
        """
        low = math.floor(after * self.tick_rate + _ROUNDING)
        high = math.ceil(before * self.tick_rate - _ROUNDING)
        tx, rx = self.terminals["tx"], self.terminals["rx"]
        while high - low > 1:
            stride = (high - low) // 64 + 1
            times = np.arange(low + stride, high, stride) / self.tick_rate
            readings = self._odometer(times, tx.travelled(times), rx.travelled(times))
            low += stride * int(readings.searchsorted(reading, side="right"))
            high = min(low + stride, high)
        return self.scene(np.array([low / self.tick_rate]))

    def extrapolated(self, scene: Scene, movement: float) -> Scene:
        """A one-instant scene with its sites where they would be after that much more movement, if
        the terminals kept their velocities."""
        tx, rx = (self.terminals[node].velocity(scene.times) for node in ("tx", "rx"))
        speed = math.hypot(*tx[:, 0]) + math.hypot(*rx[:, 0]) + self.cluster_speed
        seconds = movement / speed if speed else 0.0
        tx_site, rx_site = scene.tx_site + seconds * tx, scene.rx_site + seconds * rx
        return replace(scene, tx_site=tx_site, rx_site=rx_site, distance=length(rx_site - tx_site))

    def _odometer(self, times: Floats, tx_travelled: Floats, rx_travelled: Floats) -> Floats:
        return tx_travelled + rx_travelled + self.cluster_speed * times - self._first_reading


class Source(Protocol):
    def bundle(self, scene: Scene) -> Bundle | None:
        """Its paths, with delays after the direct path and a total power of one."""
