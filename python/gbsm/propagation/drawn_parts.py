"""The direct path and the clusters of an environment that is drawn from a standard's table."""

from gbsm.common.randomness import Topic
from gbsm.propagation.direct_path import DirectPath
from gbsm.propagation.mixture import Part
from gbsm.propagation.source import PathSource, SourceContext
from gbsm.propagation.stochastic.birth_death import environment_lives
from gbsm.propagation.stochastic.drawn_clusters import DrawnClusters
from gbsm.propagation.stochastic.large_scale import LargeScale
from gbsm.propagation.stochastic.population import Population
from gbsm.propagation.stochastic.shared_clusters import SharedClusters
from gbsm.standards.environments import EnvironmentTable


def drawn_parts(context: SourceContext, table: EnvironmentTable) -> tuple[LargeScale, list[Part]]:
    """The link's large-scale parameters, and the parts that follow them.

    With spatial consistency they belong to the world, and otherwise to this link alone.
    """
    config, movement = context.config, context.movement
    scenario, environment = config.scenario, config.scenario.environment
    stream = context.link_stream.child(Topic.PATHS, context.generation)
    clusters: PathSource
    if scenario.is_spatially_consistent:
        shared = context.world_stream.named(table.name)
        fields = shared.child(Topic.LARGE_SCALE)
        large_scale = LargeScale(table, environment, fields, is_symmetric=True)
        clusters = SharedClusters(config, movement, large_scale, shared.child(Topic.DRAWN_CLUSTERS))
    else:
        large_scale = LargeScale(table, environment, context.link_stream.child(Topic.LARGE_SCALE))
        own = stream.child(Topic.DRAWN_CLUSTERS)
        lives = environment_lives(scenario, config.fade_length, own)
        clusters = Population(config, movement, DrawnClusters(config, large_scale, own), lives)

    parts = [Part(clusters, "clusters", None)]
    if table.line_of_sight:
        direct = DirectPath(config, movement.start, stream.child(Topic.DIRECT_PATH))
        parts.insert(0, Part(direct, "direct", None))
    return large_scale, parts
