"""Delay and angle spreads, worked out from where the scatterers are."""

import numpy as np

from gbsm.propagation.ids import cluster_of
from support import clusters_in


def rms(values, powers):
    weights = powers / powers.sum()
    return np.sqrt(weights @ (values - weights @ values) ** 2)


def angle_spread(angles, powers):
    """In degrees: the rms of the angles about their circular mean, wrapped to half a turn."""
    mean = np.angle(powers @ np.exp(1j * angles))
    return np.degrees(np.sqrt(powers @ np.angle(np.exp(1j * (angles - mean))) ** 2 / powers.sum()))


def by_cluster(paths):
    """The power of each cluster, and of each path that is none, by id."""
    owners = cluster_of(paths.ids)
    return {owner: paths.powers[owners == owner].sum() for owner in np.unique(owners)}


def effective_count(channel):
    powers = np.array([power for path, power in by_cluster(channel.paths()).items() if path])
    return powers.sum() ** 2 / (powers @ powers)


def spreads(channel):
    """Delay spread; azimuth spreads of departure and arrival; the same in elevation."""
    paths = channel.paths()
    nodes = channel.command({"cmd": "get_state"})["nodes"]
    tx, rx = (np.array(nodes[node]["position"])[:, None] for node in ("tx", "rx"))
    clusters = {cluster.id: cluster for cluster in clusters_in(channel)}
    departures, arrivals, powers = [], [], []
    for path, power in by_cluster(paths).items():
        cluster = clusters.get(path)
        departures.append((cluster.first_bounce.points[:, 1:] if cluster else rx) - tx)
        arrivals.append((cluster.last_bounce.points[:, 1:] if cluster else tx) - rx)
        powers.append(power * np.abs(cluster.scattering[0, 0]) ** 2 if cluster else [power])
    powers = np.concatenate(powers)
    ends = np.hstack(departures), np.hstack(arrivals)
    return [
        rms(paths.delays, paths.powers),
        *(angle_spread(np.arctan2(y, x), powers) for x, y, _ in ends),
        *(angle_spread(np.arctan2(z, np.hypot(x, y)), powers) for x, y, z in ends),
    ]
