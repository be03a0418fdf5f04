"""What is measured on one run of a scenario: its paths, spreads, spectra and correlations."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gbsm.analysis import estimators
from gbsm.analysis.figures import decibels
from gbsm.analysis.spreading import spreads
from gbsm.analysis.tracing import Trace, link_scenario, trace, walk
from gbsm.common.arrays import Complexes, Floats, Integers
from gbsm.common.constants import SPEED_OF_LIGHT
from gbsm.propagation.paths import DOPPLER_STEP, Rays, moments, power_shares
from gbsm.propagation.sightline import Sightline
from gbsm.runtime.command import ScheduledCommand
from gbsm.runtime.direction import Direction
from gbsm.scenario import Scenario
from gbsm.scenario.nodes import Pair

_INSTANTS = 400
_SPREADS = 50
_SITE_INSTANTS = 100
_COHERENCE_INSTANTS = 9
_ONE_BOUNCE = 0.1  # m between a first and a last bounce that are the same
# With very many ports or rays fewer instants are taken, to keep within these totals over them all.
_PORT_PAIRS, _RAYS = 400_000, 40_000_000
_FAINT = 1e-6  # of an instant's power: a ray that sets no axis
_ORBITS_ROUNDING = 1e-11  # of the carrier: what rounding leaves of an orbit's shift
_SMOOTHING = 0.035  # radians; the rays of a delay line's tap are about 0.05 apart


class Spectrum(NamedTuple):
    """The rays at one instant."""

    dopplers: Floats  # (rays,) in Hz
    powers: Floats  # (rays,) the mean over the ports
    is_specular: np.ndarray  # (rays,) whether its path has but one shift, as the direct path does


class DriveStatistics:
    """One run of a scenario, sampled at even steps from time zero to `duration`.

    Those steps are usually too long to follow the fading. Doppler spectra and the autocorrelation
    come from the rays themselves, so they need no finer ones and have no estimation noise.

    In a network, `link` names a sender and its receiver. The attribute `scenario` then describes
    that direction alone, and `whole` is the network's. `commands` act on the run at their times.

    With a satellite, delays and Doppler shifts count from those of the direct path.
    """

    def __init__(
        self,
        scenario: Scenario,
        duration: float,
        seed: int,
        link: Pair | None = None,
        commands: Sequence[ScheduledCommand] = (),
    ) -> None:
        self.commands = list(commands)
        self.whole, self.link, self.duration, self.seed = scenario, link, duration, seed
        self.scenario = scenario = link_scenario(scenario, link)
        pairs = scenario.num_tx * scenario.num_rx
        rays = (scenario.mean_cluster_count + len(scenario.clusters)) * scenario.scattering.count
        self.instants = min(_INSTANTS, _PORT_PAIRS // pairs, int(_RAYS / max(rays, 1)))
        self.slow = self.trace(np.linspace(0, duration, self.instants))
        self.mean_gains = self.slow.powers.sum(axis=1)
        self.active = self.mean_gains > 0  # whether anything arrives at each instant

    def trace(self, times: Floats) -> Trace:
        traced = trace(self.whole, times, self.seed, self.commands, self.link)
        if not self.scenario.satellites:
            return traced
        common = np.concatenate([_orbits_delay(*each) for each in self._walk(times)])[:, None]
        return replace(traced, delays=np.maximum(traced.delays - common, 0))

    def _walk(self, times: Floats) -> Iterator[tuple[Direction, Floats]]:
        return walk(self.whole, times, self.seed, self.commands, self.link)

    @property
    def has_paths(self) -> bool:
        return bool(self.active.any())

    @property
    def moves(self) -> bool:
        return bool(np.ptp([self.slow.tx_positions, self.slow.rx_positions], axis=1).any())

    @property
    def mean_gain_changes(self) -> bool:
        return bool(np.ptp(decibels(self.mean_gains)) > 0.5)

    @property
    def gain_changes(self) -> bool:
        """Whether the gain of the first pair of ports changes at the carrier, with its fading."""
        return bool(np.ptp(decibels(np.abs(self.slow.gains[:, 0, 0].sum(axis=-1)) ** 2)) > 0.5)

    @property
    def paths_come_and_go(self) -> bool:
        return bool((self.slow.ids != self.slow.ids[0]).any())

    @property
    def delays_change(self) -> bool:
        return self.paths_come_and_go or bool((np.ptp(self.slow.delays, axis=0) > 1e-10).any())

    @cached_property
    def shares(self) -> Floats:
        """(T, P) Each path's share of the power at its instant, which path loss leaves alone."""
        return power_shares(self.slow.powers)

    @cached_property
    def typical(self) -> int:
        """The first instant whose delay spread is near the median."""
        spreads = self.delay_spreads
        errors = np.where(self.active, np.abs(spreads - np.median(spreads[self.active])), np.inf)
        return int(np.argmax(errors <= errors.min() + 0.1 * np.median(spreads[self.active])))

    @cached_property
    def excess_delays(self) -> Floats:
        """(T, P) The delays in seconds after that of the direct distance."""
        if self.scenario.satellites or not self.scenario.adds_direct_delay:
            return self.slow.delays
        distances = np.linalg.norm(self.slow.rx_positions - self.slow.tx_positions, axis=1)
        excess = np.maximum(self.slow.delays - distances[:, None] / SPEED_OF_LIGHT, 0)
        return np.where(self.slow.ids == Trace.EMPTY, 0, excess)

    @cached_property
    def delay_spreads(self) -> Floats:
        """(T,) The rms delay spread in seconds, as the antennas receive it."""
        return estimators.delay_spread(self.slow.delays, self.slow.powers)

    @cached_property
    def spreads(self) -> Floats:
        """(instants, 5) The delay and angle spreads between isotropic antennas."""
        times = np.linspace(0, self.duration, _SPREADS)
        return spreads(self.whole, times, self.seed, self.link, replay=self.commands)

    @property
    def is_dispersive(self) -> bool:
        return bool(self.delay_spreads.max() > 1e-12)

    @cached_property
    def spectra(self) -> list[Spectrum]:
        """One for each instant."""
        spectra: list[Spectrum] = []
        for direction, block in self._walk(self.slow.times):
            sampled = Rays.sample(direction.bundles, block)
            parts = [[np.zeros((len(block), 0), dtype) for dtype in (float, float, bool)]]
            common = np.zeros((len(block), 1, 1))
            if self.scenario.satellites:
                common += _orbits_shift(direction, block)[:, None, None]
            for each in sampled:
                is_specular = np.ptp(each.dopplers, axis=-1, keepdims=True) == 0
                dopplers = each.dopplers - common
                if self.scenario.satellites:
                    rounding = _ORBITS_ROUNDING * direction.link.carrier_frequency
                    dopplers[np.abs(dopplers) < rounding] = 0
                arrays = np.broadcast_arrays(dopplers, each.bundle.ray_powers(), is_specular)
                parts.append([array.reshape(len(block), -1) for array in arrays])
            spectra += map(Spectrum, *map(np.hstack, zip(*parts, strict=True)))
        return spectra

    @cached_property
    def doppler_moments(self) -> Floats:
        """(2, T) The mean Doppler shift, and the rms spread about it, in Hz."""
        return np.array([moments(each.dopplers, each.powers) for each in self.spectra]).T

    @cached_property
    def highest_doppler(self) -> float:
        """The largest shift, up or down, of any ray that matters, in Hz."""
        return max(
            float(np.abs(dopplers[powers > _FAINT * powers.sum()]).max(initial=0))
            for dopplers, powers, _ in self.spectra
        )

    @property
    def fades(self) -> bool:
        """Whether its rays drift apart in phase, by a hundredth of a cycle in the drive."""
        return bool(self.doppler_moments[1].max() * self.duration > 0.01)

    @property
    def doppler_changes(self) -> bool:
        change = np.ptp(self.doppler_moments[:, self.active], axis=1).max()
        return bool(change > max(0.01 * self.highest_doppler, 0.01))

    @cached_property
    def terminal_dopplers(self) -> Floats:
        """The highest shifts in Hz that the terminals' mean speeds give, or a profile's own."""
        if (given := self.scenario.environment.max_doppler) is not None:
            return np.array([given])
        direction, end = next(self._walk(np.array([self.duration])))
        travelled = np.concatenate([each.travelled(end) for each in direction.terminals.values()])
        wavelength = SPEED_OF_LIGHT / direction.link.carrier_frequency
        return travelled[travelled > 0] / self.duration / wavelength

    @property
    def coherence_bandwidth(self) -> float:
        """The median over the drive of the Hz at which the frequency correlation falls to 0.5."""
        rows = self._some_instants
        return float(
            np.median(
                estimators.coherence_bandwidth(self.slow.delays[rows], self.slow.powers[rows])
            )
        )

    @property
    def coherence_time(self) -> float:
        """The median over the drive of the seconds in which the autocorrelation falls to 0.5."""
        # It is to the Doppler spectrum what the coherence bandwidth is to the delay profile.
        spectra = (self.spectra[row] for row in self._some_instants)
        times = [estimators.coherence_bandwidth(each.dopplers, each.powers) for each in spectra]
        return float(np.median(times))

    @property
    def _some_instants(self) -> Integers:
        active = np.flatnonzero(self.active)
        return active[np.linspace(0, len(active) - 1, _COHERENCE_INSTANTS).astype(int)]

    def doppler_shares(self, edges: Floats) -> Floats:
        """(2, T, bins) The share of each instant's power between the edges, which are in Hz.

        The first is that of the scattered rays, and the second that of the specular ones.
        """
        shares = [
            [
                np.histogram(dopplers, edges, weights=power_shares(powers) * kind)[0]
                for kind in (~is_specular, is_specular)
            ]
            for dopplers, powers, is_specular in self.spectra
        ]
        return np.swapaxes(shares, 0, 1)

    def doppler_densities(self, edges: Floats) -> Floats:
        """(2, bins) The scattered and the specular share of the power for each Hz, over the drive.

        The rays' lines are smoothed over the angle whose cosine is the shift over the highest.
        That keeps the sharp ends of Jakes' spectrum, which smoothing over frequency would blur.
        Specular rays stay sharp, unless their shifts move.
        """
        from scipy.ndimage import gaussian_filter1d

        angles = np.linspace(0, np.pi, 513)
        fine_edges = -np.cos(angles) * self.highest_doppler * (1 + 1e-9)
        fine = self.doppler_shares(fine_edges)
        smoothed = gaussian_filter1d(fine.mean(axis=1), _SMOOTHING / angles[1])
        below = [np.interp(edges, fine_edges, np.cumsum([0, *row])) for row in smoothed]
        shares = np.diff(below)
        occupied = fine[1] > 0
        if occupied.any(axis=0).sum() <= 2 * occupied.sum(axis=1).max():
            shares[1] = self.doppler_shares(edges)[1].mean(axis=0)
        return shares / np.diff(edges)

    def autocorrelation(self, index: int, lags: Floats) -> Complexes:
        """The mean of conj(g(t)) g(t + lag) over the power, at one instant.

        The mean is over the rays' phases, so this is the Fourier transform of the Doppler spectrum.
        """
        dopplers, powers, _ = self.spectra[index]
        sums = np.array([powers @ np.exp(2j * np.pi * dopplers * lag) for lag in lags])
        return sums / (powers.sum() or 1)

    def port_correlation(self, node: str) -> Floats:
        """(ports,) The magnitude of each port's correlation with port 0, at "tx" or "rx".

        It is over the whole drive, the paths and the other end's ports.
        """
        gains = self.slow.gains if node == "rx" else self.slow.gains.swapaxes(1, 2)
        first = gains[:, 0].ravel()
        ports = (gains[:, port].ravel() for port in range(gains.shape[1]))
        return np.abs([estimators.correlation(first, port) for port in ports])

    @cached_property
    def bounces(self) -> Floats:
        """(clusters, 2, 3) The first and the last bounce of the clusters met along the way."""
        if self.scenario.environment.site_file:
            return self._single_bounces()
        places: dict[int, list[list[float]]] = {}
        if self.scenario.environment.kind != "cdl":  # its clusters have directions only
            for direction, block in self._walk(np.linspace(0, self.duration, 20)):
                places = direction.cluster_positions(block[0]) | places
        return np.reshape(list(places.values()), (-1, 2, 3))

    def bounces_at(self, time: float) -> dict[int, list[list[float]]]:
        """Each path's first and last bounce, by its id."""
        direction, _ = next(self._walk(np.array([time])))
        return direction.cluster_positions(time)

    def _single_bounces(self) -> Floats:
        """The bounces of a site's paths that bounce once, which slide along the walls."""
        found = [
            points
            for direction, block in self._walk(np.linspace(0, self.duration, _SITE_INSTANTS))
            for time in block
            for points in direction.cluster_positions(time).values()
        ]
        bounces = np.reshape(found, (-1, 2, 3))
        return bounces[np.linalg.norm(bounces[:, 0] - bounces[:, 1], axis=1) < _ONE_BOUNCE]


def _orbits_shift(direction: Direction, times: Floats) -> Floats:
    """The orbit's Doppler shift in Hz, in the middle of the step over which a ray's is taken."""
    if not direction.link.scenario.satellites:  # a command has loaded a scenario with none
        return np.zeros(len(times))
    return Sightline.of(direction.link, times + DOPPLER_STEP / 2).doppler


def _orbits_delay(direction: Direction, times: Floats) -> Floats:
    if not direction.link.scenario.satellites:
        return np.zeros(len(times))
    return Sightline.of(direction.link, times).delay
