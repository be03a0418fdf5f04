"""The paths of one link in plain numbers and lists, as a telemetry frame has them."""

from typing import Any

import numpy as np

from gbsm.common.arrays import Floats, listed
from gbsm.propagation import ids
from gbsm.propagation.paths import Paths, moments
from gbsm.propagation.sightline import Sightline
from gbsm.runtime.direction import Direction

_SILENCE_DB = -300.0
_SPECTRUM_POINTS = 41


def describe_paths(direction: Direction, time: float, matrix: bool) -> dict[str, Any]:
    """A frame's entries about one direction's paths. With `matrix`, they include the gains."""
    rays = direction.rays(time)
    paths = Paths.of(rays, direction.num_rx, direction.num_tx)
    spreads = np.concatenate([[], *(each.path_dopplers()[1, 0] for each in rays)])
    shifts = np.concatenate([[], *(each.dopplers.ravel() for each in rays)])
    powers = np.concatenate([[], *(each.bundle.ray_powers().ravel() for each in rays)])
    doppler_mean, doppler_spread = moments(shifts, powers)
    centre = 0.0
    if direction.link.scenario.satellites:
        centre = float(Sightline.of(direction.link, np.array([time])).doppler[0])
    clusters = direction.cluster_positions(time)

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
        "doppler_spectrum": _doppler_spectrum(shifts - centre, powers, centre),
    }
    if matrix:
        frame["matrix"] = {"real": paths.gains.real.tolist(), "imag": paths.gains.imag.tolist()}
    return frame


def _doppler_spectrum(shifts: Floats, powers: Floats, centre: float) -> dict[str, list[float]]:
    """The rays' power at evenly spaced shifts, out to the highest that any ray has.

    Each ray is shared between the two nearest shifts, which keeps the total power and the mean.
    `shifts` count from `centre`, which is the shift of any orbit.
    """
    highest = np.abs(shifts[powers > 0]).max(initial=0) or 1.0
    grid, step = np.linspace(-highest, highest, _SPECTRUM_POINTS, retstep=True)
    places = np.clip((shifts + highest) / step, 0, _SPECTRUM_POINTS - 1)
    below = np.minimum(places.astype(int), _SPECTRUM_POINTS - 2)
    upper_part = powers * (places - below)
    spectrum = np.zeros(_SPECTRUM_POINTS)
    np.add.at(spectrum, below, powers - upper_part)
    np.add.at(spectrum, below + 1, upper_part)
    return {"shifts": listed(centre + grid), "powers_db": listed(_decibels(spectrum))}


def _decibels(power: Floats) -> Floats:
    return 10 * np.log10(np.maximum(power, 10 ** (_SILENCE_DB / 10)))
