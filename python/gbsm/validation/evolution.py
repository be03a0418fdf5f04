"""Ghazal et al.: birth and death, and the local correlations of IMT-Advanced clusters."""

import functools
from typing import Any

import numpy as np

from gbsm.analysis import theory
from gbsm.analysis.figures import new_figure
from gbsm.channel import Channel
from gbsm.common.arrays import Complexes, Floats
from gbsm.common.constants import SPEED_OF_LIGHT
from gbsm.propagation.ids import count_clusters
from gbsm.scenario import Scenario, load_scenario
from gbsm.validation import probe
from gbsm.validation.checks import Check, Result
from gbsm.validation.shared import Runner, copies, in_line, plot_pair
from gbsm.validation.tracks import TurningTrack

_WAVELENGTH = 0.15  # our choice


def birth_and_death(runner: Runner) -> Result:
    """Ghazal et al., Fig. 4 and eq. 36. With the paper's rates the number of clusters is a Poisson
    variable with a mean of 20. Deaths multiply a cluster's autocorrelation by its chance to
    survive.
    """
    from scipy.stats import poisson

    figure, (counts_axes, survival_axes) = new_figure(1, 2)
    # The paper's rates and speeds. Its clusters' two ends move at 15 and 5 m/s, a mean of 10.
    scenario = load_scenario(
        {
            "carrier_frequency": 2e9,
            "environment": "imt-a/uma-nlos",
            "rx": {"velocity": [0, 60, 0]},
            "evolution": {
                "birth_rate": 0.8,
                "death_rate": 0.04,
                "moving_share": 0.3,
                "max_speed": 20,
            },
        }
    )
    counts = runner.over_seeds(
        functools.partial(_count_later, scenario), runner.realisations // 100
    )
    values = np.arange(8, 35)
    plot_pair(
        counts_axes,
        values,
        poisson.cdf(values, 20),
        np.mean(counts[:, None] <= values, axis=0),
        0,
        "",
    )
    counts_axes.set(xlabel="Clusters after 5 s", ylabel="Distribution")

    # A narrow cluster ahead would stay correlated, so that what shows is its survival.
    cluster, track, lags = (
        theory.Cluster(20, 0, 1000, 5000),
        TurningTrack(20),
        np.linspace(0, 0.1, 11),
    )
    evolution = {"birth_death": True, "death_rate": 0.5, "fade_length": 0.01}
    gains = runner.gains(
        copies(_WAVELENGTH, None, cluster, rx=track.keys(), evolution=evolution), lags
    )[..., 0, 0]
    lasting = cluster.correlation(_WAVELENGTH, [0, 0, 0], 0, track.position(lags), lags)
    expected = lasting * theory.survival(track.speed * lags, 0.5)
    measured = np.mean(gains[:, :1].conj() * gains, axis=0) / np.mean(np.abs(gains[:, 0]) ** 2)
    survival_axes.plot(1e3 * lags, np.abs(lasting), "k:", label="without deaths")
    plot_pair(survival_axes, 1e3 * lags, expected, measured, 0, "death rate 0.5 /m")
    survival_axes.set(xlabel="Lag (ms)", ylabel="Autocorrelation")
    survival_axes.legend()
    figure.suptitle("Theory (lines) and simulation (circles)", size="medium")
    return Result(
        figure,
        [
            Check(
                "Mean number of clusters", 20, float(counts.mean()), 4 * np.sqrt(20 / len(counts))
            ),
            Check("Its deviation", 20**0.5, float(counts.std()), 4 * np.sqrt(10 / len(counts))),
            runner.agreement("Autocorrelation with the survival factor", expected, measured),
        ],
    )


def _count_later(scenario: Scenario, seed: int) -> int:
    channel = Channel(scenario, 1e3, seed, engine="numpy")
    channel.advance(5)
    return int(count_clusters(channel.paths().ids))


# The paper's clusters move, all alike. To a twin cluster that is the same as each terminal moving
# the other way, which is how the environment's own clusters are given those velocities here. The
# UE's place is our choice: the terminals close in on each other, so no path overtakes the direct
# one.
_TX, _RX = np.array([0, 0, 25.0]), np.array([-1500, 260, 1.5])
_TX_VELOCITY, _TX_DISTANCE = -30 * theory.unit_vector(15), 100.0
_LOOKS = 40 * np.arange(-3.5, 4)  # wavelengths: transmit elements that fade independently
_INSTANTS = np.linspace(0, 10, 9)
_SPACINGS, _LAGS = np.arange(0, 3.01, 0.25), np.linspace(0, 0.01, 13)


def local_correlations(runner: Runner) -> Result:
    """Ghazal et al., Figs. 5 to 8: the local spatial correlation and autocorrelation of the
    clusters of IMT-Advanced UMa NLOS, with the environment's own random angles and the paper's
    distances and velocities. Theory takes each ray's direction at the start, and moves its
    scatterers by the paper's geometry. Every path counts alike, whatever its power.
    """
    figure, panels = new_figure(2, 2)
    result = Result(figure)
    mobile = 20 * theory.unit_vector(120)
    cases = {
        "Spatial correlation": (150.0, mobile, _SPACINGS, np.zeros(1)),
        "Autocorrelation": (70.0, mobile - 5 * theory.unit_vector(-140), np.zeros(1), _LAGS),
    }
    abscissas = (_SPACINGS, "Spacing (wavelengths)"), (1e3 * _LAGS, "Lag (ms)")
    for (name, case), (x, label), surface, cuts in zip(
        cases.items(), abscissas, panels[::2], panels[1::2], strict=True
    ):
        run = functools.partial(_local_products, *case)
        sums = runner.over_seeds(run, runner.realisations // 125).sum(axis=0)
        expected, measured = sums[0] / sums[0, :, :1], sums[1] / np.sqrt(sums[2, :, :1] * sums[2])
        surface.grid(False)
        mesh = surface.pcolormesh(x, _INSTANTS, np.abs(measured), vmin=0, vmax=1)
        figure.colorbar(mesh, ax=surface, label=name)
        surface.set(xlabel=label, ylabel="Time (s)")
        for colour, i in enumerate((0, 4, 8)):
            plot_pair(cuts, x, expected[i], measured[i], colour, f"at {_INSTANTS[i]:g} s")
            result.checks.append(
                runner.agreement(f"{name} at {_INSTANTS[i]:g} s", expected[i], measured[i])
            )
        cuts.set(xlabel=label, ylabel=name)
        change = np.abs(np.abs(measured[-1]) - np.abs(measured[0])).max()
        result.checks.append(Check(f"{name}: change over 10 s", 0.2, change, 0, "at least"))
    panels[1].legend()
    figure.suptitle("Simulation (maps and circles) and theory (lines)", size="medium")
    return result


def _local_products(
    distance: float, velocity: Floats, spacings: Floats, lags: Floats, seed: int
) -> Complexes:
    """(3, instants, spacings or lags), summed over one drop's paths: the product of each gain with
    the first by theory and by simulation, and the simulated power."""

    def end(position: Floats, velocity: Floats, offsets: Floats) -> dict[str, Any]:
        keys = {"position": position, "velocity": velocity, "array": in_line(offsets)}
        return keys | {"orientation": {"azimuth": 0}}

    scenario = load_scenario(
        {
            "carrier_frequency": SPEED_OF_LIGHT / _WAVELENGTH,
            "environment": "imt-a/uma-nlos",
            "tx": end(_TX, _TX_VELOCITY, _LOOKS),
            "rx": end(_RX, velocity, spacings),
            "scattering": {"tx_distance": _TX_DISTANCE, "rx_distance": distance},
            "evolution": {"birth_death": False},
        }
    )
    times = (_INSTANTS[:, None] + lags).ravel()
    rays, (bundle,) = probe.find_rays(scenario, 0, seed), probe.bundles(scenario, times, seed)

    def phasors(scatterers: Floats, velocity: Floats, offsets: Floats) -> Complexes:
        """(times, elements, rays)"""
        places = np.outer(times, velocity)[:, None] + np.outer(offsets, [0, _WAVELENGTH, 0])
        lengths = np.linalg.norm(scatterers - places[:, :, None], axis=-1)
        return np.exp(-2j * np.pi * lengths / _WAVELENGTH)

    def with_first(values: Complexes) -> Complexes:
        return (values[:, :1].conj() * values).sum(axis=2)

    shape = len(_INSTANTS), len(lags) * len(spacings), -1
    weights = np.sqrt(rays.powers / (rays.powers @ (rays.paths[:, None] == rays.paths)))
    departing = phasors(_TX_DISTANCE * rays.departures, _TX_VELOCITY, _LOOKS)
    arriving = phasors(distance * rays.arrivals, velocity, spacings) * weights
    ideal = (arriving[:, :, None] * departing[:, None]).reshape(shape)
    powers = bundle.ray_powers().sum(axis=2)[:, None, None]
    gains = (bundle.gains() / np.sqrt(np.where(powers > 0, powers, 1))).reshape(shape)
    return np.array([with_first(ideal), with_first(gains), (np.abs(gains) ** 2).sum(axis=2)])
