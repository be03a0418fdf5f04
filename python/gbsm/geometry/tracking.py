"""Follows reported positions that are noisy and come at uneven times."""

from functools import cached_property

import numpy as np

from gbsm.common import limits
from gbsm.common.arrays import Floats
from gbsm.geometry.cubics import Cubics
from gbsm.geometry.heading import Heading
from gbsm.geometry.vectors import dot

_PROCESS_NOISE = 2.0  # m^2/s^3: the density of the acceleration that the filter expects
_UNKNOWN_SPEED = 50.0  # m/s
_VELOCITY_ACCURACY = 0.3  # m/s, of a reported velocity
_FIRST_JITTER = 0.2  # of the time between reports, until it has been measured
_CLOCK_MEMORY = 30  # reports
_LEAST_JITTER = 0.01  # s
_SHORTEST_HORIZON = 1.0  # s
_LONGEST_FIRST_INTERVAL = 30.0  # s
_SLOWEST_WITH_HEADING = 1.0  # m/s; slower than this, the direction of travel is noise
_HEADINGS_IN_A_LEG = 20
_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(32)


class Course:
    """A motion of cubic legs, with the positions and velocities (3, N) at the times (N,).

    The last velocity is zero, and the terminal stays there. The next report usually replaces a
    course within its first leg, so each part is worked out only when it is asked for.
    """

    def __init__(self, times: Floats, points: Floats, velocities: Floats, heading: Floats) -> None:
        self._times = times
        self._track = Cubics(times, points, velocities)
        self._first_heading = heading

    def position(self, t: Floats) -> Floats:
        return self._track.at(t)

    def velocity(self, t: Floats) -> Floats:
        return self._track.slope(t)

    def travelled(self, t: Floats) -> Floats:
        t = np.minimum(t, self._times[-1])
        leg = np.maximum(self._times.searchsorted(t, side="right") - 1, 0)
        before = self._distances[leg] if leg.any() else 0.0
        return before + self._length(self._times[leg], t)

    def heading(self, t: Floats) -> Floats:
        if t.any():
            return self._heading.at(t)
        return np.repeat(self._first_heading[:, None], len(t), axis=1)

    @cached_property
    def _distances(self) -> Floats:
        return np.concatenate([[0], np.cumsum(self._length(self._times[:-1], self._times[1:]))])

    @cached_property
    def _heading(self) -> Heading:
        times = np.linspace(0, self._times[-1], _HEADINGS_IN_A_LEG * (len(self._times) - 1) + 1)
        velocity = self.velocity(times)
        is_known = (
            np.array([np.hypot(*velocity[:2]), np.linalg.norm(velocity, axis=0)])
            > _SLOWEST_WITH_HEADING
        )
        return Heading(times, velocity, is_known, self._first_heading)

    def _length(self, start: Floats, stop: Floats) -> Floats:
        half = (stop - start) / 2
        times = (start + half)[:, None] + half[:, None] * _GAUSS_POINTS
        velocity = self.velocity(times.ravel())
        return half * (np.sqrt(dot(velocity, velocity)).reshape(times.shape) @ _GAUSS_WEIGHTS)


class _SourceClock:
    """An estimate of when each report was made, from the times at which reports arrive.

    A source makes its reports at even times, and they arrive early or late. A straight line is
    fitted through the arrivals.
    """

    def __init__(self, time: float) -> None:
        self.made_at = time
        self.interval = 0.0  # the mean time between arrivals
        self._arrived_at = time
        self._period = 0.0
        self._count = 1
        self._jitter = _FIRST_JITTER**2  # the mean square, in periods

    @property
    def jitter(self) -> float:
        """The rms jitter of the arrivals, in seconds."""
        return max(self.interval * self._jitter**0.5, _LEAST_JITTER)

    @property
    def gain(self) -> float:
        """The weight of the last arrival in `made_at`, and so its share of the jitter's
        variance."""
        return 2 * (2 * self._count - 1) / (self._count * (self._count + 1))

    def add_arrival(self, time: float) -> float:
        """Take an arrival in. Returns how long after the last report this one was made."""
        gap, before, self._arrived_at = time - self._arrived_at, self.made_at, time
        if self.interval:
            self.interval += 0.2 * (gap - self.interval)
        else:
            self.interval = gap
        periods = (time - before) / self._period if self._period else 0.0
        if 0.4 < periods < 1.6:
            self._count = min(self._count + 1, _CLOCK_MEMORY)
            late = (periods - 1) * self._period
            self._jitter += 0.2 * ((periods - 1) ** 2 - self._jitter)
            self.made_at += self._period + self.gain * late
            self._period += 6 / (self._count * (self._count + 1)) * late
        else:  # a lost report, a burst or another rate: fit afresh
            self.made_at, self._period, self._count = max(time, before), self.interval, 2
            self._jitter = max(self._jitter, _FIRST_JITTER**2)
        return self.made_at - before


class Tracker:
    """A Kalman filter of constant velocity, which estimates a source's position and velocity.

    The terminal never takes the estimate itself, which steps at each report. It sets out from its
    own position and velocity on a curve that meets the estimated track a little later.
    """

    def __init__(self, time: float, position: Floats, velocity: Floats, accuracy: float) -> None:
        self.time = time
        self._state = np.array([position, velocity], dtype=float)
        self._covariance = np.diag([accuracy**2, _UNKNOWN_SPEED**2])
        self._clock = _SourceClock(time)

    @property
    def horizon(self) -> float:
        """How long the terminal takes to join the track. It waits as long again for a report."""
        return max(_SHORTEST_HORIZON, 3 * (self._clock.interval or 1.0))

    @property
    def deadline(self) -> float:
        """The time after which a report starts a new track."""
        return self.time + (2 * self.horizon if self._clock.interval else _LONGEST_FIRST_INTERVAL)

    @property
    def velocity(self) -> Floats:
        return self._state[1]

    def update(
        self, time: float, position: Floats, velocity: Floats | None, accuracy: float
    ) -> bool:
        """Take a report in. Returns False if it lies too far off to be anything but a jump."""
        step = self._clock.add_arrival(time)
        self.time = time
        transition = np.array([[1, step], [0, 1]])
        noise = _PROCESS_NOISE * np.array([[step**3 / 3, step**2 / 2], [step**2 / 2, step]])
        self._state = transition @ self._state
        self._covariance = transition @ self._covariance @ transition.T + noise

        # A report that is early or late is off by the distance covered meanwhile.
        timing = self._clock.jitter**2 * float(self.velocity @ self.velocity)
        deviation = np.sqrt(self._covariance[0, 0] + accuracy**2 + timing)
        if np.linalg.norm(position - self._state[0]) > 6 * deviation + 2:
            return False
        self._measure(0, position, accuracy**2 + self._clock.gain * timing)
        if velocity is not None:
            self._measure(1, velocity, _VELOCITY_ACCURACY**2)
        self._state[1] *= min(1, limits.SPEED / max(float(np.linalg.norm(self.velocity)), 1))
        return True

    def course(self, position: Floats, velocity: Floats, heading: Floats) -> Course:
        """The motion from the terminal's present state onto the track, and to a halt after it."""
        speed = self.velocity
        here = self._state[0] + (self.time - self._clock.made_at) * speed
        span = self.horizon
        points = [position, *(here + spans * span * speed for spans in (1, 2, 2.5))]
        velocities = [velocity, speed, speed, np.zeros(3)]
        return Course(span * np.arange(4.0), np.array(points).T, np.array(velocities).T, heading)

    def _measure(self, row: int, value: Floats, variance: float) -> None:
        gain = self._covariance[:, row] / (self._covariance[row, row] + variance)
        self._state += np.outer(gain, value - self._state[row])
        self._covariance -= np.outer(gain, self._covariance[row])
