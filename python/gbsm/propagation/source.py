"""The protocol of a source of paths."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.common.bundle import Bundle
from gbsm.common.randomness import RandomStream
from gbsm.propagation.scene import LinkConfig, Movement, Scene
from gbsm.propagation.stochastic.cluster import TwinCluster


class PathSource(Protocol):
    """Whatever gives the paths between two nodes, such as drawn clusters or a standard's profile.

    A source is a function of time. It may cache its results, but an answer must not depend on what
    was asked before, since receivers ask for different times in any order.

    A class that derives from this needs only `bundles`.
    """

    # About how long the paths' powers stay close to one polynomial, in seconds.
    smooth_time: float = math.inf

    def bundles(self, scene: Scene) -> list[Bundle]:
        """The paths from `tx` to `rx` at the scene's instants, with delays after the direct one."""

    def mean_gain(self, scene: Scene, with_shadowing: bool) -> Floats:
        """(T,) The paths' mean total power between isotropic elements, to which an SNR refers."""
        return np.ones(len(scene.times))

    def los_share(self, scene: Scene) -> Floats | None:
        """(T,) One in the state LOS and zero in NLOS, or None if it has no such states."""
        return None

    def steered(self, movement: Movement) -> "PathSource":
        """The source from `movement.since` on, when a command has changed how the nodes move."""
        return self

    def clusters(self, scene: Scene) -> Sequence[TwinCluster]:
        """The clusters behind the paths at the scene's instants, for maps and statistics."""
        return ()

    def bounces(self, scene: Scene) -> dict[int, Floats]:
        """The first and last bounce (2, 3) at one instant, by id, of paths that have no cluster."""
        return {}

    def warn_if_unreliable(self, movement: Movement, times: Floats) -> None:
        """Warn if the paths at some times cannot be relied on.

        It is called for times that are in use. `bundles` is also asked for times ahead, whose
        places a command may yet change.
        """
        return

    def corners(self, scene: Scene) -> Floats:
        """Times within the scene's at which the paths pass from one smooth law to another.

        Snapshots that end there fit at the first try. They are optional.
        """
        return np.zeros(0)

    def preparation(self, scene: Scene) -> list[Callable[[], object]]:
        """Calls that each do and cache a part of the work of `bundles`. They are optional."""
        return []


@dataclass(frozen=True, eq=False)
class SourceContext:
    """What a link's source is made from: at the start, and again after a jump or a new scenario."""

    config: LinkConfig
    movement: Movement
    link_stream: RandomStream  # of this link alone
    world_stream: RandomStream  # shared by all links, for what belongs to a place
    generation: int  # how many sources the link has had before
    age: float  # the seconds for which the scenario has run


SourceFactory = Callable[[SourceContext], PathSource]
