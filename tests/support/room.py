"""A box-shaped room whose paths are known exactly by the method of images, as a site file.

It uses nothing of the model, so that it can judge it.
"""

import itertools
from dataclasses import dataclass, field, replace

import numpy as np

import gbsm
from support import C

CARRIER = 3.5e9
WAVELENGTH = C / CARRIER
SIZE = np.array([24.0, 10.0, 4.0])
ACCESS_POINT = np.array([2.0, 3.1, 3.2])
OFFSETS = np.linspace(-50e6, 50e6, 21)  # Hz from the carrier


@dataclass(frozen=True)
class TruePaths:
    """At one place of each terminal."""

    lengths: np.ndarray  # (P,)
    departures: np.ndarray  # (P, 3) unit vectors from tx
    arrivals: np.ndarray  # (P, 3) from rx
    dyads: np.ndarray  # (P, 3, 3) from the field that is sent to the one that arrives

    def only(self, chosen):
        return TruePaths(*(each[chosen] for each in vars(self).values()))

    def __add__(self, other):
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return TruePaths(*map(np.concatenate, pairs))

    def matrices(self):
        """(P, 2, 2) between the theta and phi of each end."""
        return np.einsum("api,pij,bpj->pab", axes(self.arrivals), self.dyads, axes(self.departures))

    def response(self, gains=None, carrier=CARRIER):
        gains = self.matrices()[:, 0, 0] if gains is None else gains
        return np.exp(-2j * np.pi * np.outer(carrier + OFFSETS, self.lengths / C)) @ gains


@dataclass(frozen=True)
class Room:
    """Each bounce is that of a metal wall, times 0.6. `turn` tilts the whole room."""

    bounces: int = 2
    turn: np.ndarray = field(default_factory=lambda: np.eye(3))

    def __call__(self, tx, rx):
        cells = itertools.product(range(-self.bounces, self.bounces + 1), repeat=3)
        cells = np.array([cell for cell in cells if np.abs(cell).sum() <= self.bounces])
        signs = 1 - 2 * (cells % 2)
        images = SIZE * (cells + cells % 2) + signs * (tx @ self.turn)
        legs = images - rx @ self.turn
        lengths = np.linalg.norm(legs, axis=1)
        units = legs / lengths[:, None]
        gains = (-0.6) ** np.abs(cells).sum(axis=1) * WAVELENGTH / (4 * np.pi * lengths)
        dyads = np.einsum("p,ik,pk,jk->pij", gains, self.turn, signs, self.turn)
        return TruePaths(lengths, -signs * units @ self.turn.T, units @ self.turn.T, dyads)


def round_an_edge(tx, rx, edge=(12.0, 8.0)):
    """The shortest path by way of a vertical edge, whose wave is no sphere."""
    first, last = (np.hypot(*(end[:2] - edge)) for end in (tx, rx))
    point = np.array([*edge, tx[2] + (rx[2] - tx[2]) * first / (first + last)])
    a, b = np.linalg.norm(point - tx), np.linalg.norm(point - rx)
    departure, arrival = (point - tx)[None] / a, (point - rx)[None] / b
    dyad = np.einsum("pi,pj->pij", axes(arrival)[0], axes(departure)[0])
    gain = 1e-3 / np.sqrt(a * b * (a + b))
    return TruePaths(np.array([a + b]), departure, arrival, gain * dyad)


def shadowed(tx, rx):
    """The room, with no direct path beyond x = 12.5 m."""
    paths = Room()(tx, rx)
    return paths.only(paths.lengths > paths.lengths.min()) if rx[0] > 12.5 else paths


def silent(paths):
    return replace(paths, dyads=0 * paths.dyads)


def angles(units):
    return np.arctan2(units[:, 1], units[:, 0]), np.arcsin(units[:, 2])


def axes(units):
    """(2, P, 3) theta and phi."""
    azimuth, _ = angles(units)
    phi = np.column_stack([-np.sin(azimuth), np.cos(azimuth), 0 * azimuth])
    return np.array([np.cross(phi, units), phi])


def walk(step=1.0):
    """Along the room, a little askew."""
    x = np.arange(4, 22.01, step)
    return np.column_stack([x, 5 + 0.05 * x, np.full(len(x), 1.5)])


def floor(step=1.0):
    x, y = np.meshgrid(np.arange(8, 16.01, step), np.arange(2, 7.01, step))
    return np.column_stack([x.ravel(), y.ravel(), np.full(x.size, 1.5)])


def write(path, rx, tx=ACCESS_POINT, times=None, tracer=None, polarized=True):
    """The paths come in a new order in each record, as a tracer's do. By default the records are
    half a second apart."""
    tx, rng = np.broadcast_to(tx, np.shape(rx)), np.random.default_rng(0)
    records = [(tracer or Room())(*ends) for ends in zip(tx, rx, strict=True)]
    shape = len(records), max(len(each.lengths) for each in records) + 2
    delays, degrees = np.full(shape, np.nan), np.zeros((4, *shape))
    gains = np.zeros((*shape, 2, 2), complex)
    for row, paths in enumerate(records):
        columns = rng.permutation(shape[1])[: len(paths.lengths)]
        delays[row, columns], gains[row, columns] = paths.lengths / C, paths.matrices()
        degrees[:, row, columns] = np.degrees([*angles(paths.departures), *angles(paths.arrivals)])
    gbsm.write_site(
        path,
        carrier_frequency=CARRIER,
        times=np.arange(len(rx)) / 2 if times is None else times + np.zeros(len(rx)),
        tx_positions=tx,
        rx_positions=rx,
        delays=delays,
        gains=gains if polarized else gains[..., 0, 0],
        departure_azimuths=degrees[0],
        departure_elevations=degrees[1],
        arrival_azimuths=degrees[2],
        arrival_elevations=degrees[3],
        gains_have_carrier_phase=False,
    )
    return path


def playing(path, environment=None, **keys):
    """The scenario whose response is the plain sum over the file's paths."""
    recorded = {"name": "recorded", "file": str(path)} | (environment or {})
    return {"environment": recorded, "gain": "path-loss", "delay": "absolute"} | keys
