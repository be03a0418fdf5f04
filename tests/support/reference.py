"""Slow references in float64: every ray at every sample, with no knots and no filter."""

import numpy as np

import gbsm
from support import C, direction_of, population_of

# The rays of a split cluster, and their delays in cluster delay spreads.
SUB_CLUSTERS = [(slice(0, 10), 0), (slice(10, 16), 1.28), (slice(16, 20), 2.56)]


class Tones:
    """A signal that is known between its samples. It fills 85 % of the band, edges included."""

    def __init__(self, ports, sample_rate, count=6):
        rng = np.random.default_rng(0)
        self.frequencies = sample_rate * np.append(
            rng.uniform(-0.425, 0.425, count - 2), [-0.425, 0.425]
        )
        self.weights = np.exp(2j * np.pi * rng.random((ports, count)))

    def at(self, times):
        """(ports, *times.shape)"""
        return np.moveaxis(
            np.exp(2j * np.pi * times[..., None] * self.frequencies) @ self.weights.T, -1, 0
        )


def run(description, sample_rate, seed, start, count, lead=2000):
    """Streams tones. Gives the channel, the tones, and the times and output after a lead-in."""
    channel = gbsm.Channel(description, sample_rate, seed)
    channel.advance(start)
    signal = Tones(channel.num_tx, sample_rate)
    times = channel.time + np.arange(lead + count) / sample_rate
    return channel, signal, times[lead:], channel.process(signal.at(times))[:, lead:]


def from_geometry(description, sample_rate, seed, times, signal, latency):
    """For straight drives with linear arrays, following the equations of docs/model.md.

    It takes from the product only what was drawn: places, phases, powers and the Rice factor.
    """
    channel = gbsm.Channel(description, sample_rate, seed)
    link, wavelength = direction_of(channel).link, C / description["carrier_frequency"]
    population, scene = population_of(channel), link.newest.movement.scene(times)
    members = population.members(scene)

    centres, elements = [], []
    for end in (description["tx"], description["rx"]):
        velocity = np.array(end.get("velocity", [0, 0, 0]), dtype=float)
        heading, count = np.arctan2(velocity[1], velocity[0]), end["array"]["elements"]
        offsets = np.outer(
            (np.arange(count) - (count - 1) / 2) * wavelength / 2,
            [-np.sin(heading), np.cos(heading), 0],
        )
        centres.append(end["position"] + np.outer(times, velocity))
        elements.append(centres[-1][:, None] + offsets)
    direct = np.linalg.norm(centres[1] - centres[0], axis=1)
    lag = times - latency / sample_rate

    # The tilt has no closed form, so the clusters' powers are the product's. test_cluster_powers.py
    # holds them to the equations.
    (bundle,) = population.bundles(scene)
    amplitudes = dict(zip(bundle.ids, bundle.amplitudes.T, strict=True))

    y = 0
    for cluster in (cluster for _, cluster in members if cluster.id in amplitudes):
        bounces = [
            b.points.T + np.multiply.outer(times - cluster.born_at, b.velocity)[:, None]
            for b in (cluster.first_bounce, cluster.last_bounce)
        ]
        legs = sum(
            np.linalg.norm(b[:, 0] - centre, axis=1)
            for b, centre in zip(bounces, centres, strict=True)
        )
        excess = legs + cluster.virtual_link - direct
        tx, rx = (
            np.exp(
                -2j * np.pi / wavelength * np.linalg.norm(b[:, None, 1:] - e[:, :, None], axis=-1)
            )
            for b, e in zip(bounces, elements, strict=True)
        )
        rays = cluster.scattering[0, 0] * np.exp(-2j * np.pi / wavelength * cluster.virtual_link)
        for own, later in SUB_CLUSTERS if cluster.split_length else [(slice(None), 0)]:
            sent = signal.at(lag - (excess + later * cluster.split_length) / C)
            parts = rx[..., own], tx[..., own], rays[own], sent
            y = y + amplitudes[cluster.id] * np.einsum("tum,tsm,m,st->ut", *parts, optimize=True)

    if link.scenario.table.line_of_sight:
        k = 10 ** (link.newest.source.large_scale.at(centres[0].T, centres[1].T)[-1] / 10)
        lengths = np.linalg.norm(elements[1][:, :, None] - elements[0][:, None], axis=-1)
        sight = np.einsum("tus,st->ut", np.exp(-2j * np.pi / wavelength * lengths), signal.at(lag))
        y = (y + np.sqrt(k) * sight) / np.sqrt(1 + k)
    return y


def from_rays(description, sample_rate, seed, times, signal, latency):
    """For any scenario: the model's own rays, taken afresh at every sample."""
    direction = direction_of(gbsm.Channel(description, sample_rate, seed))
    outputs = []
    for part in np.array_split(times, len(times) // 100):
        y = 0
        for b in direction.bundles(part):
            rays = b.amplitudes[..., None] * np.exp(2j * np.pi * b.cycles)
            sent = signal.at(part[:, None] - latency / sample_rate - b.delays).transpose(1, 0, 2)
            y = (
                y
                + (b.rx * (rays * (b.tx * sent[..., None]).sum(axis=1))[:, None]).sum(axis=(2, 3)).T
            )
        outputs.append(y)
    return np.hstack(outputs)
