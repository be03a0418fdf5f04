"""What the emulator says of itself, in plain numbers and lists: its state, and telemetry frames."""

import math
from typing import Any

import numpy as np

from gbsm.arrays import Floats, listed
from gbsm.model import ids
from gbsm.model.world import World
from gbsm.paths import Paths, Rays, moments

_SILENCE_DB = -300.0
_SPECTRUM_POINTS = 41


def describe_state(world: World, time: float, input_power: float) -> dict[str, Any]:
    """`input_power` is the measured one, and zero until the input has held a signal."""
    now = np.array([time])
    nodes = {}
    for node, terminal in world.terminals.items():
        attitude = (np.degrees(terminal.attitude(now)[:, 0]) + 180) % 360 - 180
        nodes[node] = {
            "position": terminal.position(now)[:, 0].tolist(),
            "velocity": terminal.velocity(now)[:, 0].tolist(),
            "orientation": dict(
                zip(("azimuth", "elevation", "roll"), attitude.tolist(), strict=True)
            ),
        }
    noise_power = float(np.sum(world.noise_amplitude(now, input_power))) ** 2
    signal_power = input_power * world.signal_gain(time) if noise_power else 0.0
    return {
        "time": time,
        "nodes": nodes,
        "environment": world.link.scenario.environment.name,
        "carrier_frequency": world.carrier_frequency,
        "gain_db": world.gain_db.value(time),
        "blockage_db": world.blockage_db.value(time),
        "mix": world.mix.value(time),
        "noise_power": noise_power,
        "input_power": input_power or None,
        "snr_db": 10 * math.log10(signal_power / noise_power) if signal_power else None,
    }


def describe_paths(world: World, time: float, matrix: bool) -> dict[str, Any]:
    rays = Rays.sample(world.bundles, np.array([time]))
    paths = Paths.of(rays, world.num_rx, world.num_tx)
    spreads = np.concatenate([[], *(each.path_dopplers()[1, 0] for each in rays)])
    shifts = np.concatenate([[], *(each.dopplers.ravel() for each in rays)])
    powers = np.concatenate([[], *(each.bundle.ray_powers().ravel() for each in rays)])
    doppler_mean, doppler_spread = moments(shifts, powers)
    clusters = world.link.cluster_positions(time)

    frame = {
        "cluster_count": int(ids.count_clusters(paths.ids)),
        "ids": paths.ids.tolist(),
        "delays": paths.delays.tolist(),
        "powers_db": _decibels(paths.powers).tolist(),
        "dopplers": paths.dopplers.tolist(),
        "doppler_spreads": spreads.tolist(),
        "bounces": [clusters.get(path) for path in listed(paths.ids)],
        "channel_gain_db": float(_decibels(paths.powers.sum())),
        "delay_spread": float(moments(paths.delays, paths.powers)[1]),
        "doppler_mean": float(doppler_mean),
        "doppler_spread": float(doppler_spread),
        "doppler_spectrum": _doppler_spectrum(shifts, powers),
    }
    if matrix:
        frame["matrix"] = {"real": paths.gains.real.tolist(), "imag": paths.gains.imag.tolist()}
    return frame


def _doppler_spectrum(shifts: Floats, powers: Floats) -> dict[str, list[float]]:
    """The rays' power at evenly spaced shifts, out to the highest that any ray has.

    Each ray is shared between the two nearest shifts, which keeps the total power and the mean.
    """
    highest = np.abs(shifts[powers > 0]).max(initial=0) or 1.0
    grid, step = np.linspace(-highest, highest, _SPECTRUM_POINTS, retstep=True)
    places = np.clip((shifts + highest) / step, 0, _SPECTRUM_POINTS - 1)
    below = np.minimum(places.astype(int), _SPECTRUM_POINTS - 2)
    upper_part = powers * (places - below)
    spectrum = np.zeros(_SPECTRUM_POINTS)
    np.add.at(spectrum, below, powers - upper_part)
    np.add.at(spectrum, below + 1, upper_part)
    return {"shifts": listed(grid), "powers_db": listed(_decibels(spectrum))}


def _decibels(power: Floats) -> Floats:
    return 10 * np.log10(np.maximum(power, 10 ** (_SILENCE_DB / 10)))
