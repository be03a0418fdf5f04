"""The direct path and the clusters of an environment that is drawn from a standard's table."""

from gbsm.common.randomness import Topic
from gbsm.propagation.direct_path import DirectPath
from gbsm.propagation.mixture import Part
from gbsm.propagation.source import SourceContext
from gbsm.propagation.stochastic.birth_death import environment_lives
from gbsm.propagation.stochastic.drawn_clusters import DrawnClusters
from gbsm.propagation.stochastic.large_scale import LargeScale
from gbsm.propagation.stochastic.population import Population
from gbsm.standards.environments import EnvironmentTable


def drawn_parts(context: SourceContext, table: EnvironmentTable) -> tuple[LargeScale, list[Part]]:
    """The link's large-scale parameters, and the parts that follow them."""
    config, movement = context.config, context.movement
    scenario = config.scenario
    stream = context.link_stream.child(Topic.PATHS, context.generation)
    fields = context.link_stream.child(Topic.LARGE_SCALE)
    large_scale = LargeScale(table, scenario.environment, fields)
    parts = []
    if table.line_of_sight:
        direct = DirectPath(config, movement.start, stream.child(Topic.DIRECT_PATH))
        parts.append(Part(direct, "direct", None))
    own = stream.child(Topic.DRAWN_CLUSTERS)
    lives = environment_lives(scenario, config.fade_length, own)
    population = Population(config, movement, DrawnClusters(config, large_scale, own), lives)
    return large_scale, [*parts, Part(population, "clusters", None)]
