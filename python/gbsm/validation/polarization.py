"""Aghaeinezhadfirouzja et al.: correlation and capacity with V, H and V/H receivers."""

import numpy as np

from gbsm.analysis import estimators, theory
from gbsm.analysis.figures import new_figure
from gbsm.common.arrays import Complexes, Floats
from gbsm.common.constants import SPEED_OF_LIGHT
from gbsm.validation.checks import Check, Result
from gbsm.validation.shared import Runner, copies, in_line, plot_pair

# The paper gives the carrier and the slanted dipoles. The cluster and the XPR are our choice.
_WAVELENGTH = SPEED_OF_LIGHT / 2.625e9
_DEPARTURE, _ARRIVAL = theory.Cluster(0, -15, 1000, 65), theory.Cluster(180, 15, 1000, 5)
_XPR_DB = 7.0
_SPACINGS = np.arange(0, 2.01, 0.25)
_SNRS = np.arange(0, 31, 5)
_CAPACITY_TOLERANCE = 0.15  # bit/s/Hz
# Theory takes the gains as normal, which needs more rays than the default 20.
_RAYS = 100
# The first port, and the slant of the second. Ports are V and then H at each position.
_PAIRS = {"V": (0, 0), "H": (1, 1), "V/H": (0, 1)}


def polarization(runner: Runner) -> Result:
    """Aghaeinezhadfirouzja et al., Figs. 6 to 8, for one cluster: two slanted dipoles send to two
    vertical (V), horizontal (H) or crossed (V/H) ones. Theory takes the gains as normal variables,
    so the cluster has 100 rays. The last row is the worst case again with the default of 20 rays,
    which gives less capacity than that theory.
    """
    figure, panels = new_figure(2, 3, (4.0, 3.0))
    result = Result(figure)
    for row, heading in enumerate((0, 90)):
        simulated = _simulated(runner, heading, _SPACINGS, {"rays": "vmf", "ray_count": _RAYS})
        covariance = _covariance(heading)
        drawn = _normal_channels(covariance, runner.realisations)
        correlations, by_snr, by_spacing = panels[3 * row : 3 * row + 3]
        for index, (name, (first, slant)) in enumerate(_PAIRS.items()):
            label, others = (
                f"{name}, travelling at {heading} degrees",
                2 * np.arange(len(_SPACINGS)) + slant,
            )
            received = np.einsum("usvs->uv", covariance)
            expected = (
                received[others, first]
                / np.sqrt(received[first, first] * received[others, others]).real
            )
            samples = simulated.swapaxes(1, 2).reshape(-1, simulated.shape[1])
            measured = estimators.correlation(samples[:, [first]], samples[:, others])
            plot_pair(correlations, _SPACINGS, expected, measured, index, name)
            result.checks.append(runner.agreement(f"{label}, correlation", expected, measured))

            ideal, reached = (
                np.array([estimators.capacity(each[:, [first, other]], _SNRS) for other in others])
                for each in (drawn, simulated)
            )
            plot_pair(by_snr, _SNRS, ideal[2], reached[2], index, name)
            plot_pair(by_spacing, _SPACINGS, ideal[:, 4], reached[:, 4], index, name)
            difference = float(np.abs(reached - ideal).max())
            result.checks.append(
                Check(
                    f"{label}, capacity: largest difference in bit/s/Hz",
                    0,
                    difference,
                    _CAPACITY_TOLERANCE * runner.noise,
                )
            )
        correlations.set(
            title=f"Travelling at {heading}°", xlabel="Spacing (wavelengths)", ylabel="Correlation"
        )
        by_snr.set(title="At half a wavelength", xlabel="SNR (dB)", ylabel="Capacity (bit/s/Hz)")
        by_spacing.set(
            title="At 20 dB", xlabel="Spacing (wavelengths)", ylabel="Capacity (bit/s/Hz)"
        )
    result.checks.append(_with_default_rays(runner))
    panels[0].legend()
    figure.suptitle("Two receiving dipoles: theory (lines) and simulation (circles)", size="medium")
    return result


def _simulated(runner: Runner, heading: float, spacings: Floats, scattering: object) -> Complexes:
    """The model's gains, as (realisations, rx, tx)."""
    array = in_line(spacings) | {"element": "dipole", "polarization": "vh"}
    scenario = copies(
        _WAVELENGTH,
        _DEPARTURE,
        _ARRIVAL,
        environment={"name": "empty", "xpr_db": _XPR_DB},
        scattering=scattering,
        tx={"array": {"element": "dipole", "polarization": "slant"}},
        rx={"array": array, "trajectory": {"speed": 1, "azimuth": heading}},
    )
    return runner.gains(scenario, [0])[:, 0]


def _with_default_rays(runner: Runner) -> Check:
    """The check of H dipoles that point at the cluster, at the highest SNR, over all spacings."""
    pairs = [[1, other] for other in range(3, 2 * len(_SPACINGS), 2)]
    ideal, reached = (
        float(estimators.capacity(each[:, pairs], _SNRS[-1]))
        for each in (
            _normal_channels(_covariance(90), runner.realisations),
            _simulated(runner, 90, _SPACINGS, {}),
        )
    )
    return Check(
        "H, travelling at 90 degrees, with 20 rays: capacity under theory in bit/s/Hz",
        0.19,
        ideal - reached,
        0.06 * runner.noise,
        published="0, for normal gains",
        reason="Where a dipole points at the cluster, only a few outer rays count.",
    )


def _end_covariance(cluster: theory.Cluster, wires: Floats, places: Floats) -> Complexes:
    """(2, dipoles, dipoles), for the vertical and the horizontal part of plane waves."""
    rays, weights = theory.vmf_quadrature(
        cluster.concentration, theory.unit_vector(cluster.azimuth, cluster.elevation)
    )
    level = np.cross([0, 0, 1], rays)
    level /= np.linalg.norm(level, axis=1, keepdims=True)
    cosine = rays @ wires.T
    pattern = np.sqrt(1.641) * np.cos(np.pi / 2 * cosine) / (1 - cosine**2 + 1e-12)
    fields = (
        np.array([np.cross(rays, level), level])
        @ wires.T
        * pattern
        * np.exp(2j * np.pi * rays @ places.T)
    )
    return np.einsum("n,pnu,pnv->puv", weights, fields, fields.conj())


def _covariance(heading: float) -> Complexes:
    """E[H[u, s] conj(H[v, t])] as (u, s, v, t)."""
    left = theory.unit_vector(heading + 90)
    rx = _end_covariance(
        _ARRIVAL,
        np.tile([[0, 0, 1], -left], (len(_SPACINGS), 1)),
        np.outer(np.repeat(_SPACINGS, 2), left),
    )
    tx = _end_covariance(
        _DEPARTURE, np.array([[0, -1, 1], [0, 1, 1]]) / np.sqrt(2), np.zeros((2, 3))
    )
    leak = 10 ** (-_XPR_DB / 10)
    return np.einsum("pq,puv,qst->usvt", [[1, leak], [leak, 1]], rx, tx)


def _normal_channels(covariance: Complexes, count: int) -> Complexes:
    ports = covariance.shape[:2]
    values, vectors = np.linalg.eigh(covariance.reshape(ports[0] * ports[1], -1))
    parts = np.random.default_rng(0).standard_normal((2, count, len(values)))
    return ((parts[0] + 1j * parts[1]) * np.sqrt(np.maximum(values, 0) / 2) @ vectors.T).reshape(
        count, *ports
    )
