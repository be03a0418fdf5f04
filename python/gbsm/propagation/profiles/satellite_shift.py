"""The Doppler shift that a satellite's own motion gives the waves around a ground terminal."""

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.common.cache import RecentResults
from gbsm.geometry.vectors import dot, length, ramp
from gbsm.propagation.scene import Movement, Scene

_STEP = 0.5  # s, over which the direction of a satellite turns almost evenly
_STEPS_IN_A_PERIOD = 64
_PERIOD = _STEP * _STEPS_IN_A_PERIOD
_CACHED_PERIODS = 4


class SatelliteShift:
    """The phase that all scattered rays of a satellite's link share, from `movement.since` on.

    The direct ray's phase follows the distance, which both ends change. A scattered ray meets the
    ground terminal from another direction, so it has only the satellite's part of that. This is the
    direct ray's phase, less the distance that the terminal has moved towards the satellite.

    That distance is an integral over the whole run. But whole wavelengths of it have no effect, so
    each period of 32 s is stretched to a whole number of them, and needs nothing of those before
    it. This moves the shift by at most 0.024 Hz.
    """

    def __init__(self, movement: Movement, wavelength: float, first_cycles: float = 0.0) -> None:
        self._movement = movement
        self._wavelength = wavelength
        self._first_cycles = first_cycles
        self._periods: RecentResults[Floats | None] = RecentResults(_CACHED_PERIODS)

    def cycles(self, scene: Scene) -> Floats:
        """The phase (T,) in cycles. It is continuous within a call, but not between calls.

        Two calls may differ by a whole number of cycles.
        """
        return scene.distance / -self._wavelength - self._approach(scene)

    def steered(self, movement: Movement) -> "SatelliteShift":
        so_far = self._approach(self._movement.scene(np.array([movement.since])))
        return SatelliteShift(movement, self._wavelength, float(so_far[0]))

    def _approach(self, scene: Scene) -> Floats:
        """(T,) The wavelengths that the ground terminal has moved towards the satellite."""
        periods, shares = np.divmod(np.maximum(scene.times - self._movement.since, 0) / _PERIOD, 1)
        approach = np.full(len(periods), self._first_cycles)
        for period in dict.fromkeys(periods.tolist()):
            table = self._periods.get(period, self._table, period)
            if table is None:
                continue
            own, total = periods == period, table[6, -1]
            before = table[:, (shares[own] * _STEPS_IN_A_PERIOD).astype(int)]
            now = self._states(scene.tx.position[:, own], scene.rx.position[:, own])
            stretch = (round(total) - total) * ramp(shares[own])
            approach[own] += before[6] + self._between(before, now) + stretch
            approach[periods > period] += round(total)
        return approach

    def _table(self, period: float) -> Floats | None:
        """The states at a period's steps, and in a seventh row the approach since it began.

        It is None if the terminal stands still.
        """
        movement = self._movement
        times = movement.since + period * _PERIOD + _STEP * np.arange(_STEPS_IN_A_PERIOD + 1)
        tx, rx = movement.tx.platform, movement.rx.platform
        if not np.ptp((rx if tx.earth else tx).travelled(times[[0, -1]])):
            return None
        states = self._states(tx.position(times), rx.position(times))
        steps = self._between(states[:, :-1], states[:, 1:])
        return np.vstack([states, np.append(0, steps.cumsum())])

    def _states(self, tx: Floats, rx: Floats) -> Floats:
        """(6, T) The ground terminal's position, and the unit vector from it to the satellite."""
        ground, satellite = (rx, tx) if self._movement.tx.platform.earth else (tx, rx)
        return np.vstack([ground, (satellite - ground) / length(satellite - ground)])

    def _between(self, first: Floats, last: Floats) -> Floats:
        """The approach from some states to others, by the trapezoidal rule."""
        return dot(last[:3] - first[:3], first[3:6] + last[3:6]) / (2 * self._wavelength)
