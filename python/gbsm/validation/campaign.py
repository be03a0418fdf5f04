"""Aghaeinezhadfirouzja et al.: the campaign with 16 elements on a campus roof."""

import functools
import math

import numpy as np

from gbsm.analysis import estimators, trace
from gbsm.analysis.figures import new_figure
from gbsm.common.arrays import Floats
from gbsm.scenario import Scenario, load_scenario
from gbsm.validation.checks import STANDARD_ERRORS, Check, Result
from gbsm.validation.shared import Runner, in_line

_SPACINGS = np.array([0, 0.1, 0.25, 0.5, 1.0])
_SNRS = np.arange(0, 31, 5)
_HALF_WAVE, _AT_20_DB = 2, 4  # where the capacities are compared
_SUBCARRIERS = np.linspace(-4.5e6, 4.5e6, 10)
# The first port, and the polarisation of the second. Ports are V and then H at each position.
_PAIRS = {"V": (0, 0), "H": (1, 1), "V/H": (0, 1)}
_ELEMENTS = {"dipole": "Dipoles", "isotropic": "Isotropic elements"}


@functools.cache
def _scenario(element: str) -> Scenario:
    """The paper gives the carrier, the heights, the 16 slanted elements, their gain and their
    floor. The panel's shape and tilt, the distance and the environment are our choice."""
    sector = {"type": "sector", "gain_db": 7, "front_to_back_db": 20, "tilt": 10}
    panel = {"type": "upa", "rows": 2, "columns": 4, "element": sector, "polarization": "slant"}
    return load_scenario(
        {
            "carrier_frequency": 2.625e9,
            "environment": "3gpp/uma-nlos",
            "tx": {"position": [0, 0, 40], "array": panel},
            "rx": {
                "position": [150, 0, 2],
                # It travels at 0 degrees at the start, and at 90 degrees a second later.
                "trajectory": {"speed": 1.4, "azimuth_rate": 90},
                "array": in_line(_SPACINGS) | {"element": element, "polarization": "vh"},
            },
        }
    )


def _capacities(element: str, seed: int) -> Floats:
    """The capacities (directions of travel, pairs, spacings, SNRs) over a 10 MHz channel."""
    responses = trace(_scenario(element), [0, 1], seed).frequency_response(_SUBCARRIERS)
    return np.array(
        [
            [
                [
                    estimators.capacity(matrices[:, [first, 2 * place + second]], _SNRS)
                    for place in range(1, len(_SPACINGS))
                ]
                for first, second in _PAIRS.values()
            ]
            for matrices in np.moveaxis(responses, 3, 1)
        ]
    )


def roof_campaign(runner: Runner) -> Result:
    """Aghaeinezhadfirouzja et al., section 5: 16 elements at ±45 degrees on a roof 40 m high send
    at 2.625 GHz to a walker with two antennas, in the UMa NLOS environment. The paper finds more
    capacity with vertical (V) or crossed (V/H) antennas than with horizontal (H) ones, and more
    with wider spacing. Its text gives no figures.

    That finding needs real antennas. A horizontal dipole is deaf along its wire, and a vertical one
    only towards the sky. Ideal isotropic elements have no such gap, and then V and H are equal.
    Capacities are compared at half a wavelength and 20 dB.
    """
    figure, panels = new_figure(2, 3, (4.0, 2.9))
    result, seeds = Result(figure), runner.realisations // 60
    for row, (element, title) in enumerate(_ELEMENTS.items()):
        found = runner.over_seeds(functools.partial(_capacities, element), seeds)
        means = found.mean(axis=0)
        *by_snr, by_spacing = panels[3 * row : 3 * row + 3]
        for index, name in enumerate(_PAIRS):
            for axes, curves, heading in zip(by_snr, means, (0, 90), strict=True):
                axes.plot(_SNRS, curves[index, _HALF_WAVE], f"C{index}.-", label=name)
                axes.set(title=f"{title}, travelling at {heading}°", xlabel="SNR (dB)")
            by_spacing.plot(_SPACINGS[1:], means[0, index, :, _AT_20_DB], f"C{index}.-")
        by_spacing.set(title=f"{title}, at 0° and 20 dB", xlabel="Spacing (wavelengths)")
        by_snr[0].set(ylabel="Capacity (bit/s/Hz)")

        for heading, (v, h, both) in zip((0, 90), means[..., _HALF_WAVE, _AT_20_DB], strict=True):
            label = f"{title}, travelling at {heading} degrees: capacity of"
            if element == "dipole":
                result.checks += [
                    Check(f"{label} {name} over H in bit/s/Hz", 0, value - h, 0, "at least")
                    for name, value in (("V", v), ("V/H", both))
                ]
            else:
                # The difference has a deviation of about 0.4 bit/s/Hz in one drop.
                tolerance = STANDARD_ERRORS * 0.4 / math.sqrt(seeds)
                result.checks.append(Check(f"{label} V over H in bit/s/Hz", 0, v - h, tolerance))
        gained = means[0, 0, -1, _AT_20_DB] - means[0, 0, 0, _AT_20_DB]
        name = f"{title}: capacity that V gains from 0.1 to 1 wavelength, in bit/s/Hz"
        result.checks.append(Check(name, 0, gained, 0, "at least"))
    panels[0].legend()
    return result
