"""López and Wang: the drift of the Doppler shift, and clusters with a single bounce."""

import numpy as np

from gbsm.analysis import estimators, theory, trace
from gbsm.analysis.figures import new_figure
from gbsm.common.arrays import Complexes, Floats
from gbsm.common.constants import SPEED_OF_LIGHT
from gbsm.validation.checks import Check, Result
from gbsm.validation.shared import COPIES, Runner, bounce, copies, plot_pair

# The array, the distance and the velocity of the paper's Fig. 2. The array lies along x.
_WAVELENGTH, _DISTANCE, _SPEED, _HEADING = SPEED_OF_LIGHT / 2e9, 30.0, 5.0, 30.0
_VELOCITY = _SPEED * theory.unit_vector(_HEADING)
_OFFSETS = np.linspace(-24.75, 24.75, 7) * _WAVELENGTH
_INSTANTS, _STEP = np.array([0, 0.75, 1.5]), 1e-3


def _along_x(offsets: Floats) -> dict[str, object]:
    """An array with elements at these metres along x."""
    return {"type": "custom", "positions": np.outer(offsets / _WAVELENGTH, [1, 0, 0])}


def doppler_drift(runner: Runner) -> Result:
    """López and Wang, section III-B: the Doppler shift drifts over time and along a large array,
    both in proportion to the step over the distance. The first plot is the mean shift of scatterers
    all around the array, beside the paper's closed form. The second is the direct path, beside
    eq. 53, which holds to first order. Plane wavefronts must show no drift.
    """
    figure, panels = new_figure(1, 2)
    result = Result(figure)
    times = (_INSTANTS[:, None] + [0, _STEP]).ravel()
    tx = {"position": [0, 0, 0], "array": _along_x(_OFFSETS)}
    highest = _SPEED / _WAVELENGTH
    steps = np.outer(_INSTANTS, _VELOCITY)[:, None] - np.outer(_OFFSETS, [1, 0, 0])

    # A path that lengthens has a negative shift here, and a positive one in the paper.
    around = theory.Cluster(0, 0, _DISTANCE, 0, velocity=tuple(_VELOCITY))
    scattered = -2 / 3 * steps @ _VELOCITY / (_DISTANCE * _WAVELENGTH)
    line, distance = theory.unit_vector(100), 3 * _DISTANCE
    across = _VELOCITY - (_VELOCITY @ line) * line
    direct = -(_VELOCITY @ line + steps @ across / distance) / _WAVELENGTH
    link = {
        "carrier_frequency": SPEED_OF_LIGHT / _WAVELENGTH,
        "environment": "free-space",
        "tx": tx,
        "rx": {"position": distance * line, "velocity": _VELOCITY},
    }
    for kind in ("spherical", "parabolic", "plane"):
        scenario = copies(_WAVELENGTH, around, None, tx=tx, wavefront=kind)
        cases = {
            "Scatterers all around": (
                scattered,
                runner.fading(scenario, times, "tx"),
                0.012 * runner.noise,
            ),
            "Direct path": (
                direct,
                trace(link | {"wavefront": kind}, times).gains[None, :, 0, :, 0],
                0.01,
            ),
        }
        for axes, (name, (expected, gains, tolerance)) in zip(panels, cases.items(), strict=True):
            measured = _mean_shifts(gains)
            if kind == "plane":
                expected = expected[0, len(_OFFSETS) // 2]
            result.checks.append(
                Check(
                    f"{name}, {kind} wavefronts: largest difference in Hz",
                    0,
                    np.abs(measured - expected).max(),
                    tolerance * highest,
                )
            )
            for i, time in enumerate(_INSTANTS if kind == "spherical" else []):
                axes.plot(_OFFSETS, expected[i], f"C{i}-", lw=1.2, label=f"at {time:g} s")
                axes.plot(_OFFSETS, measured[i], f"C{i}o", ms=3.5, mfc="none")
            axes.set(title=name, xlabel="Place on the array (m)", ylabel="Mean Doppler shift (Hz)")
    panels[0].legend()
    figure.suptitle("The paper's formulas (lines) and simulation (circles)", size="medium")
    return result


def _mean_shifts(gains: Complexes) -> Floats:
    """The Doppler shifts (instants, elements) of gains (realisations, pairs of times, elements)."""
    return np.angle(estimators.correlation(gains[:, ::2], gains[:, 1::2])) / (2 * np.pi * _STEP)


def single_bounce(runner: Runner) -> Result:
    """López and Wang, eq. 41: a moving cluster that both terminals see, so that its rays bounce
    once. Its angles of arrival follow from those of departure. So the correlation between two links
    is no product of one for each end, as it would be if each end had scatterers of its own. The
    dotted line shows that product.
    """
    figure, (spatial, temporal) = new_figure(1, 2)
    result = Result(figure)
    cluster = theory.Cluster(60, 10, _DISTANCE, 65, velocity=tuple(_VELOCITY))
    offsets, lags = _WAVELENGTH * np.arange(0, 2.01, 0.25), np.linspace(0, 0.04, 9)
    start, velocity = np.array([25.0, -10, 0]), np.array([0, 3.0, 0])
    array = _along_x(offsets)
    scenario = copies(
        _WAVELENGTH,
        None,
        None,
        tx={"array": array},
        rx={"position": start, "velocity": velocity, "orientation": {"azimuth": 0}, "array": array},
        clusters=[{"departure": bounce(cluster)}] * COPIES,
    )
    gains = runner.gains(scenario, np.concatenate([lags, 2 + lags]))
    steps = np.outer(offsets, [1, 0, 0])
    lines = []
    for index, (name, tx, rx) in enumerate(
        (("the transmitter", 1, 0), ("the receiver", 0, 1), ("both ends", 1, 1))
    ):
        ports = np.arange(len(offsets))
        at_once = np.zeros_like(offsets)
        lines.append(cluster.covariance(_WAVELENGTH, tx * steps, at_once, start + rx * steps)[0])
        measured = estimators.correlation(gains[:, 0, 0, :1], gains[:, 0, rx * ports, tx * ports])
        plot_pair(spatial, offsets / _WAVELENGTH, lines[-1], measured, index, name)
        result.checks.append(
            runner.agreement(f"Correlation for a step at {name}", lines[-1], measured)
        )
    spatial.plot(offsets / _WAVELENGTH, np.abs(lines[0] * lines[1]), "k:", lw=1)
    for index, (time, own) in enumerate(
        zip((0, 2), np.split(gains[..., 0, 0], 2, axis=1), strict=True)
    ):
        track = start + np.outer(time + lags, velocity)
        expected = cluster.covariance(_WAVELENGTH, np.zeros_like(track), time + lags, track)[0]
        measured = estimators.correlation(own[:, :1], own)
        plot_pair(temporal, 1e3 * lags, expected, measured, index, f"at {time} s")
        result.checks.append(runner.agreement(f"Autocorrelation at {time} s", expected, measured))
    spatial.set(xlabel="Step (wavelengths)", ylabel="Spatial correlation")
    temporal.set(xlabel="Lag (ms)", ylabel="Autocorrelation")
    spatial.legend(title="A step at")
    temporal.legend()
    figure.suptitle("Theory (lines) and simulation (circles)", size="medium")
    return result
