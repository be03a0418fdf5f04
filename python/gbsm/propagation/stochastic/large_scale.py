"""The large-scale parameters, as correlated random fields over both terminals' positions.

This is step 4 of TR 38.901, clause 7.5.
"""

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.common.randomness import RandomStream
from gbsm.propagation.scene import Scene
from gbsm.scenario.environment import Environment
from gbsm.standards import elevation
from gbsm.standards.environments import DS, ESD, SF, EnvironmentTable, K
from gbsm.standards.lifetimes import typical_scales

_SINUSOIDS = 32
# Drops the highest spatial frequencies, so that the fields are smooth on the scale of a wavelength.
_SMALLEST_DIVISOR = 0.1


class LargeScale:
    """The large-scale parameters of one environment, at any places of a link's two ends.

    Each field is a sum of plane waves whose wave vectors follow a Cauchy law. That gives the
    standard's autocorrelation, exp(-distance / correlation distance), for either terminal. The
    same place always has the same parameters.

    With `is_symmetric`, they stay the same when the two ends change places.
    """

    def __init__(
        self,
        table: EnvironmentTable,
        environment: Environment,
        stream: RandomStream,
        is_symmetric: bool = False,
    ) -> None:
        self.table = table
        self._is_symmetric = is_symmetric
        rng = stream.generator()
        shape = (len(table.means), _SINUSOIDS, 2)
        # The clusters cannot follow detail that is much shorter than their lives, so there is none.
        finest = typical_scales(table).lifetime / 2 / table.correlation_distances
        finest[SF] = 0
        least = np.maximum(finest, _SMALLEST_DIVISOR)[:, None, None, None]
        divisors = np.maximum(np.abs(rng.standard_normal((*shape, 1))), least)
        wave_vectors = rng.standard_normal((*shape, 3)) / divisors
        self._wave_vectors = (
            wave_vectors.reshape(*shape[:2], 6) / table.correlation_distances[:, None, None]
        )
        self._phases = rng.uniform(0, 2 * np.pi, (*shape[:2], 1))

        means, deviations = fixed_by(environment, table)
        # Of all square roots, the symmetric one mixes the fields least, so that each parameter
        # stays closest to its own correlation distance. (`eigh` would leave OpenBLAS's threads
        # spinning while the stream starts.)
        eigenvectors, eigenvalues, _ = np.linalg.svd(table.correlations)
        root = eigenvectors * np.sqrt(eigenvalues) @ eigenvectors.T
        self._means = means[:, None]
        self._mixing = deviations[:, None] * root * np.sqrt(2 / _SINUSOIDS)

    def at(self, tx: Floats, rx: Floats) -> Floats:
        """The parameters (parameters, T) in the tables' units, for the ends' positions (3, T).

        Where the mean of `esd` follows the geometry, `for_drop` adds it.
        """
        if not self._is_symmetric:
            waves = np.cos(self._wave_vectors @ np.concatenate([tx, rx]) + self._phases)
            return self._means + self._mixing @ waves.sum(axis=1)
        # A wave and its twin with the ends exchanged sum to the product of these two.
        of_tx, of_rx = self._wave_vectors[..., :3], self._wave_vectors[..., 3:]
        waves = np.cos((of_tx + of_rx) @ ((tx + rx) / 2) + self._phases)
        weights = np.cos((of_tx - of_rx) @ ((tx - rx) / 2))
        fields = (waves * weights).sum(axis=1) / np.sqrt((weights * weights).mean(axis=1))
        return self._means + self._mixing @ fields

    def for_drop(self, scene: Scene) -> Floats:
        """The parameters (parameters, T) as a drop takes them, with the whole mean of `esd`."""
        parameters = self.at(scene.tx_site, scene.rx_site)
        if self.table.departure_elevation:
            parameters[ESD] += self.mean_log_esd(scene)
        return parameters

    def mean_log_esd(self, scene: Scene) -> Floats:
        """(T,) the mean of log10 of the elevation spread at the base station, in degrees."""
        law = self.table.departure_elevation
        if law is None:
            return np.full(len(scene.times), self.table.means[ESD])
        return elevation.mean_log_spread(law, scene.ground_distance, *scene.heights)

    def elevation_offset(self, scene: Scene) -> Floats:
        """The radians (T,) by which the clusters' mean elevation at the base station lies above the
        direct path's. It is the ZOD offset of TR 38.901, Tables 7.5-7 to 7.5-9.
        """
        law = self.table.departure_elevation
        if law is None:
            return np.zeros(len(scene.times))
        distance, user = scene.ground_distance, scene.heights[1]
        return np.radians(elevation.offset(law, distance, user, self.table.table_frequency))

    def user_elevation_offset(self, scene: Scene) -> Floats:
        """The same offset (T,) at the user. Indoors, waves arrive about the horizon (step 7)."""
        if not self.table.is_outdoor_to_indoor:
            return np.zeros(len(scene.times))
        base, user = scene.heights
        return -np.arctan2(base - user, scene.ground_distance)


def fixed_by(environment: Environment, table: EnvironmentTable) -> tuple[Floats, Floats]:
    """The parameters' means and standard deviations, with those that a scenario fixes."""
    means, deviations = table.means.copy(), table.deviations.copy()
    if environment.delay_spread is not None:
        means[DS], deviations[DS] = np.log10(environment.delay_spread), 0
    if environment.k_factor_db is not None and table.line_of_sight:
        means[K], deviations[K] = environment.k_factor_db, 0
    return means, deviations


def direct_share(k_db: Floats) -> Floats:
    """The direct path's part of the power, for a K-factor in dB."""
    return 1 / (1 + 10 ** (-k_db / 10))
