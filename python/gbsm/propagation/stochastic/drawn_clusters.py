"""Clusters that are drawn at random from an environment's table, K of them at a time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gbsm.common.arrays import Booleans, Floats, Integers
from gbsm.common.constants import SPEED_OF_LIGHT
from gbsm.common.randomness import Generators, RandomStream, Topic
from gbsm.geometry.vectors import angles, direction, dot
from gbsm.propagation import ids
from gbsm.propagation.scene import LinkConfig, Movement, Scene
from gbsm.propagation.stochastic.birth_death import Life
from gbsm.propagation.stochastic.cluster import PlaceInDrop, TwinCluster
from gbsm.propagation.stochastic.drop import (
    BASE_ELEVATION,
    SPLIT_CLUSTERS,
    USER_ELEVATION,
    Drop,
    cluster_spreads,
    draw_drop,
    rms_delay,
)
from gbsm.propagation.stochastic.large_scale import LargeScale
from gbsm.propagation.stochastic.obstruction import Obstruction
from gbsm.propagation.stochastic.placing import ClusterEnds, Placed, place
from gbsm.propagation.stochastic.power_tilt import PowerTilt
from gbsm.propagation.stochastic.rays import Lobes
from gbsm.propagation.stochastic.shared_tilt import SharedPowerTilt
from gbsm.standards.environments import SUB_CLUSTER_DELAYS, SUB_CLUSTER_OF_RAY
from gbsm.standards.lifetimes import fade_length, typical_scales

_DISTANCE_SIGMA = 0.3  # of the natural logarithm of a scatterer's distance
_NEAREST_IN_LIVES = 2  # the least distance to a shared cluster
_LONGEST_EXCESS = 100e-6 * SPEED_OF_LIGHT
_RAY_DELAYS = SUB_CLUSTER_DELAYS[SUB_CLUSTER_OF_RAY]  # in cluster delay spreads
_MEAN_RAY_DELAY, _RAY_DELAY_SPREAD = _RAY_DELAYS.mean(), _RAY_DELAYS.std()
# The rows of a drop's delay and angles in the order of tx and rx, if rx or tx is the base station.
_ROWS = np.array([[0, 2, 1, 4, 3], [0, 1, 2, 3, 4]])
_TWIN = 2  # in place of the end at which a cluster has its single bounce


@dataclass(frozen=True, eq=False)
class _Picks:
    """K clusters as their drops give them. Angles are the azimuths at tx and rx, and then the
    elevations, in the scenario's axes."""

    scene: Scene  # for which each one's drop was made
    ranks: Integers  # (K,) in those drops
    powers: Floats  # (K,) zero for one that its drop removes
    excess: Floats  # (K,) metres longer than the direct path
    decay_lengths: Floats  # (K,)
    angles: Floats  # (4, K)
    spreads: Floats  # (4, K) of the rays
    figures: Floats  # (K, 5, 5) of `PlaceInDrop`, as if none were split


class DrawnClusters:
    """The generator of an environment's clusters.

    The first clusters of a link are one drop. Each later one is taken from a drop of its own, made
    for the place where the terminals are expected to be in the middle of its life. Its drift is
    then as much towards its drawn delay and angles as away from them, whichever way they go. A
    shared cluster's drop is made for the middle of its visibility region.
    """

    def __init__(self, config: LinkConfig, large_scale: LargeScale, stream: RandomStream) -> None:
        scenario = config.scenario
        self._config = config
        self._table = table = large_scale.table
        self._large_scale = large_scale
        self._stream = stream
        scales = typical_scales(table)
        self._typical_distance = scales.scatterer_distance
        self._guard_length = fade_length(scales.lifetime, scenario.wavelength)
        xpr_db = scenario.environment.xpr_db
        self._xpr_db = table.xpr_db if xpr_db is None else (xpr_db, 0.0)

        options = scenario.scattering
        # A distance that the scenario gives holds at birth.
        is_given = options.tx_distance or options.rx_distance
        self._furthest_ahead = 0.0 if is_given else self._typical_distance

        # Table 7.5-5 says how to split the standard's own 20 rays, and no others. A birth rate is
        # the papers' number of paths, so it splits none. Sub-clusters must also leave room for a
        # delay spread that the scenario fixes.
        self._delay_spread = scenario.environment.delay_spread
        cluster_delay_spread = min(table.cluster_delay_spread, (self._delay_spread or math.inf) / 2)
        usual = "offsets" if options.concentration is None else "vmf"
        splits = (options.rays or usual) == "offsets" and scenario.evolution.birth_rate is None
        self._split_length = SPEED_OF_LIGHT * cluster_delay_spread if splits else 0.0

    def initial(self, scene: Scene) -> list[TwinCluster]:
        """One drop; or, for the count that a birth rate gives, picks from as many as that takes."""
        rng, scenario = self._stream.generator(), self._config.scenario
        parameters = self._large_scale.for_drop(scene)[:, 0]
        if scenario.evolution.birth_rate is None:
            drop = draw_drop(self._table, parameters, rng)
            picks = [(drop, rank) for rank in range(int(drop.count))]
        else:
            count, picks = round(scenario.mean_cluster_count), []
            while len(picks) < count:
                drop = draw_drop(self._table, parameters, rng)
                picks += [(drop, rank) for rank in rng.permutation(int(drop.count))]
            del picks[count:]
        if not picks:
            return []
        drops, ranks = zip(*picks, strict=True)
        serials, scene = range(len(picks)), scene.repeated(len(picks))
        chosen = self._picks(scene, Drop.stacked(drops), np.array(ranks))
        clusters = self._clusters(serials, scene, chosen, self._generators(serials))
        return [cluster for cluster in clusters if cluster]

    def newborn(
        self, lives: Sequence[Life], births: Scene, movement: Movement
    ) -> list[TwinCluster | None]:
        """The cluster of each life, or None where it is so weak that the standard removes it."""
        ahead = np.minimum([(life.death - life.birth) / 2 for life in lives], self._furthest_ahead)
        serials, ranks = [life.serial for life in lives], [life.slot for life in lives]
        return self.from_own_drops(serials, ranks, births, movement.extrapolated(births, ahead))

    def from_own_drops(
        self, serials: Sequence[int], ranks: Sequence[int | None], births: Scene, middles: Scene
    ) -> list[TwinCluster | None]:
        """Clusters that are each taken from a drop of their own, made for their `middles`.

        Each has its rank in that drop, or else a random one. Those that are too weak are None.
        """
        rng = self._generators(serials)
        drops = draw_drop(self._table, self._large_scale.for_drop(middles).T, rng)
        chosen = [
            own.integers(count) if rank is None else rank
            for rank, count, own in zip(ranks, drops.count.tolist(), rng.each, strict=True)
        ]
        return self._clusters(serials, births, self._picks(middles, drops, np.array(chosen)), rng)

    def tilt(self, clusters: Sequence[TwinCluster]) -> PowerTilt:
        if self._config.scenario.is_spatially_consistent:
            has_ranks = self._config.scenario.evolution.birth_rate is None
            return SharedPowerTilt(clusters, self._large_scale, self._delay_spread, has_ranks)
        return PowerTilt(clusters, self._large_scale, self._delay_spread)

    def _own(self, serial: int) -> RandomStream:
        return self._stream.child(Topic.CLUSTER, serial)

    def _generators(self, serials: Sequence[int]) -> Generators:
        return Generators(self._own(serial).generator() for serial in serials)

    def _picks(self, scene: Scene, drops: Drop, ranks: Integers) -> _Picks:
        """The cluster of one rank from each drop, around the terminals of that drop's instant."""
        fields, each = self._large_scale, np.arange(len(ranks))
        rows = _ROWS[scene.tx_is_base.astype(int)]
        by_end = each[:, None], rows[:, 1:] - 1
        offsets = drops.angles[each, :, ranks]
        figures = np.zeros((len(ranks), 5, 5))
        widths = self._widths(drops)
        figures[:, 0, 0], figures[:, 0, 1:] = drops.delays[each, ranks], offsets
        figures[:, 0] /= widths
        figures[:, 1] = np.log(widths / drops.scales * [SPEED_OF_LIGHT, 1, 1, 1, 1])
        figures[:, :2] = figures[each[:, None], :2, rows].swapaxes(1, 2)

        offsets[:, BASE_ELEVATION] += fields.elevation_offset(scene)
        offsets[:, USER_ELEVATION] += fields.user_elevation_offset(scene)
        azimuth, elevation = angles(scene.rx_site - scene.tx_site)
        own_angles = np.array([azimuth, azimuth + np.pi, elevation, -elevation]) + offsets[by_end].T
        own_angles[2:] = np.arcsin(np.sin(own_angles[2:]))  # step 7 folds them back at the poles
        spreads = cluster_spreads(self._table, fields.mean_log_esd(scene))[by_end].T
        if (concentration := self._config.scenario.scattering.concentration) is not None:
            spreads = Lobes.concentrated(own_angles, concentration).spreads
        figures[:, 2], figures[:, 4, 1:] = rows, spreads.T**2

        stretch = SPEED_OF_LIGHT if self._delay_spread is None else self._exact_stretch(drops)
        excess = self._excess(stretch * drops.delays[each, ranks])
        # A steeper decay would act as a fade that is shorter than the guard's.
        decay_lengths = np.maximum(stretch * drops.decay_time, self._guard_length)
        powers = drops.powers[each, ranks]
        return _Picks(scene, ranks, powers, excess, decay_lengths, own_angles, spreads, figures)

    def _widths(self, drops: Drop) -> Floats:
        """(K, 5) the rms offsets of the drops' clusters from the direct path."""
        offsets = np.concatenate([drops.delays[:, None], drops.angles], axis=1)
        widths = np.sqrt((offsets**2 * drops.powers[:, None]).sum(axis=-1))
        # A delay spread with a direct path follows the K-factor, in which shared clusters' drops
        # differ too much to be compared by it.
        if not (self._table.line_of_sight and self._config.scenario.is_spatially_consistent):
            widths[:, 0] = rms_delay(drops.delays, drops.powers, drops.k_factor)
        return np.maximum(widths, drops.scales / 100)  # a drop of one cluster has no width

    def _excess(self, lengths: Floats) -> Floats:
        """How much longer than the direct path the clusters are, for their delays as lengths.

        None may start within the guard. Without a direct path, all move back by twice its length,
        which leaves the earliest some room to drift.
        """
        guard = self._guard_length
        excess = np.maximum(lengths, guard) if self._table.line_of_sight else lengths + 2 * guard
        return np.minimum(excess, _LONGEST_EXCESS)

    def _exact_stretch(self, drops: Drop) -> Floats:
        """(K,) The metres for each second of a drop's delays that give its rays exactly the delay
        spread that the scenario fixes."""
        assert self._delay_spread is not None
        count, wanted = len(drops.powers), SPEED_OF_LIGHT * self._delay_spread
        lags = np.zeros((self._table.clusters, len(_RAY_DELAYS)))
        lags[:SPLIT_CLUSTERS] = self._split_length * _RAY_DELAYS
        powers = np.repeat(drops.powers / len(_RAY_DELAYS), len(_RAY_DELAYS), axis=1)
        stretch = np.full(count, SPEED_OF_LIGHT)
        for _ in range(4):  # the guard and the split do not stretch, so one round is not enough
            lengths = self._excess(stretch[:, None] * drops.delays)[..., None] + lags
            spread = rms_delay(lengths.reshape(count, -1), powers, drops.k_factor)
            stretch *= wanted / np.where(spread > 0, spread, wanted)
        return stretch

    def _clusters(
        self, serials: Sequence[int], births: Scene, picks: _Picks, rng: Generators
    ) -> list[TwinCluster | None]:
        velocities = self._velocities(rng)
        # Each is a twin cluster, or has a single bounce along its direction from one end.
        kinds = np.full(len(serials), _TWIN)
        single = np.flatnonzero(rng.random() < self._config.scenario.scattering.single_bounce_share)
        kinds[single] = rng.subset(single).integers(2)
        is_split = (kinds == _TWIN) & (picks.ranks < SPLIT_CLUSTERS) & (self._split_length > 0)
        split_lengths = np.where(is_split, self._split_length, 0.0)
        figures = picks.figures.copy()
        figures[:, 3, 0] = split_lengths * _MEAN_RAY_DELAY
        figures[:, 4, 0] = (split_lengths * _RAY_DELAY_SPREAD) ** 2

        clusters: list[TwinCluster | None] = [None] * len(serials)
        for kind in set(kinds[picks.powers > 0].tolist()):
            rows = np.flatnonzero((kinds == kind) & (picks.powers > 0))
            own = rng.subset(rows)
            placed, links = self._placed(kind, rows, births, picks, velocities, is_split, own)
            drift_keys = own.integers(2**63)
            for index, row in enumerate(rows.tolist()):
                clusters[row] = TwinCluster(
                    ids.ENVIRONMENT + serials[row],
                    births.times[row],
                    *placed[index][:2],
                    virtual_link=links[index],
                    scattering=placed[index][2],
                    power=picks.powers[row],
                    nominal_excess=picks.excess[row],
                    decay_length=picks.decay_lengths[row],
                    guard_length=self._guard_length,
                    split_length=split_lengths[row],
                    drift_key=drift_keys[index],
                    obstruction=Obstruction.draw(self._config, "clusters", self._own(serials[row])),
                    origin=PlaceInDrop(figures[row], picks.ranks[row]),
                )
        return clusters

    def _placed(
        self,
        kind: int,
        rows: Integers,
        births: Scene,
        picks: _Picks,
        velocities: Floats,
        is_split: Booleans,
        rng: Generators,
    ) -> tuple[list[Placed], Floats]:
        """The scatterers and the virtual links of those of the picks that are of one kind."""
        options, scene = self._config.scenario.scattering, picks.scene
        sites = scene.tx_site[:, rows], scene.rx_site[:, rows]
        lobes = [
            Lobes(picks.angles[end::2, rows], picks.spreads[end::2, rows], options.concentration)
            for end in (0, 1)
        ]
        path_lengths = (scene.distance + picks.excess)[rows]
        if kind == _TWIN:
            distances, virtual_links = self._twin_legs(path_lengths, rng)
            ends = [
                ClusterEnds(lobes[e], distances[e], velocities[e, rows], sites[e]) for e in (0, 1)
            ]
        else:
            reach = _on_ellipse(path_lengths, sites[1 - kind] - sites[kind], lobes[kind])
            ends = [ClusterEnds(lobes[kind], reach, velocities[kind, rows], sites[kind])]
            virtual_links = np.zeros(len(rows))
        at_birth = births.tx_site[:, rows], births.rx_site[:, rows]
        return place(options, ends, at_birth, self._xpr_db, rng, is_split[rows]), virtual_links

    def _twin_legs(self, path_lengths: Floats, rng: Generators) -> tuple[Floats, Floats]:
        """The distances (2, K) from tx and from rx to twin clusters, and their virtual links."""
        scenario = self._config.scenario
        if scenario.is_spatially_consistent:
            # Each end sees the cluster a path's length away, as it would a mirror image of the
            # other. So angles turn as in TR 38.901, clause 7.6.3.2, and stay useful over a long
            # life. The virtual link is then negative. No end should come close to a bounce.
            far = np.maximum(path_lengths, _NEAREST_IN_LIVES * scenario.cluster_lifetime)
            distances = np.array([far, far])
        else:
            distances = self._typical_distance * np.exp(_DISTANCE_SIGMA * rng.standard_normal(2).T)
        options = scenario.scattering
        for end, given in enumerate((options.tx_distance, options.rx_distance)):
            if given:
                distances[end] = given
        if scenario.is_spatially_consistent:
            return distances, path_lengths - distances.sum(axis=0)
        distances *= np.minimum(1, path_lengths / distances.sum(axis=0))
        return distances, np.maximum(path_lengths - distances.sum(axis=0), 0)

    def _velocities(self, rng: Generators) -> Floats:
        """(2, K, 3). Each end of a moving cluster has a uniform speed, azimuth and elevation, as in
        Bian et al."""
        evolution = self._config.scenario.evolution
        chance, speeds, azimuths, elevations = rng.random((4, 2)).transpose(1, 2, 0)
        if not evolution.max_speed:
            return np.zeros((*speeds.shape, 3))
        speeds = np.where(chance[0] < evolution.moving_share, evolution.max_speed * speeds, 0)
        headings = direction(2 * np.pi * azimuths, np.pi * (elevations - 0.5))
        return (speeds * headings).transpose(1, 2, 0)


def _on_ellipse(path_lengths: Floats, to_other: Floats, lobes: Lobes) -> Floats:
    """How far along its lobe each single bounce must lie, to give a path of that length."""
    along = dot(to_other, direction(*lobes.angles))
    return (path_lengths**2 - dot(to_other, to_other)) / (2 * (path_lengths - along))
