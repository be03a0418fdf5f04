"""What several test files share."""

import itertools
import os
import socket
import time
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[2]
C = 299_792_458.0
WAVELENGTH = 0.1

_ports = itertools.count()


def scenario(environment="free-space", tx=None, rx=None, **keys):
    """At a wavelength of 10 cm, with the receiver 200 m along x."""
    return {
        "carrier_frequency": C / WAVELENGTH,
        "environment": environment,
        "tx": {"position": [0, 0, 25] if "/" in str(environment) else [0, 0, 0]} | (tx or {}),
        "rx": {"position": [200, 0, 1.5] if "/" in str(environment) else [200, 0, 0]} | (rx or {}),
    } | keys


def urban(speed=30, num_tx=1, num_rx=1, environment="imt-a/uma-nlos", **keys):
    rx = {"velocity": [0, speed, 0], "array": {"elements": num_rx}}
    return scenario(environment, {"array": {"elements": num_tx}}, rx, **keys)


def everything(**keys):
    """Every option that can be on at once."""
    both = {"tx": {"visible": 0.5, "hidden": 0.1}, "time": {"visible": 3, "hidden": 1}}
    shade = {"rx": {"sigma_db": 2, "distance": 1}, "time": {"sigma_db": 3, "distance": 4}}
    panel = {"type": "upa", "rows": 2, "columns": 4, "polarization": "slant"}
    panel |= {"element": {"type": "sector", "tilt": 6}, "beams": [{"azimuth": 10}]}
    moves = {"speed": 25, "acceleration": 2, "azimuth": 70, "azimuth_rate": 30, "elevation_rate": 4}
    ring = {"type": "uca", "elements": 2, "element": "dipole", "polarization": "v"}
    route = [{"time": t, "position": [3 * t, np.sin(2 * t), 10]} for t in np.arange(0.5, 9, 0.5)]
    return (
        scenario(
            "3gpp/umi-los",
            {"position": [0, 0, 10], "waypoints": route, "array": panel},
            {"position": [60, -10, 1.5], "trajectory": moves, "array": ring},
            gain="path-loss",
            gain_db=80,
            delay="absolute",
            scatterers=[{"position": [65, 0, 2], "power_db": -6, "velocity": [1, 0, 0]}],
            clusters=[{"arrival": {"azimuth": 100, "distance": 30}, "power_db": -6}],
            scattering={
                "rays": "riemann",
                "ray_grid": [3, 4],
                "distance_spread": 2,
                "single_bounce_share": 0.3,
            },
            evolution={"birth_death": True, "max_speed": 3, "link_drift": 0.5},
            wavefront="parabolic",
            visibility={"clusters": both, "direct": both},
            shadowing={"clusters": shade, "direct": shade},
        )
        | keys
    )


def noise(ports, count, seed=0):
    parts = np.random.default_rng(seed).standard_normal((ports, 2 * count), dtype=np.float32)
    return (parts / np.float32(np.sqrt(2))).view(np.complex64)


def error_db(actual, expected):
    assert np.shape(actual) == np.shape(expected)
    ratio = np.sum(np.abs(actual - expected) ** 2) / np.sum(np.abs(expected) ** 2)
    return 10 * np.log10(ratio + 1e-30)


def tone(channel, seconds):
    """The output for a constant on every port: the narrowband gain over time."""
    y = channel.process(np.ones((channel.num_tx, round(seconds * channel.sample_rate))))
    return y[0] if channel.num_rx == 1 else y


def frequency(y, sample_rate):
    """Between each sample and the next."""
    y = y.astype(complex)
    return np.angle(y[1:] * y[:-1].conj()) * sample_rate / (2 * np.pi)


def outside_band_db(y, sample_rate, edge):
    from scipy.signal import periodogram

    f, power = periodogram(
        y.astype(complex), sample_rate, "blackmanharris", detrend=False, return_onesided=False
    )
    return 10 * np.log10(power[..., np.abs(f) > edge].sum() / power.sum())


def accept(target, name, **keys):
    reply = target.command({"cmd": name, **keys})
    assert reply["ok"], reply
    return reply


def direction_of(channel):
    """The model behind a channel, as it is now."""
    return channel._network._runtime.direction_now("tx", "rx")[0]


def clusters_in(channel):
    return direction_of(channel).link.clusters(channel.time)


def population_of(channel):
    """The source of an environment's drawn clusters."""
    parts = direction_of(channel).link.newest.source.parts
    return next(part.source for part in parts if part.role == "clusters")


def members_of(channel):
    """The living clusters, each with its life."""
    return population_of(channel).members(direction_of(channel).link.scene(channel.time))


def free_addresses(count):
    """Below the range from which the system hands out ports, so that nothing takes them
    meanwhile."""
    found = []
    while len(found) < count:
        port = 10_000 + os.getpid() % 40 * 500 + next(_ports) % 500
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        found.append(f"tcp://127.0.0.1:{port}")
    return found


def wait_until(condition, seconds=30):
    """The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.005)
    return result
