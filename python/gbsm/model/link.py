"""The whole channel between two terminals: its sources of paths, and the power that each gets."""

import math
from dataclasses import dataclass

import numpy as np

from gbsm.arrays import Floats, listed
from gbsm.constants import SPEED_OF_LIGHT
from gbsm.model import ids, obstruction
from gbsm.model.awgn import StaticPath
from gbsm.model.birth_death import Lives, environment_lives
from gbsm.model.cdl import ClusteredDelayLine
from gbsm.model.cluster import Cluster
from gbsm.model.direct_path import DirectPath
from gbsm.model.drawn_clusters import DrawnClusters
from gbsm.model.fixed_clusters import FixedClusters
from gbsm.model.given_clusters import GivenClusters, point_scatterers
from gbsm.model.large_scale import LargeScale, direct_share
from gbsm.model.mean_gain import MeanGain
from gbsm.model.population import Population
from gbsm.model.scene import Movement, Scene, Setup, Source
from gbsm.model.steps import Steps
from gbsm.model.sub_clusters import path_ids
from gbsm.model.tdl import TappedDelayLine
from gbsm.model.terminal import Terminal
from gbsm.randomness import Stream, Topic
from gbsm.snapshot import Bundle
from gbsm.standards.environments import SF, K

_SMOOTH_SHARE = 0.3  # of a fade
# Up to this many rays times elements, more instants in one call cost little more.
_FEW_RESPONSES = 4000


@dataclass(frozen=True)
class Part:
    source: Source
    role: str  # direct, clusters or scatterers
    # Relative to the environment's total. None is this role's share by the Rice factor.
    power: float | None


class Link:
    """Rays as a function of time, from the start of `movement` on.

    The scenario has by then been running for `age` seconds. Links with the same stream and another
    `generation` share their large-scale parameters, and nothing else that is random.
    """

    def __init__(
        self,
        setup: Setup,
        movement: Movement,
        stream: Stream,
        generation: int = 0,
        age: float = 0.0,
    ) -> None:
        self.scenario = scenario = setup.scenario
        self.setup = setup
        self.movement = movement
        self.mean_gain = MeanGain(scenario, SPEED_OF_LIGHT / setup.wavelength)
        self._first_id = ids.first_of(generation)
        table = scenario.table
        self.large_scale = table and LargeScale(
            table, scenario.environment, stream.child(Topic.LARGE_SCALE)
        )
        stream = stream.child(Topic.PATHS, generation)
        self.parts = [*self._environment(stream), *self._additions(stream, age)]
        self.populations = [
            part.source for part in self.parts if isinstance(part.source, Population)
        ]
        # About how long the clusters' powers stay close to one polynomial, in seconds.
        speed = scenario.tx.speed + scenario.rx.speed + movement.cluster_speed
        evolves = speed and self.populations and not scenario.evolution.frozen
        self.smooth_time = _SMOOTH_SHARE * setup.fade_length / speed if evolves else math.inf
        elements = setup.tx.num_elements + setup.rx.num_elements
        rays = (scenario.mean_cluster_count + len(scenario.clusters)) * scenario.scattering.count
        self.is_small = rays * elements <= _FEW_RESPONSES
        self._obstructed = {
            role: obstruction.mean_power(scenario, role) for role in ("direct", "clusters")
        }
        self._needs_large_scale = table and (table.line_of_sight or scenario.gain == "path-loss")

    def bundles(
        self, times: Floats, level: Floats | float = 1.0, direct_level: Floats | float = 1.0
    ) -> list[Bundle]:
        """The paths at rising instants, none of them before the last call of `move_on`.

        `level` scales every amplitude, and `direct_level` that of the direct path once more.
        """
        scene = self.movement.scene(times)
        bundles = []
        for part, power in zip(self.parts, self._powers(scene), strict=True):
            if bundle := part.source.bundle(scene):
                scale = np.sqrt(power) * (level * direct_level if part.role == "direct" else level)
                bundle.amplitudes = bundle.amplitudes * scale[:, None]
                bundle.ids = bundle.ids + self._first_id
                if self.scenario.delay == "absolute":
                    bundle.delays = bundle.delays + scene.distance[:, None] / SPEED_OF_LIGHT
                bundles.append(bundle)
        return bundles

    def move_on(self, time: float) -> None:
        """Settle all births before a time, and let go of the clusters that have died by then."""
        if self.populations:
            scene = self.movement.scene(np.array([time]))
            for population in self.populations:
                population.forget(scene.odometer[0])
                population.catch_up(scene)

    def prepare(self, times: Floats) -> Steps[None]:
        """Do most of the work of `bundles` at those times. Steering spoils the steps."""
        for population in self.populations:
            yield from population.prepare(self.movement.scene(times))

    def steer(self, node: str, terminal: Terminal, time: float) -> None:
        """The terminal moves differently from this time on."""
        if self.populations:
            scene = self.movement.scene(np.array([time]))
            for population in self.populations:
                population.rewind(scene)
        self.movement.terminals[node] = terminal

    def clusters(self) -> list[Cluster]:
        """Those with a place, which includes point scatterers. Some may have died of late."""
        sources = [part.source for part in self.parts]
        placed = [source for source in sources if isinstance(source, Population | FixedClusters)]
        return [cluster for source in placed for cluster in source.clusters]

    def profile_clusters(self) -> list[Cluster]:
        """Those of a clustered delay line, which have directions but no place."""
        sources = [part.source for part in self.parts]
        lines = [source for source in sources if isinstance(source, ClusteredDelayLine)]
        return [cluster for line in lines for cluster in line.clusters]

    def cluster_positions(self, time: float) -> dict[int, list[list[float]]]:
        """The centres of the first and last bounce, by the path's id."""
        return {
            path + self._first_id: [
                listed(bounce.points[:, 0] + bounce.velocity * (time - cluster.born_at))
                for bounce in (cluster.first_bounce, cluster.last_bounce)
            ]
            for cluster in self.clusters()
            for path in path_ids(cluster)
        }

    def environment_gain(self, scene: Scene) -> tuple[Floats, Floats]:
        """The environment's total power (T,), and the direct path's share by the Rice factor."""
        direct: Floats = np.zeros(len(scene.times))
        shadowing_db = direct
        if self.large_scale and self._needs_large_scale:
            parameters = self.large_scale.at(scene.tx_site, scene.rx_site)
            shadowing_db = parameters[SF]
            direct = direct_share(parameters[K]) if len(parameters) > K else direct
        return self.mean_gain.at(scene, shadowing_db), direct

    def _powers(self, scene: Scene) -> list[Floats]:
        """(T,) for each part."""
        gain, direct = self.environment_gain(scene)
        shares = {"direct": direct, "clusters": 1 - direct}
        powers = [shares[part.role] if part.power is None else part.power for part in self.parts]
        if self.scenario.gain == "normalized" and self.parts:
            pairs = zip(self.parts, powers, strict=True)
            gain = gain / sum(power * self._obstructed.get(part.role, 1) for part, power in pairs)
        return [gain * power for power in powers]

    def _environment(self, stream: Stream) -> list[Part]:
        scenario, setup, start = self.scenario, self.setup, self.movement.start
        environment, table = scenario.environment, scenario.table
        if environment.kind == "empty":
            return []
        if environment.kind == "free-space":
            return [Part(DirectPath(setup, start, stream.child(Topic.DIRECT_PATH)), "direct", 1.0)]
        if environment.kind == "awgn":
            return [Part(StaticPath(setup, stream.child(Topic.DIRECT_PATH)), "direct", 1.0)]
        if table and self.large_scale:
            own = stream.child(Topic.DRAWN_CLUSTERS)
            lives = environment_lives(scenario, setup.fade_length, own)
            nursery = DrawnClusters(setup, self.movement, self.large_scale, own)
            parts = [Part(Population(setup, self.movement, nursery, lives), "clusters", None)]
            if table.line_of_sight:
                parts.insert(
                    0,
                    Part(DirectPath(setup, start, stream.child(Topic.DIRECT_PATH)), "direct", None),
                )
            return parts

        rows = environment.profile
        direct = float(rows.powers[0]) * rows.has_direct
        own = stream.child(Topic.PROFILE)
        return [
            Part(
                ClusteredDelayLine(setup, self.movement, rows, role, own)
                if environment.kind == "cdl"
                else TappedDelayLine(setup, rows, role, own),
                role,
                power,
            )
            for role, power in (("direct", direct), ("clusters", 1 - direct))
            if power
        ]

    def _additions(self, stream: Stream, age: float) -> list[Part]:
        scenario, setup = self.scenario, self.setup
        parts = []
        if points := point_scatterers(setup, self.movement.start, age):
            fixed = FixedClusters(setup, points, scenario.wavefront, scenario.evolution.frozen)
            parts.append(Part(fixed, "scatterers", sum(point.power for point in points)))
        if given := scenario.clusters:
            own = stream.child(Topic.GIVEN_CLUSTERS)
            lives = (
                Lives(len(given), scenario.cluster_lifetime, own)
                if scenario.evolution.birth_death
                else None
            )
            population = Population(setup, self.movement, GivenClusters(setup, own), lives)
            parts.append(
                Part(
                    population, "clusters", sum(10 ** (cluster.power_db / 10) for cluster in given)
                )
            )
        return parts
