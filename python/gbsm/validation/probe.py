"""Measures a scenario's rays as a direction finder would, from what the model hands to the engine.

Each end gets four elements: one at its centre, and one a quarter of a wavelength along each axis.
The phase steps between them give a ray's direction. No angle is read from the model's own records,
so these are the rays that a signal meets.
"""

import dataclasses
import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from gbsm.analysis.tracing import walk
from gbsm.common.arrays import Floats, Integers
from gbsm.common.bundle import Bundle
from gbsm.propagation import ids
from gbsm.propagation.link import Link
from gbsm.propagation.scene import Scene
from gbsm.scenario import Scenario, ScenarioLike, load_scenario

DIRECT = ids.DIRECT
_SPACING = 0.25  # wavelengths
_FINDER = {"type": "custom", "positions": (_SPACING * np.eye(4, 3, -1)).tolist()}
_MOMENT = 1e-5  # s, over which rates are taken
_WORLD = 50_000.0  # m


@dataclass(frozen=True, eq=False)
class MeasuredRays:
    """The rays that have any power, along the first axis. The direct path is one of them."""

    paths: Integers  # ids
    powers: Floats
    delays: Floats  # s
    delay_rates: Floats  # s/s
    dopplers: Floats  # Hz
    departures: Floats  # (rays, 3) unit vectors from the transmitter
    arrivals: Floats  # (rays, 3) and from the receiver, back along the ray

    @property
    def clusters(self) -> Integers:
        """For each ray, an id that all the paths of its cluster share."""
        return ids.cluster_of(self.paths)

    @property
    def angles(self) -> Floats:
        """The azimuths of departure and arrival, and then the elevations, as (4, rays) degrees."""
        x, y, z = np.array([self.departures.T, self.arrivals.T]).swapaxes(0, 1)
        return np.degrees(np.concatenate([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))

    def __getitem__(self, chosen: Any) -> "MeasuredRays":
        return MeasuredRays(*(values[chosen] for values in vars(self).values()))


def bundles(scenario: Scenario, times: Any, seed: int) -> list[Bundle]:
    """The model's output at rising times, in one piece. Keep them close if clusters are born."""
    direction, _ = next(walk(scenario, times, seed))
    return direction.bundles(np.asarray(times, dtype=float))


def far_apart(count: int, rng: np.random.Generator) -> Floats:
    """(3, count) level shifts, to parts of the world that have nothing in common.

    A link that is moved by each in turn has that many independent large-scale drops.
    """
    return rng.uniform(-_WORLD, _WORLD, (3, count)) * [[1], [1], [0]]


def scene_at(link: Link, tx: Floats, rx: Floats) -> Scene:
    """A link's ends at many pairs of places (3, count), for what depends on their places alone."""
    return link.scene(0.0).with_sites(np.zeros(tx.shape[1]), tx, rx)


def find_rays(scenario: ScenarioLike, time: float, seed: int) -> MeasuredRays:
    """The rays of a scenario at one time. Its own antennas are left out."""
    found = bundles(_with_antennas(scenario, polarized=False), [time, time + _MOMENT], seed)
    rays = MeasuredRays(
        *map(np.concatenate, zip(*(_fields(bundle) for bundle in found), strict=True))
    )
    return rays[rays.powers > 0]


def cross_polarization_db(scenario: ScenarioLike, seed: int) -> Floats:
    """Each scattered ray's XPR: what a V antenna receives from a V one, over that from an H one."""
    ratios = []
    for bundle in bundles(_with_antennas(scenario, polarized=True), [0], seed):
        scattered = bundle.ids != DIRECT
        from_v, from_h = np.abs(bundle.tx[0][:, scattered])
        # A bundle lists a ray once for each polarisation in which it arrives.
        arrives_as_v = (np.abs(bundle.rx[0, 0][scattered]) > 0.5) & (from_v > 0)
        ratios.append(20 * np.log10(from_v[arrives_as_v] / from_h[arrives_as_v]))
    return np.concatenate(ratios)


def _fields(bundle: Bundle) -> list[Any]:
    """The fields of `MeasuredRays`, from a bundle of two instants."""
    tx, rx, cycles = bundle.tx[0], bundle.rx[0], bundle.cycles
    powers = bundle.amplitudes[0][:, None] ** 2 * np.abs(tx[0] * rx[0]) ** 2
    if bundle.ids[0] == DIRECT:
        # The direct path comes as a matrix, whose first row and column are its two responses.
        matrix = bundle.gains()[0]
        tx, rx, cycles = matrix[0, :, :, None], matrix[:, 0, :, None], cycles[..., :1]
        powers = np.abs(tx[0]) ** 2
    of_paths = (bundle.ids, bundle.delays[0], np.diff(bundle.delays, axis=0)[0] / _MOMENT)
    paths, delays, delay_rates = (np.repeat(each, powers.shape[1]) for each in of_paths)
    directions = (
        np.angle(end[1:] * end[0].conj()).reshape(3, -1).T.astype(float) / (2 * np.pi * _SPACING)
        for end in (tx, rx)
    )
    dopplers = (cycles[1] - cycles[0]).ravel() / _MOMENT
    return [paths, powers.ravel(), delays, delay_rates, dopplers, *directions]


def _with_antennas(scenario: ScenarioLike, polarized: bool) -> Scenario:
    loaded, model = load_scenario(scenario), _fitted(polarized)
    tx, rx = (
        dataclasses.replace(end, array=model.tx.array, orientation=model.tx.orientation)
        for end in (loaded.tx, loaded.rx)
    )
    wavefront = dataclasses.replace(loaded.wavefront, array="plane")
    return dataclasses.replace(loaded, tx=tx, rx=rx, wavefront=wavefront)


@functools.cache
def _fitted(polarized: bool) -> Scenario:
    """A scenario whose transmitter has the antennas for measuring, in the scenario's own axes."""
    array = {"polarization": "vh"} if polarized else _FINDER
    tx = {"array": array, "orientation": {"azimuth": 0}}
    return load_scenario({"carrier_frequency": 1e9, "environment": "free-space", "tx": tx})
