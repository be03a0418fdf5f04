"""López and Wang: the three wavefronts on a large array, and the Riemann-sum rays."""

import time
from collections.abc import Sequence

import numpy as np

from gbsm.analysis import estimators, theory, trace
from gbsm.analysis.figures import new_figure
from gbsm.analysis.tracing import walk
from gbsm.common.arrays import Complexes, Floats
from gbsm.common.constants import SPEED_OF_LIGHT
from gbsm.scenario import load_scenario
from gbsm.validation.checks import Check, Result
from gbsm.validation.shared import Runner, copies, plot_pair

# The set-up of the paper's Fig. 2, whose array lies along x. It does not state the concentration.
_WAVELENGTH = SPEED_OF_LIGHT / 2e9
_CLUSTER = theory.Cluster(60, -45, 30, 10, velocity=(5 * np.cos(np.pi / 6), 2.5, 0.0))
_ELEMENTS = np.outer(49.5 - np.arange(100), [0.5, 0, 0])  # wavelengths
_ENDS, _MIDDLE = [0, 99], list(range(49, 55))
_LAGS = np.linspace(0, 0.04, 11)
_LATER = 1.5  # s


def _scenario(elements: list[int], **keys: object) -> dict[str, object]:
    return copies(
        _WAVELENGTH,
        _CLUSTER,
        None,
        tx={"array": {"type": "custom", "positions": _ELEMENTS[elements]}},
        **keys,
    )


def three_wavefronts(runner: Runner) -> Result:
    """López and Wang, Figs. 2 and 3: a cluster 30 m from an array of 100 elements. Correlations are
    compared as complex numbers, and plotted in magnitude. Spherical and parabolic wavefronts are
    held to the exact theory, and plane ones, which show no drift, to that of plane waves. The
    complex gain by way of one scatterer is held to the paper's own eq. 10 and 26.
    """
    figure, panels = new_figure(2, 3, (4.0, 3.0))
    result = Result(figure)
    places = _ELEMENTS * _WAVELENGTH
    steps = _ELEMENTS[_MIDDLE] - _ELEMENTS[49]
    over_time = [
        _CLUSTER.correlation(_WAVELENGTH, places[end], 0, places[end], _LAGS) for end in _ENDS
    ]
    over_array = [
        _CLUSTER.correlation(_WAVELENGTH, places[49], t, places[_MIDDLE], t) for t in (0, _LATER)
    ]
    for column, kind in enumerate(("spherical", "parabolic", "plane")):
        gains = runner.fading(_scenario(_ENDS + _MIDDLE, wavefront=kind), [*_LAGS, _LATER], "tx")
        temporal = [estimators.correlation(gains[:, :1, end], gains[:, :-1, end]) for end in (0, 1)]
        spatial = [estimators.correlation(gains[:, t, 2:3], gains[:, t, 2:]) for t in (0, -1)]
        for i in (0, 1):
            plot_pair(
                panels[column], 1e3 * _LAGS, over_time[i], temporal[i], i, f"element {_ENDS[i] + 1}"
            )
            plot_pair(
                panels[3 + column],
                -steps[:, 0],
                over_array[i],
                spatial[i],
                i,
                f"at {i * _LATER:g} s",
            )
        expected = np.concatenate(over_time + over_array)
        if kind == "plane":  # it shows no drift, and is held to the theory of plane waves
            moved = -np.outer(_LAGS, _CLUSTER.velocity) / _WAVELENGTH
            expected = theory.vmf_correlation(
                *_CLUSTER.seen_from([0, 0, 0], 0),
                2 * np.pi * np.vstack([moved, moved, steps, steps]),
            )
        measured = np.concatenate(temporal + spatial)
        result.checks += [
            runner.agreement(f"Complex correlations with {kind} wavefronts", expected, measured),
            _one_scatterer(kind),
        ]
        panels[column].set(title=kind.capitalize(), xlabel="Lag (ms)", ylabel="Autocorrelation")
        panels[3 + column].set(xlabel="Spacing (wavelengths)", ylabel="Spatial correlation")
    panels[0].legend()
    panels[3].legend()
    figure.suptitle(
        "Spherical theory (lines), and simulation with each wavefront (circles)", size="medium"
    )
    return result


def _one_scatterer(kind: str) -> Check:
    """The checks of one scatterer: over the array at the start, and over time at its centre."""
    leg = _CLUSTER.distance * theory.unit_vector(_CLUSTER.azimuth, _CLUSTER.elevation)
    velocity, times = np.array(_CLUSTER.velocity), np.linspace(0, 1, 21)
    elements = np.vstack([np.zeros(3), _ELEMENTS])
    receiver = np.array([-40.0, 10, 0])
    scenario = {
        "carrier_frequency": SPEED_OF_LIGHT / _WAVELENGTH,
        "environment": "empty",
        "wavefront": kind,
        "scatterers": [{"position": leg, "velocity": velocity}],
        "tx": {"position": [0, 0, 0], "array": {"type": "custom", "positions": elements}},
        # It moves with the scatterer, so that only the first leg changes.
        "rx": {"position": receiver, "velocity": velocity},
    }
    gains = trace(scenario, times).gains[:, 0, :, 0]
    steps = np.vstack([-_WAVELENGTH * elements, np.outer(times, velocity)])
    lengths = _expanded(kind, leg, steps) + np.linalg.norm(leg - receiver)
    errors = np.concatenate([gains[0], gains[:, 0]]) - np.exp(-2j * np.pi * lengths / _WAVELENGTH)
    name = f"Complex gain of one scatterer with {kind} wavefronts: largest difference"
    return Check(name, 0, np.abs(errors).max(), 0.005)


def _expanded(kind: str, leg: Floats, steps: Floats) -> Floats:
    """The length of a leg whose far end has taken each step (eq. 10 and 26)."""
    distance = np.linalg.norm(leg)
    along = steps @ leg / distance
    across = np.linalg.norm(np.cross(steps, leg / distance), axis=1)
    if kind == "spherical":
        return np.hypot(distance + along, across)
    return distance + along + (across**2 / (2 * distance) if kind == "parabolic" else 0)


def cost(_: Runner) -> Result:
    """López and Wang, section V-A: the CPU time that the rays of 50 clusters take on 100 elements,
    with each wavefront. This is the one experiment whose result depends on the machine.
    """
    figure, (axes,) = new_figure(size=(5.0, 2.4))
    kinds = "spherical", "parabolic", "plane"
    costs = dict(zip(kinds, _costs(kinds), strict=True))
    axes.barh(list(costs), [1e3 * each for each in costs.values()])
    axes.set(xlabel="CPU time for two instants (ms)")
    reason = (
        "With vector instructions a square root costs no more than the parabola's terms, "
        "and the sine and cosine dominate."
    )
    return Result(
        figure,
        [
            Check(
                f"Time for {kind} over spherical wavefronts",
                own,
                costs[kind] / costs["spherical"],
                2,
                "factor",
                published,
                reason,
            )
            for kind, own, published in (("parabolic", 1.0, "0.17"), ("plane", 0.9, "0.06"))
        ],
    )


def _costs(kinds: Sequence[str]) -> Floats:
    """The least of several tries each. They take turns, so that a busy spell slows all alike."""
    directions = [
        next(walk(load_scenario(_scenario(list(range(100)), wavefront={"array": kind})), [0], 0))[0]
        for kind in kinds
    ]
    taken = np.zeros((15, len(kinds)))
    for turn, kind in np.ndindex(taken.shape):
        began = time.thread_time()
        directions[kind].bundles(np.array([0, 0.01]) + 0.02 * turn)
        taken[turn, kind] = time.thread_time() - began
    return taken.min(axis=0)


def riemann_sum(_: Runner) -> Result:
    """López and Wang, section V-A: rays on a Riemann grid should give a cluster's correlations over
    ten times as well as the same number of random rays.
    """
    figure, panels = new_figure(1, 2)
    place = _ELEMENTS[49] * _WAVELENGTH
    expected = np.concatenate(
        [
            _CLUSTER.correlation(_WAVELENGTH, place, 0, place, _LAGS),
            _CLUSTER.correlation(_WAVELENGTH, place, 0, _ELEMENTS[_MIDDLE] * _WAVELENGTH, 0),
        ]
    )
    errors = []
    methods = {
        "Riemann sum, 8 x 16": {"rays": "riemann"},
        "Monte Carlo, 128": {"rays": "vmf", "ray_count": 128},
    }
    for index, (name, scattering) in enumerate(methods.items()):
        curves = _own_correlations(scattering)
        errors.append(np.sqrt(np.mean(np.abs(curves - expected) ** 2, axis=0)))
        panels[0].semilogy(1e3 * _LAGS[1:], errors[-1][1 : len(_LAGS)], f"C{index}.-", label=name)
        panels[1].semilogy(
            0.5 * np.arange(1, len(_MIDDLE)), errors[-1][len(_LAGS) + 1 :], f"C{index}.-"
        )
    panels[0].set(title="Autocorrelation", xlabel="Lag (ms)", ylabel="Error against theory (rms)")
    panels[1].set(title="Spatial correlation", xlabel="Spacing (wavelengths)")
    panels[0].legend()
    ratio = float(np.linalg.norm(errors[1]) / np.linalg.norm(errors[0]))
    return Result(
        figure,
        [Check("Error of Monte Carlo over that of the Riemann sum", 10, ratio, 0, "at least")],
    )


def _own_correlations(scattering: object) -> Complexes:
    """Each cluster's correlations, averaged over its rays' phases alone: (clusters, points)."""
    direction, _ = next(walk(load_scenario(_scenario(_MIDDLE, scattering=scattering)), _LAGS, 0))
    (bundle,) = direction.bundles(_LAGS)
    rays = bundle.tx * np.exp(2j * np.pi * bundle.cycles)[:, None]  # (T, elements, clusters, rays)
    return (rays[0, 0].conj() * np.concatenate([rays[:, 0], rays[0]])).sum(axis=-1).T
