"""Builds the source of paths that a scenario describes."""

from dataclasses import replace

from gbsm.common.constants import SPEED_OF_LIGHT
from gbsm.common.randomness import RandomStream, Topic
from gbsm.propagation import ids
from gbsm.propagation.by_elevation import ClutterLoss
from gbsm.propagation.direct_path import DirectPath
from gbsm.propagation.drawn_parts import drawn_parts
from gbsm.propagation.mean_gain import OutdoorLoss
from gbsm.propagation.mixture import Mixture, Part, State
from gbsm.propagation.profiles.awgn import StaticPath
from gbsm.propagation.profiles.cdl import ClusteredDelayLine
from gbsm.propagation.profiles.line_of_sight import LineOfSightResponses
from gbsm.propagation.profiles.tdl import TappedDelayLine
from gbsm.propagation.recorded.mismatches import warn_of_carrier
from gbsm.propagation.recorded.responses import RecordedResponses
from gbsm.propagation.recorded.site_paths import SitePaths
from gbsm.propagation.scene import LinkConfig, Movement
from gbsm.propagation.source import PathSource, SourceContext
from gbsm.propagation.stochastic.birth_death import BirthDeathProcess
from gbsm.propagation.stochastic.fixed_clusters import FixedClusters
from gbsm.propagation.stochastic.given_clusters import GivenClusters, point_scatterers
from gbsm.propagation.stochastic.population import Population
from gbsm.propagation.surroundings import Surroundings
from gbsm.scenario.link_checks import follows_line_of_sight


def scenario_source(context: SourceContext) -> PathSource:
    """The scenario's environment with its own scatterers and clusters. It is a `SourceFactory`.

    All generations of a link share their large-scale parameters, and nothing else that is random.
    """
    config, movement = context.config, context.movement
    scenario, carrier = config.scenario, SPEED_OF_LIGHT / config.wavelength
    warn_of_carrier(config)
    if responses := scenario.environment.responses:
        return RecordedResponses(context, responses)
    own = context.link_stream.child(Topic.PATHS, context.generation)
    of_places = context.world_stream if scenario.is_spatially_consistent else context.link_stream
    surroundings = Surroundings(scenario, carrier, of_places.child(Topic.SURROUNDINGS))

    given = _given_parts(config, movement, own, context.age)
    if scenario.environment.site_file:
        site = SitePaths(context)
        recorded = Part(site, "recorded", 1.0)
        return Mixture(config, [recorded, *given], [State(site, None)], surroundings)

    parts, states = [], []
    for index, state_context in enumerate(_state_contexts(context)):
        in_state, large_scale = state_context.config.scenario, None
        if table := in_state.table:
            large_scale, of_state = drawn_parts(state_context, table)
        else:
            stream = state_context.link_stream.child(Topic.PATHS, context.generation)
            of_state = _fixed_parts(state_context.config, movement, stream)
        is_first_of_two = index == 0 and scenario.environment.has_two_states
        for part in of_state:
            offset = ids.LOS_STATE if is_first_of_two and part.role == "clusters" else 0
            parts.append(replace(part, state=index, id_offset=offset))
        if in_state.environment.is_ntn and in_state.environment.state:
            loss = ClutterLoss(in_state.environment, carrier, of_places.child(Topic.LARGE_SCALE))
            states.append(State(loss, None, loss.shadowing_db))
        else:
            states.append(State(OutdoorLoss(in_state, carrier, surroundings), large_scale))
    return Mixture(config, parts + given, states, surroundings)


def _state_contexts(context: SourceContext) -> list[SourceContext]:
    """A context for LOS and one for NLOS if the place decides the state, or else the link's own."""
    if len(context.config.scenario.state_scenarios) == 1:
        return [context]
    los, nlos = context.config.in_each_state()
    los_stream = context.link_stream.child(Topic.LOS_STATE)
    return [replace(context, config=los, link_stream=los_stream), replace(context, config=nlos)]


def _fixed_parts(config: LinkConfig, movement: Movement, stream: RandomStream) -> list[Part]:
    """The parts of an environment that draws no clusters: free space, AWGN or a profile."""
    environment = config.scenario.environment
    if environment.kind == "empty":
        return []
    if environment.kind == "free-space":
        direct = DirectPath(config, movement.start, stream.child(Topic.DIRECT_PATH))
        return [Part(direct, "direct", 1.0)]
    if environment.kind == "awgn":
        return [Part(StaticPath(config, stream.child(Topic.DIRECT_PATH)), "direct", 1.0)]

    profile, own = environment.profile, stream.child(Topic.PROFILE)
    specular = float(profile.powers[0]) if profile.has_direct else 0.0
    antennas = LineOfSightResponses(config) if follows_line_of_sight(config.scenario) else None
    parts = []
    for role, power in (("direct", specular), ("clusters", 1 - specular)):
        if power and environment.kind == "cdl":
            parts.append(
                Part(ClusteredDelayLine(config, movement, profile, role, own), role, power)
            )
        elif power:
            taps = TappedDelayLine(config, movement, profile, role, own, antennas)
            parts.append(Part(taps, role, power))
    return parts


def _given_parts(
    config: LinkConfig, movement: Movement, stream: RandomStream, age: float
) -> list[Part]:
    """The point scatterers and the clusters that the scenario lists."""
    scenario, parts = config.scenario, []
    if points := point_scatterers(config, movement.start, age):
        fixed = FixedClusters(config, points, scenario.wavefront, scenario.evolution.frozen)
        parts.append(Part(fixed, "scatterers", sum(point.power for point in points)))
    if given := scenario.clusters:
        own, lives = stream.child(Topic.GIVEN_CLUSTERS), None
        if scenario.evolution.birth_death:
            lives = BirthDeathProcess(len(given), scenario.cluster_lifetime, own)
        population = Population(config, movement, GivenClusters(config, own), lives)
        power = sum(10 ** (cluster.power_db / 10) for cluster in given)
        parts.append(Part(population, "clusters", power))
    return parts
