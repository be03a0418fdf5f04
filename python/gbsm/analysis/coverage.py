"""Coverage: what one node of a network would receive at each of many places."""

import math
from dataclasses import replace

import numpy as np

from gbsm.analysis.levels import Levels, Reception, expected_block_size, expected_power
from gbsm.common.arrays import Floats
from gbsm.geometry.platform import Pose
from gbsm.geometry.vectors import length
from gbsm.propagation.scene import Scene
from gbsm.runtime.direction import Direction


class Coverage:
    """The mean power from each sender that a node hears, with the node at each of some places.

    Everything else is as at time zero: the senders' places, and the way that all antennas face.
    Only a node that tracks another turns to it from each place.

    Attributes:
        places: (3, places) in metres.
        reception: the powers, noise and SINR at the places.
        servers: the indices of those senders that can serve the node: the bases, if it hears any.
        best: (places,) the index of the strongest of those.
    """

    def __init__(self, levels: Levels, node: str, places: Floats) -> None:
        self.node, self.places = node, places
        senders = levels.world.senders(node)
        self._directions = [levels.world.direction(name, node) for name in senders]
        powers = [_received(each, places) for each in self._directions]
        self.reception: Reception = levels.reception_of(node, powers)
        self.servers = servers_among(levels, senders)
        self.best = np.array(self.servers)[self.reception.powers[self.servers].argmax(axis=0)]

    def of_best(self, values: Floats) -> Floats:
        """(places,) The best server's value, from those of all senders (senders, places)."""
        return np.take_along_axis(values, self.best[None], axis=0)[0]

    def los_share(self) -> Floats:
        """(places,) One where the best server is in line of sight, and zero where it is not.

        It is NaN where its environment has no such states.
        """
        shares = np.full(len(self.best), np.nan)
        for index in np.unique(self.best):
            direction, served = self._directions[index], self.best == index
            scene = _scene_at(direction, self.places[:, served])
            if (own := direction.link.newest.source.los_share(scene)) is not None:
                shares[served] = own
        return shares


def servers_among(levels: Levels, senders: list[str]) -> list[int]:
    """The indices of the bases among some senders, or of all if none is a base."""
    nodes = levels.nodes
    bases = [index for index, name in enumerate(senders) if nodes[name].role == "base"]
    return bases or list(range(len(senders)))


def _received(direction: Direction, places: Floats) -> Floats:
    blocks = np.array_split(places, math.ceil(places.shape[1] / expected_block_size(direction)), 1)
    return np.concatenate([expected_power(direction, _scene_at(direction, own)) for own in blocks])


def _scene_at(direction: Direction, places: Floats) -> Scene:
    """The link at time zero, with its receiver at each of the places (3, T) in turn."""
    start, zeros = direction.link.scene(0.0), np.zeros(places.shape[1])
    tx_site, rx_site = start.tx_site + zeros, places
    if direction.is_reversed:
        tx_site, rx_site = places, start.rx_site + zeros
    attitudes = [lambda: start.tx.attitude + zeros, lambda: start.rx.attitude + zeros]
    if (receiver := direction.receiver.platform).target is not None:
        moved = replace(receiver, shift=receiver.shift + places - receiver.position(zeros[:1]))
        attitudes[0 if direction.is_reversed else 1] = lambda: moved.attitude(zeros)
    return replace(
        start,
        times=zeros,
        tx=Pose(tx_site, zeros, attitudes[0], start.tx.earth),
        rx=Pose(rx_site, zeros, attitudes[1], start.rx.earth),
        odometer=zeros,
        tx_site=tx_site,
        rx_site=rx_site,
        distance=length(rx_site - tx_site),
    )
