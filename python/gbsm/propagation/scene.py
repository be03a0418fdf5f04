"""What a source of paths is given: the link's configuration, and where its two ends are."""

import copy
import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from gbsm.antennas.arrays import Antenna
from gbsm.antennas.beams import Beamformer
from gbsm.common.arrays import Floats
from gbsm.common.cache import RecentResults
from gbsm.common.constants import SPEED_OF_LIGHT
from gbsm.geometry.horizon import satellite_elevation, visibility
from gbsm.geometry.platform import Platform, Pose
from gbsm.geometry.vectors import dot, length
from gbsm.scenario import Scenario
from gbsm.standards.lifetimes import fade_length, shared_fade_length

_ROUNDING = 1e-4  # of a tick
_TICKS_IN_A_SEARCH = 64
_CACHED_SCENES = 3  # a span that is being prepared, and the instants of a caller's queries


@dataclass(frozen=True, eq=False)
class LinkConfig:
    """What is fixed about a link: its scenario of two terminals, its wavelength and its arrays."""

    scenario: Scenario
    wavelength: float
    tx: Antenna
    rx: Antenna
    fade_length: float  # metres of movement over which a path appears or disappears

    @classmethod
    def of(cls, scenario: Scenario, carrier_frequency: float) -> "LinkConfig":
        """The waves may have another carrier than the scenario, whose geometry stays the same."""
        wavelength = SPEED_OF_LIGHT / carrier_frequency
        arrays = scenario.tx.array, scenario.rx.array
        polarized = any(array.polarization != "none" for array in arrays)
        tx, rx = (
            Antenna(own, scenario.wavelength, wavelength, polarized, bool(other.hands))
            for own, other in (arrays, arrays[::-1])
        )
        return cls(scenario, wavelength, tx, rx, _fade_length(scenario))

    def in_each_state(self) -> list["LinkConfig"]:
        """The configuration for each of the scenario's `state_scenarios`."""
        return [
            replace(self, scenario=own, fade_length=_fade_length(own))
            for own in self.scenario.state_scenarios
        ]


def _fade_length(scenario: Scenario) -> float:
    is_shared = scenario.table and scenario.is_spatially_consistent
    rule = shared_fade_length if is_shared else fade_length
    return scenario.evolution.fade_length or rule(scenario.cluster_lifetime, scenario.wavelength)


@dataclass(frozen=True, eq=False)
class LinkEnd:
    """What commands can change about one end of a link: its motion and its beams."""

    platform: Platform
    beams: Beamformer


@dataclass(frozen=True, eq=False)
class Scene:
    """The two ends of a link at some instants."""

    times: Floats  # (T,) seconds, rising
    tx: Pose
    rx: Pose
    # How much has moved, in metres: the "channel fluctuation" that ages clusters. (T,)
    odometer: Floats
    # Where the terminals are for the slow geometry of delays and powers. (3, T)
    tx_site: Floats
    rx_site: Floats
    distance: Floats  # (T,) between the sites
    tx_beams: Beamformer
    rx_beams: Beamformer
    base_end: str | None = None  # tx or rx, if the scenario says which is the base station

    def with_sites(self, times: Floats, tx_site: Floats, rx_site: Floats) -> "Scene":
        """A scene of other places, for which only the sites and the distance hold."""
        distance = length(rx_site - tx_site)
        return replace(self, times=times, tx_site=tx_site, rx_site=rx_site, distance=distance)

    def repeated(self, count: int) -> "Scene":
        """The sites of a one-instant scene, that many times."""
        sites = self.tx_site.repeat(count, axis=1), self.rx_site.repeat(count, axis=1)
        return self.with_sites(self.times.repeat(count), *sites)

    @property
    def tx_is_base(self) -> NDArray[np.bool_]:
        """(T,) Whether tx is the standards' base station.

        Unless the scenario says which is, that is the higher end, and tx if they are level.
        """
        if self.base_end:
            return np.full(self.tx_site.shape[1], self.base_end == "tx")
        return self.tx_site[2] >= self.rx_site[2]

    @property
    def heights(self) -> tuple[Floats, Floats]:
        """The heights (T,) of the base station and of the user, in metres."""
        tx, rx = self.tx_site[2], self.rx_site[2]
        if self.base_end:
            return (tx, rx) if self.base_end == "tx" else (rx, tx)
        return np.maximum(tx, rx), np.minimum(tx, rx)

    @property
    def ground_distance(self) -> Floats:
        """The distance (T,) between the two ends along the ground, in metres."""
        return np.hypot(*(self.rx_site[:2] - self.tx_site[:2]))

    @property
    def has_satellite(self) -> bool:
        return self.tx.earth is not None or self.rx.earth is not None

    @property
    def above_horizon(self) -> Floats | float:
        """(T,) The amplitude that the Earth leaves, which is 1 unless a satellite has set."""
        return visibility(self.tx, self.rx) if self.has_satellite else 1.0

    @property
    def user_site(self) -> Floats:
        """The place (3, T) of the end that is not the base station, or not the satellite."""
        return np.where(self.tx_is_base, self.rx_site, self.tx_site)

    @property
    def base_elevation(self) -> Floats:
        """The elevation (T,) of the satellite or base station as the user sees it, in radians."""
        if self.has_satellite:
            return satellite_elevation(self.tx, self.rx)
        return np.arctan2(np.subtract(*self.heights), self.ground_distance)


class Movement:
    """How the two ends of a link move, from the time `since` on. Steering gives a new movement.

    `start` is the scene in which the link's first clusters were drawn. Later ones are born at
    ticks, of which there are `tick_rate` a second.
    """

    def __init__(
        self, scenario: Scenario, ends: tuple[LinkEnd, LinkEnd], start: float, tick_rate: float
    ) -> None:
        self.tx, self.rx = ends
        self.since = start
        self.tick_rate = tick_rate
        self._frozen = scenario.evolution.frozen
        self._base_end = scenario.base_end
        # The share of moving clusters times the mean speeds of their two ends (Bian et al., eq.
        # 13).
        self.cluster_speed = scenario.evolution.moving_share * scenario.evolution.max_speed
        self._scenes: RecentResults[Scene] = RecentResults(_CACHED_SCENES)
        at_start = np.array([start])
        tx, rx = self.tx.platform.pose(at_start), self.rx.platform.pose(at_start)
        self._first_reading = tx.travelled + rx.travelled + self.cluster_speed * at_start
        self.start = self._scene_of(at_start, tx, rx, np.zeros(1), tx.position, rx.position)

    def steered(self, ends: tuple[LinkEnd, LinkEnd], time: float) -> "Movement":
        """The movement in which those ends take over at a time."""
        steered = copy.copy(self)
        steered.tx, steered.rx = ends
        steered.since, steered._scenes = time, RecentResults(_CACHED_SCENES)
        return steered

    def scene(self, times: Floats) -> Scene:
        """The scene at some rising instants."""
        return self._scenes.get(times.tobytes(), self._scene, times.copy())

    def _scene(self, times: Floats) -> Scene:
        tx, rx = self.tx.platform.pose(times), self.rx.platform.pose(times)
        if self._frozen:
            held = self.start.repeated(len(times))
            return self._scene_of(times, tx, rx, np.zeros(len(times)), held.tx_site, held.rx_site)
        odometer = self._odometer(times, tx.travelled, rx.travelled)
        return self._scene_of(times, tx, rx, odometer, tx.position, rx.position)

    def _scene_of(
        self, times: Floats, tx: Pose, rx: Pose, odometer: Floats, tx_site: Floats, rx_site: Floats
    ) -> Scene:
        distance = length(rx_site - tx_site)
        beams = self.tx.beams, self.rx.beams
        return Scene(times, tx, rx, odometer, tx_site, rx_site, distance, *beams, self._base_end)

    def scene_at_readings(self, readings: Floats, after: Floats, before: float) -> Scene:
        """The scene at the last ticks at which the odometer had not passed some rising readings.

        It passes each between its time in `after` and the time `before`.
        """
        low = np.floor(after * self.tick_rate + _ROUNDING)[:, None]
        high = np.full(low.shape, math.ceil(before * self.tick_rate - _ROUNDING), dtype=float)
        tx, rx = self.tx.platform, self.rx.platform
        while (high - low).max() > 1:
            stride = (high - low) // _TICKS_IN_A_SEARCH + 1
            ticks = np.minimum(low + stride * np.arange(1, _TICKS_IN_A_SEARCH + 1), high)
            times = ticks.ravel() / self.tick_rate
            found = self._odometer(times, tx.travelled(times), rx.travelled(times))
            is_before = (found.reshape(ticks.shape) <= readings[:, None]) & (ticks < high)
            low = low + stride * is_before.sum(axis=1, keepdims=True)
            high = np.minimum(low + stride, high)
        return self._scene(np.maximum(low[:, 0] / self.tick_rate, self.since))

    def extrapolated(self, scene: Scene, movements: Floats) -> Scene:
        """The sites of a scene after that much more movement, if the ends kept their velocities."""
        tx, rx = (end.platform.velocity(scene.times) for end in (self.tx, self.rx))
        speeds = np.sqrt(dot(tx, tx)) + np.sqrt(dot(rx, rx)) + self.cluster_speed
        seconds = movements / np.where(speeds > 0, speeds, np.inf)
        sites = scene.tx_site + seconds * tx, scene.rx_site + seconds * rx
        return scene.with_sites(scene.times, *sites)

    def _odometer(self, times: Floats, tx_travelled: Floats, rx_travelled: Floats) -> Floats:
        return tx_travelled + rx_travelled + self.cluster_speed * times - self._first_reading
