"""The networks of TR 38.901's calibration (clause 7.8), and what their users receive."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from gbsm.analysis.figures import decibels
from gbsm.analysis.spreading import spreads_now
from gbsm.common.arrays import Floats, Integers
from gbsm.geometry.vectors import direction
from gbsm.propagation.link import Link
from gbsm.runtime.plan import network_plan
from gbsm.runtime.world import World
from gbsm.scenario import Scenario, load_scenario
from gbsm.validation import probe

SECTOR_AZIMUTHS = (30, 150, 270)
_ROOM = (120.0, 50.0)  # m
_FLOOR_HEIGHT = 3.0  # m


@dataclass(frozen=True)
class Deployment:
    """One of the standard's layouts (Tables 7.2-1 and 7.2-2), in metres and degrees."""

    site: str
    label: str
    spacing: float  # between masts
    mast_height: float
    nearest: float  # from a mast to a user, along the ground
    downtilt: float
    antenna: tuple[int, int] = (10, 1)  # the rows and columns of the elements of a sector's port

    @property
    def masts(self) -> Floats:
        """(3, masts): two rows of six in the office, and otherwise two rings about one."""
        if self.site == "inh":
            x, y = np.meshgrid(np.arange(6) - 2.5, [-0.5, 0.5])
            ground = np.array([x.ravel(), y.ravel()])
        else:
            steps = [(i, j) for i in range(-2, 3) for j in range(-2, 3) if abs(i + j) <= 2]
            ground = direction(np.radians([30, 90]), 0.0)[:2] @ np.array(steps).T
        return np.vstack([self.spacing * ground, np.full(ground.shape[1], self.mast_height)])

    @property
    def user_shares(self) -> dict[str, float]:
        """The share of the users who are `inside` each kind of building."""
        if self.site == "inh":
            return {"none": 1.0}
        return {"none": 0.2, "building": 0.4, "high-loss-building": 0.4}

    def scenario(self, ghz: float) -> dict[str, Any]:
        """The network, with three sectors on each mast and one UE of each kind."""
        array = {
            "type": "upa",
            "rows": self.antenna[0],
            "columns": self.antenna[1],
            "element": "sector",
            "beams": [{"azimuth": 0, "elevation": -self.downtilt}],
        }
        sectors = {
            _sector_name(mast, azimuth): {
                "role": "base",
                "position": position,
                "orientation": {"azimuth": azimuth},
                "array": array,
            }
            for mast, position in enumerate(self.masts.T.tolist())
            for azimuth in SECTOR_AZIMUTHS
        }
        users = {_user_name(inside): {"inside": inside} for inside in self.user_shares}
        return self.with_nodes(ghz, sectors | users)

    def with_nodes(self, ghz: float, nodes: dict[str, Any]) -> dict[str, Any]:
        """The scenario of any nodes in this deployment's world."""
        keys = {"carrier_frequency": 1e9 * ghz, "environment": f"3gpp/{self.site}"}
        return keys | {"gain": "path-loss", "nodes": nodes}

    def draw_places(self, inside: str, count: int, rng: np.random.Generator) -> Floats:
        """(3, count), spread evenly over the office or over the middle mast's hexagon.

        The standard spreads users over all 19 masts and wraps the layout around, so that each has
        two rings of masts about the nearest. That is what the users of the middle one have.
        """
        if self.site == "inh":
            ground = rng.uniform(-0.5, 0.5, (2, count)) * np.array(_ROOM)[:, None]
            return np.vstack([ground, np.ones(count)])
        ground, neighbours = np.zeros((2, 0)), direction(np.radians([30, 90, 150]), 0.0)[:2].T
        while ground.shape[1] < count:
            tried = rng.uniform(-self.spacing, self.spacing, (2, 5 * count))
            is_in_cell = np.abs(neighbours @ tried).max(axis=0) <= self.spacing / 2
            ground = np.hstack([ground, tried[:, is_in_cell & (np.hypot(*tried) >= self.nearest)]])
        floors = np.zeros(count)
        if inside != "none":  # any floor of a building that has four to eight
            floors = rng.integers(rng.integers(4, 9, count)).astype(float)
        return np.vstack([ground[:, :count], 1.5 + _FLOOR_HEIGHT * floors])


DEPLOYMENTS = (
    Deployment("umi", "UMi", 200, 10, 10, 12),
    Deployment("uma", "UMa", 500, 25, 35, 12),
    Deployment("inh", "Office", 20, 3, 0, 20),
)


@dataclass(frozen=True)
class ServedUser:
    """A user and the mast of the strongest sector, at their places in the world of one seed."""

    seed: int
    inside: str
    position: list[float]
    mast: list[float]


@dataclass(frozen=True, eq=False)
class Users:
    """Some users of one world, in a random order. Their figures leave out fast fading."""

    coupling_gains: Floats  # dB, from the strongest sector
    sirs: Floats  # dB, of that sector over all the others
    served: list[ServedUser]


def drop_users(deployment: Deployment, ghz: float, count: int, seed: int) -> Users:
    """Put the network's UEs at that many places in all, and find what each receives there.

    For each place the whole network is moved to another part of the world, so that the users have
    independent surroundings.
    """
    world, rng = World(network_plan(_loaded(deployment, ghz), seed), 1.0), _generator(seed)
    gains, users = [], []
    for inside, share in deployment.user_shares.items():
        places = deployment.draw_places(inside, round(share * count), rng)
        shifts = probe.far_apart(places.shape[1], rng)
        gains.append(_sector_gains(world, deployment, inside, places, shifts))
        serving: Integers = gains[-1].argmax(axis=0) // len(SECTOR_AZIMUTHS)
        ends = (places + shifts).T.tolist(), (deployment.masts[:, serving] + shifts).T.tolist()
        users += [ServedUser(seed, inside, *pair) for pair in zip(*ends, strict=True)]
    order = rng.permutation(len(users))
    ranked = np.sort(np.hstack(gains), axis=0)[:, order]
    best, others = ranked[-1], ranked[:-1].sum(axis=0)
    return Users(decibels(best), decibels(best / others), [users[index] for index in order])


def serving_spreads(deployment: Deployment, ghz: float, user: ServedUser) -> list[float]:
    """The five spreads of a user's strongest link, in seconds and degrees, without antennas.

    A place keeps its channel, so a network of those two nodes alone has that very link.
    """
    nodes = {
        "mast": {"role": "base", "position": user.mast},
        "ue": {"position": user.position, "inside": user.inside},
    }
    plan = network_plan(load_scenario(deployment.with_nodes(ghz, nodes)), user.seed)
    return spreads_now(World(plan, 1.0).direction("mast", "ue"), 0.0)[:5]


def _sector_gains(
    world: World, deployment: Deployment, inside: str, places: Floats, shifts: Floats
) -> Floats:
    """The power gains (sectors, places). The sectors of a mast differ only in their antennas."""
    gains = []
    for mast, position in enumerate(deployment.masts.T):
        legs = places - position[:, None]
        links = [
            world.direction(_sector_name(mast, azimuth), _user_name(inside)).link
            for azimuth in SECTOR_AZIMUTHS
        ]
        scene = probe.scene_at(links[0], position[:, None] + shifts, places + shifts)
        path_gain = links[0].newest.source.mean_gain(scene, with_shadowing=True)
        gains += [path_gain * _antenna_gain(link, legs) for link in links]
    return np.array(gains)


def _antenna_gain(link: Link, legs: Floats) -> Floats:
    """The power gain of a sector's one port, towards vectors (3, places)."""
    scene = link.scene(0.0)
    (elements,) = link.newest.config.tx.response(scene.tx, legs[:, None, :, None], "plane")
    return np.abs(scene.tx_beams.combine(elements, scene.times).ravel()).astype(float) ** 2


@functools.cache
def _loaded(deployment: Deployment, ghz: float) -> Scenario:
    return load_scenario(deployment.scenario(ghz))


def _generator(seed: int) -> np.random.Generator:
    return np.random.default_rng([seed, 38901])


def _sector_name(mast: int, azimuth: int) -> str:
    return f"mast{mast}-{azimuth}"


def _user_name(inside: str) -> str:
    return f"ue-{inside}"
