"""A link: the radio channel between two nodes, as commands have left it."""

import logging
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from gbsm.common.arrays import Complexes, Floats, listed
from gbsm.common.bundle import Bundle
from gbsm.common.constants import SPEED_OF_LIGHT
from gbsm.common.randomness import RandomStream
from gbsm.geometry.ramp import Ramp, cross_fade
from gbsm.geometry.vectors import length
from gbsm.propagation import ids
from gbsm.propagation.scene import LinkConfig, LinkEnd, Movement, Scene
from gbsm.propagation.source import PathSource, SourceContext, SourceFactory
from gbsm.propagation.stochastic.cluster import TwinCluster
from gbsm.propagation.stochastic.sub_clusters import path_ids
from gbsm.scenario import Scenario
from gbsm.scenario.orbit import Compensation

# With this many realisations in use at once, the next cross-fade is a quick one that ends them all.
_MOST_REALISATIONS = 4
_QUICK_FADE = 0.01  # s
_ROUNDING = 1e-3  # m

Ends = tuple[LinkEnd, LinkEnd]


@dataclass(frozen=True)
class LinkRecipe:
    """What a link keeps, whichever scenario is loaded into it."""

    make_source: SourceFactory
    link_stream: RandomStream
    world_stream: RandomStream
    tick_rate: float  # of its births, in Hz
    carrier_ratio: float = 1.0  # its carrier over the scenario's
    is_active: bool = True  # false if no receiver needs it, so that it has no paths


@dataclass(frozen=True, eq=False)
class Realisation:
    """One draw of a link's paths. A jump or a new scenario cross-fades to another."""

    config: LinkConfig
    movement: Movement
    source: PathSource
    generation: int  # how many came before it
    first_id: int  # added to its paths' ids
    loss_db: float
    arrival: Ramp  # from 0 to 1, as it takes over from all that came before it
    correlation: float = 0.0  # with the one before it, where that is positive

    def shares(self, times: Floats) -> tuple[Floats | float, Floats | float]:
        """Its own amplitude and that of all that came before it, which keep the power level."""
        own, earlier = cross_fade(self.arrival.at(times))
        if not self.correlation:
            return own, earlier
        total = np.sqrt(1 + 2 * self.correlation * own * earlier)
        return own / total, earlier / total

    def correlation_with(self, other: "Realisation") -> float:
        """The correlation of two realisations in the middle of the cross-fade, or 0 if unrelated.

        With spatial consistency, a new scenario or a tiny jump may give much the same channel.
        """
        times = np.array([(self.arrival.start + self.arrival.stop) / 2])
        own, its = self.movement.scene(times), other.movement.scene(times)
        apart = np.abs([own.tx_site - its.tx_site, own.rx_site - its.rx_site]).max()
        if apart > self.config.wavelength:
            return 0.0
        new, old = _gains_by_id(self.source.bundles(own)), _gains_by_id(other.source.bundles(its))
        common = sum(np.vdot(new[path], old[path]).real for path in new if path in old)
        norms = [np.linalg.norm(list(gains.values())) for gains in (new, old)]
        return float(common / (norms[0] * norms[1])) if common > 0 else 0.0

    def bundles(self, times: Floats, level: Floats, direct_level: Floats | float) -> list[Bundle]:
        """The paths, with amplitudes times `level`, and the direct one's times `direct_level`."""
        scene, bundles = self.movement.scene(times), []
        level = level * 10 ** (-self.loss_db / 20) * scene.above_horizon
        reference = self._reference_distance(scene)
        is_absolute = self.config.scenario.delay == "absolute"
        direct_delays = self.direct_delays(scene)[:, None] if is_absolute else None
        for bundle in self.source.bundles(scene):
            if reference is not None:
                advance = reference[:, None, None] / self.config.wavelength
                bundle = replace(bundle, cycles=bundle.cycles + advance)
            amplitudes, delays = bundle.amplitudes * level[:, None], bundle.delays
            if np.any(direct_level != 1):
                amplitudes[:, bundle.ids == ids.DIRECT] *= np.reshape(direct_level, (-1, 1))
            if direct_delays is not None:
                delays = delays + direct_delays
            own_ids = bundle.ids + self.first_id
            bundles.append(replace(bundle, ids=own_ids, delays=delays, amplitudes=amplitudes))
        return bundles

    def direct_delays(self, scene: Scene) -> Floats:
        """The direct path's delay (T,) in seconds, less what a satellite compensates."""
        compensation = self.config.scenario.compensation
        if compensation is None:
            return scene.distance / SPEED_OF_LIGHT
        satellite = scene.tx_site if scene.tx.earth else scene.rx_site
        left = scene.distance - _distance_from(compensation, satellite) + compensation.radius
        if left.min() < -_ROUNDING:
            _warn_of_leaving(compensation)
        return np.maximum(left, 0) / SPEED_OF_LIGHT

    def _reference_distance(self, scene: Scene) -> Floats | None:
        """The metres (T,) from a satellite to any point whose Doppler shift it takes out."""
        if compensation := self.config.scenario.compensation:
            return _distance_from(compensation, (scene.tx if scene.tx.earth else scene.rx).position)
        return None

    def steered(self, ends: Ends, time: float) -> "Realisation":
        movement = self.movement.steered(ends, time)
        return replace(self, movement=movement, source=self.source.steered(movement))


@dataclass(frozen=True, eq=False)
class Link:
    """The paths between two nodes at one carrier, with the gains that commands have set.

    It is immutable: a command gives a new link, which holds from the command's time on. Its
    scenario has two terminals, and its paths run from `tx` to `rx`.
    """

    recipe: LinkRecipe
    scenario: Scenario
    loss_db: float = 0.0
    loaded_at: float = 0.0  # s
    realisations: tuple[Realisation, ...] = ()  # the newest last; the others are fading out
    gain_db: Ramp = Ramp(0.0)
    blockage_db: Ramp = Ramp(0.0)
    mix: Ramp = Ramp(1.0)  # 0 is bypass

    @property
    def newest(self) -> Realisation:
        return self.realisations[-1]

    @property
    def carrier_frequency(self) -> float:
        return self.scenario.carrier_frequency * self.recipe.carrier_ratio

    def bundles(self, times: Floats, amplitude: Floats | float = 1.0) -> list[Bundle]:
        """The paths at rising instants, times an amplitude. Bypass is not among them."""
        level = amplitude * cross_fade(self.mix.at(times))[0] * 10 ** (self.gain_db.at(times) / 20)
        levels = level + np.zeros(len(times))
        direct_level = 10 ** (-self.blockage_db.at(times) / 20)
        bundles: list[Bundle] = []
        for realisation in reversed(self.realisations):
            if not levels.any():
                break
            own, earlier = realisation.shares(times)
            bundles += realisation.bundles(times, levels * own, direct_level)
            levels = levels * earlier
        return bundles

    def warn_if_unreliable(self, times: Floats) -> None:
        """Let its source warn about some times that are in use, and not merely looked ahead to."""
        if self.realisations:
            self.newest.source.warn_if_unreliable(self.newest.movement, times)

    def scene(self, time: float) -> Scene:
        return self.newest.movement.scene(np.array([time]))

    def mean_gain(self, time: float, with_shadowing: bool = False) -> float:
        """The mean power gain between isotropic elements, without `gain_db` or blockage."""
        gain = self.newest.source.mean_gain(self.scene(time), with_shadowing)
        return float(gain[0]) * 10 ** (-self.loss_db / 10)

    def direct_delay(self, time: float) -> float:
        """The seconds that `delay: absolute` adds to every path, or zero if it adds none."""
        if not self.scenario.adds_direct_delay:
            return 0.0
        return float(self.newest.direct_delays(self.scene(time))[0])

    def visibility(self, time: float) -> float:
        """The amplitude that the horizon leaves, which is 1 unless a satellite has set."""
        return float(np.ravel(self.scene(time).above_horizon)[0])

    def los_share(self, time: float) -> float | None:
        """One in the state LOS and zero in NLOS, or None if its environment has no such states."""
        share = self.newest.source.los_share(self.scene(time))
        return None if share is None else float(share[0])

    def is_bypassed(self, time: float) -> bool:
        """Whether it has no paths of its own from this time on."""
        return self.mix.target == 0 and time >= self.mix.stop

    def clusters(self, time: float) -> list[TwinCluster]:
        """The living clusters and point scatterers."""
        return list(self.newest.source.clusters(self.scene(time)))

    def cluster_positions(self, time: float) -> dict[int, list[list[float]]]:
        """The centres of the first and last bounce, by the path's id."""
        first_id, others = self.newest.first_id, self.newest.source.bounces(self.scene(time))
        return {path + first_id: listed(points) for path, points in others.items()} | {
            path + first_id: [
                listed(bounce.points[:, 0] + bounce.velocity * (time - cluster.born_at))
                for bounce in (cluster.first_bounce, cluster.last_bounce)
            ]
            for cluster in self.clusters(time)
            if cluster.has_place
            for path in path_ids(cluster)
        }

    def loaded(
        self, scenario: Scenario, loss_db: float, ends: Ends, time: float, fade: float
    ) -> "Link":
        """The link that cross-fades to a scenario and its gain, over `fade` seconds."""
        gain_db = self.gain_db.towards(scenario.gain_db, time, fade)
        link = replace(self, scenario=scenario, loss_db=loss_db, loaded_at=time, gain_db=gain_db)
        if not self.recipe.is_active:
            return link
        return link._drawn_anew(LinkConfig.of(scenario, link.carrier_frequency), ends, time, fade)

    def jumped(self, ends: Ends, time: float, fade: float) -> "Link":
        """The link that cross-fades to new clusters, around ends that are somewhere else."""
        if not self.recipe.is_active:
            return self
        return self._drawn_anew(self.newest.config, ends, time, fade)

    def steered(self, ends: Ends, time: float) -> "Link":
        """The link whose ends move, turn or beam otherwise from that time on.

        Realisations that are fading out keep their own motion, and share the beams if they have the
        same arrays.
        """
        realisations = []
        for each in self._in_use(time):
            old = each.movement.tx, each.movement.rx
            if each is self.newest:
                each = each.steered(ends, time)
            elif each.config is self.newest.config:
                tx, rx = (replace(own, beams=new.beams) for own, new in zip(old, ends, strict=True))
                each = each.steered((tx, rx), time)
            realisations.append(each)
        return replace(self, realisations=tuple(realisations))

    def _in_use(self, time: float) -> tuple[Realisation, ...]:
        """The realisations that have not faded out by that time."""
        arrived = [i for i, each in enumerate(self.realisations) if each.arrival.stop <= time]
        return self.realisations[max(arrived, default=0) :]

    def _drawn_anew(self, config: LinkConfig, ends: Ends, time: float, fade: float) -> "Link":
        earlier, generation = self._in_use(time), 0
        if earlier and earlier[-1].arrival.start == time:
            # No sample has passed through the newest realisation, so this one takes its place.
            earlier, generation = earlier[:-1], earlier[-1].generation
        elif earlier:
            generation = earlier[-1].generation + 1
        if not earlier:
            fade = 0.0
        elif len(earlier) >= _MOST_REALISATIONS:
            fade = min(fade, _QUICK_FADE)

        recipe = self.recipe
        movement = Movement(config.scenario, ends, time, recipe.tick_rate)
        streams, age = (recipe.link_stream, recipe.world_stream), time - self.loaded_at
        source = recipe.make_source(SourceContext(config, movement, *streams, generation, age))
        arrival = Ramp(1.0, 0.0, time, time + fade)
        first_id = ids.first_of(generation)
        scenario = config.scenario
        belongs_to_places = scenario.is_spatially_consistent or scenario.environment.file
        if belongs_to_places:
            # A place keeps its ids, so it is the paths that fade out which get new ones.
            earlier = tuple(replace(old, first_id=old.first_id or first_id) for old in earlier)
            first_id = 0
        newest = Realisation(config, movement, source, generation, first_id, self.loss_db, arrival)
        if fade and belongs_to_places:
            newest = replace(newest, correlation=newest.correlation_with(earlier[-1]))
        return replace(self, realisations=(*earlier, newest))


def _distance_from(compensation: Compensation, satellite: Floats) -> Floats:
    return length(satellite - np.array(compensation.position)[:, None])


@cache
def _warn_of_leaving(compensation: Compensation) -> None:
    logging.getLogger("gbsm").warning(
        "a terminal has left the %g m around the point whose delay its satellite compensates. Its "
        "own delay would be negative, and is held at zero; give a larger orbit.compensation.radius",
        compensation.radius,
    )


def _gains_by_id(bundles: list[Bundle]) -> dict[int, Complexes]:
    """Each path's gains (rx ports, tx ports) at the bundles' first instant."""
    return {
        path: gains
        for bundle in bundles
        for path, gains in zip(
            listed(bundle.ids), bundle.gains()[0].transpose(2, 0, 1), strict=True
        )
    }
