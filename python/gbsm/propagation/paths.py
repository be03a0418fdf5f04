"""The channel at one instant: its paths, with their delays, gains, angles and Doppler shifts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from gbsm.common.arrays import Complexes, Floats, Integers
from gbsm.common.bundle import Bundle

# A ray's Doppler shift is the change in its phase over this many seconds. The step is short beside
# any manoeuvre, and long enough that rounding does not show after days.
DOPPLER_STEP = 1e-4


@dataclass(frozen=True, eq=False)
class Rays:
    """A bundle of rays at some instants, and each ray's Doppler shift (T, paths, rays) in Hz."""

    bundle: Bundle
    dopplers: Floats

    @classmethod
    def sample(cls, source: Callable[[Floats], Sequence[Bundle]], times: Floats) -> list["Rays"]:
        """The rays at some times, from a function that gives bundles at any rising times."""
        later = times + DOPPLER_STEP
        instants, indices = np.unique(np.concatenate([times, later]), return_inverse=True)
        first, second = np.split(indices, 2)
        steps = (later - times)[:, None, None]
        return [
            cls(bundle.at(first), (bundle.cycles[second] - bundle.cycles[first]) / steps)
            for bundle in source(instants)
        ]

    def path_dopplers(self) -> Floats:
        """(2, T, paths): each path's mean shift, and the rms spread of its rays about that."""
        # A path that is hidden, or has faded out, still has a shift.
        unfaded = replace(self.bundle, amplitudes=np.ones_like(self.bundle.amplitudes))
        return moments(self.dopplers, unfaded.ray_powers())

    def path_angles(self) -> Floats:
        """The azimuth and elevation of departure and then of arrival, as (4, T, paths) degrees."""
        angles = np.full((4, *self.bundle.delays.shape), np.nan)
        for row, vectors in (0, self.bundle.departures), (2, self.bundle.arrivals):
            if vectors is not None:
                x, y, z = vectors + 0.0  # a negative zero would give -180 degrees for 180
                angles[row : row + 2] = np.degrees(
                    [np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]
                )
        return angles


def no_values() -> Floats:
    """An empty array, which stands for a field that is not given."""
    return np.zeros(0)


@dataclass(frozen=True, eq=False)
class Paths:
    """The channel impulse response (CIR) at one instant, as a list of paths.

    The output is the sum over the paths of the gain times the input, delayed by the path's delay
    and the channel's latency. `powers` against `delays` is the power delay profile (PDP).

    Attributes:
        ids: (paths,) A path keeps its id for as long as it lives. The line of sight's is 0.
        delays: (paths,) in seconds.
        gains: (rx ports, tx ports, paths) The complex gains, with the fast fading in them.
        powers: (paths,) The mean of a gain's squared magnitude, over fading and over the ports.
        dopplers: (paths,) The Doppler shift in Hz, as the mean over a path's rays by their power.
        departure_azimuths, departure_elevations: (paths,) The angles of departure (AoD).
        arrival_azimuths, arrival_elevations: (paths,) The angles of arrival (AoA).

    Angles are in degrees, in the scenario's axes, and point from the terminal to the centre of the
    path's cluster. Azimuth runs from x towards y, and elevation up from the horizon. They are NaN
    for a path with no direction, such as a tap of a TDL profile.

    Example:
        >>> import gbsm
        >>> paths = gbsm.Channel("EVA70", 1.92e6, num_rx=2).paths()
        >>> paths.gains.shape
        (2, 1, 9)
        >>> paths.frequency_response([-1e5, 0, 1e5]).shape
        (2, 1, 3)
    """

    ids: Integers
    delays: Floats
    gains: Complexes
    powers: Floats
    dopplers: Floats = field(default_factory=no_values)
    departure_azimuths: Floats = field(default_factory=no_values)
    departure_elevations: Floats = field(default_factory=no_values)
    arrival_azimuths: Floats = field(default_factory=no_values)
    arrival_elevations: Floats = field(default_factory=no_values)

    @classmethod
    def of(cls, rays: Sequence[Rays], num_rx: int, num_tx: int) -> "Paths":
        """The paths of some rays at their first instant."""
        if not rays:
            return cls(
                np.zeros(0, int), no_values(), np.zeros((num_rx, num_tx, 0), complex), no_values()
            )
        bundles = [each.bundle for each in rays]
        return cls(
            np.concatenate([bundle.ids for bundle in bundles]),
            np.maximum(np.concatenate([bundle.delays[0] for bundle in bundles]), 0),
            np.concatenate([bundle.gains()[0] for bundle in bundles], axis=-1),
            np.concatenate([bundle.ray_powers()[0].sum(axis=-1) for bundle in bundles]),
            np.concatenate([each.path_dopplers()[0, 0] for each in rays]),
            *np.concatenate([each.path_angles()[:, 0] for each in rays], axis=-1),
        )

    def frequency_response(self, frequencies: ArrayLike) -> Complexes:
        """The channel's transfer function, as complex (rx ports, tx ports, frequencies).

        `frequencies` are offsets from the carrier in Hz. The channel's latency is left out.
        """
        return self.gains @ np.exp(-2j * np.pi * self.delays[:, None] * np.asarray(frequencies))


def power_shares(powers: Floats) -> Floats:
    """Each power over the sum along the last axis. Where that is zero, so are the shares."""
    return powers / (powers.sum(axis=-1, keepdims=True) + 1e-300)


def moments(values: Floats, powers: Floats) -> Floats:
    """The mean and the standard deviation over the last axis, weighted by power."""
    weights = power_shares(powers)
    mean = (weights * values).sum(axis=-1)
    return np.array([mean, np.sqrt((weights * (values - mean[..., None]) ** 2).sum(axis=-1))])
