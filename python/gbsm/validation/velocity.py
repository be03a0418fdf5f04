"""Bian et al.: correlations and Doppler spectrum while the terminal speeds up and turns."""

from collections import Counter
from dataclasses import replace

import numpy as np

from gbsm.analysis import estimators, theory
from gbsm.analysis.figures import new_figure
from gbsm.common.arrays import Complexes, Floats
from gbsm.validation.checks import Check, Result
from gbsm.validation.shared import (
    COPIES,
    FAR,
    Runner,
    copies,
    in_line,
    plot_pair,
    spread_lines,
    twin,
)
from gbsm.validation.tracks import SineTrack, Track, TurningTrack, sideways

_WALK = 5 / 3.6
_SINE = SineTrack(_WALK, 0.2)
_PATHS: dict[str, Track] = {
    "I": TurningTrack(_WALK),
    "II": TurningTrack(_WALK, azimuth_rate=18),
    "III": TurningTrack(_WALK, 0.2),
    "IV": TurningTrack(_WALK, 0.2, azimuth_rate=18),
    "V": _SINE,
}
_TIME = 2.0
_SPACINGS = np.arange(0, 2.01, 0.25)
_RATE, _SAMPLES = 64.0, 32
# The paper gives UMi NLOS, whose clusters are 22 degrees wide, and the arrival azimuth. The carrier
# and the distance are our choice.
_WAVELENGTH = 0.125
_CLUSTER = theory.Cluster(0, 0, 40, 1 / np.radians(22) ** 2)


def velocity_variations(runner: Runner) -> Result:
    """Bian et al., Figs. 3 to 5, with a cluster at rest. The terminal walks straight (path I),
    turns (II), speeds up (III), does both (IV), or speeds up along a sine curve (V).
    """
    figure, (spatial, temporal, doppler) = new_figure(1, 3, (4.2, 3.3))
    result = Result(figure)
    times = _TIME + (np.arange(_SAMPLES) - _SAMPLES // 2) / _RATE
    later = slice(_SAMPLES // 2, None)
    for index, (name, track) in enumerate(_PATHS.items()):
        label, centre = f"Path {name}", track.position(_TIME)
        scenario = copies(
            _WAVELENGTH, None, _CLUSTER, rx=track.keys() | {"array": in_line(_SPACINGS)}
        )
        both = runner.fading(scenario, times, "rx")
        gains = both[:, _SAMPLES // 2]
        elements = centre + _WAVELENGTH * np.outer(_SPACINGS, sideways(track, _TIME))
        curves = (
            _CLUSTER.correlation(_WAVELENGTH, centre, _TIME, elements, _TIME),
            estimators.correlation(gains[:, :1], gains),
        )
        plot_pair(spatial, _SPACINGS, *curves, index, f"path {name}")
        result.checks.append(runner.agreement(f"{label}, spatial correlation", *curves))

        gains = both[..., 0]
        curves = (
            _CLUSTER.correlation(
                _WAVELENGTH, centre, _TIME, track.position(times[later]), times[later]
            ),
            estimators.correlation(gains[:, later][:, :1], gains[:, later]),
        )
        plot_pair(temporal, times[later] - _TIME, *curves, index, "")
        result.checks.append(runner.agreement(f"{label}, autocorrelation", *curves))

        frequencies, density = estimators.doppler_spectrum(gains, _RATE, _SAMPLES)
        lines = _CLUSTER.doppler_shifts(_WAVELENGTH, centre, track.velocity(_TIME), _TIME)
        expected, measured = spread_lines(*lines, frequencies, _RATE), density / density.sum()
        plot_pair(doppler, frequencies, expected, measured, index, "")
        result.checks.append(
            runner.agreement(
                f"{label}, cumulative Doppler spectrum", expected.cumsum(), measured.cumsum()
            )
        )

    spatial.set(xlabel="Spacing (wavelengths)", ylabel="Spatial correlation")
    temporal.set(xlabel="Lag (s)", ylabel="Autocorrelation")
    doppler.set(xlabel="Doppler shift (Hz)", ylabel="Share of the power in 2 Hz", xlim=(-8, 22))
    spatial.legend()
    figure.suptitle("At 2 s: theory (lines) and simulation (circles)", size="medium")
    return result


# The paper gives no share of moving clusters, so this is that of Ghazal et al.
_MOVING_SHARE = 0.3
# The sine curve has its crests at x = 2, 6 and 10 m, and is steepest at 4 and 8 m.
_PLACES = np.arange(1.0, 11.0)
_CRESTS, _SLOPES = [1, 5, 9], [3, 7]
_FAST_RATE = 128.0


def moving_clusters(runner: Runner) -> Result:
    """Bian et al., Figs. 6 to 8: the correlations and the Doppler spectrum over time, on the sine
    curve of path V. Three in ten clusters move, each end at up to 5 m/s in a direction that is
    uniform in azimuth and elevation. The paper finds that the spectrum is most concentrated at the
    curve's crests, and that its peak rises with the speed.
    """
    figure, panels = new_figure(2, 3, (4.2, 3.0))
    result, clusters = Result(figure), _with_velocities()
    instants = _SINE.time_at(_PLACES)
    lags = np.arange(_SAMPLES) / _FAST_RATE
    windows = instants[:, None] + lags - lags[_SAMPLES // 2]
    scenario = copies(_WAVELENGTH, None, None, rx=_SINE.keys() | {"array": in_line(_SPACINGS)})
    scenario["clusters"] = [twin(*ends) for ends in clusters]
    gains = runner.fading(scenario, windows.ravel(), "rx").reshape(
        -1, *windows.shape, len(_SPACINGS)
    )

    across, along = gains[:, :, _SAMPLES // 2], gains[..., 0]
    spectra = [
        estimators.doppler_spectrum(each, _FAST_RATE, _SAMPLES) for each in along.swapaxes(0, 1)
    ]
    frequencies, densities = spectra[0][0], np.array([each / each.sum() for _, each in spectra])
    measured = (
        estimators.correlation(across[..., :1], across),
        estimators.correlation(along[..., :1], along),
        densities,
    )
    expected = zip(*(_theory(clusters, window, frequencies) for window in windows), strict=True)
    abscissas = {
        "Spatial correlation": (_SPACINGS, "Spacing (wavelengths)"),
        "Autocorrelation": (lags, "Lag (s)"),
        "Doppler spectrum": (frequencies, "Doppler shift (Hz)"),
    }
    for column, ((name, (x, label)), ideal, seen) in enumerate(
        zip(abscissas.items(), expected, measured, strict=True)
    ):
        panels[column].grid(False)
        mesh = panels[column].pcolormesh(x, instants, np.abs(seen), vmin=0)
        figure.colorbar(mesh, ax=panels[column])
        panels[column].set(title=name, xlabel=label, ylabel="Time (s)")
        for colour, (i, where) in enumerate(((1, "crest"), (3, "slope"), (9, "crest"))):
            legend = f"{instants[i]:.1f} s, on a {where}"
            plot_pair(panels[3 + column], x, ideal[i], seen[i], colour, legend)
        panels[3 + column].set(xlabel=label)
        if seen is densities:
            curves = np.cumsum(ideal, axis=1), seen.cumsum(axis=1)
            result.checks.append(
                runner.agreement("Cumulative Doppler spectrum at ten times", *curves)
            )
        else:
            result.checks.append(runner.agreement(f"{name} at ten times", np.array(ideal), seen))
    panels[3].legend()
    figure.suptitle("Simulation (maps and circles) and theory (lines)", size="medium")
    result.checks += _findings(frequencies, densities)
    return result


def _findings(frequencies: Floats, densities: Floats) -> list[Check]:
    """What the paper says of its Fig. 8, for spectra (places, frequencies)."""
    # Three bins hold a narrow line wherever it falls between them.
    about_peak = (densities[:, :-2] + densities[:, 1:-1] + densities[:, 2:]).max(axis=1)
    sharper = about_peak[_CRESTS].min() / about_peak[_SLOPES].max()
    rise = np.diff(frequencies[densities[_CRESTS].argmax(axis=1)]).min()
    return [
        Check(
            "Power about the peak: least on a crest over most on a slope", 1, sharper, 0, "at least"
        ),
        Check(
            "Least rise of the peak from crest to crest, in Hz",
            frequencies[1] - frequencies[0],
            rise,
            0,
            "at least",
        ),
    ]


def _with_velocities() -> list[tuple[theory.Cluster, theory.Cluster]]:
    """The two ends of each of a seed's clusters."""
    rng = np.random.default_rng(0)

    def end(cluster: theory.Cluster, moves: bool) -> theory.Cluster:
        heading = theory.unit_vector(rng.uniform(-180, 180), rng.uniform(-90, 90))
        return replace(cluster, velocity=tuple(moves * rng.uniform(0, 5) * heading), order=32)

    moving = np.arange(COPIES) < _MOVING_SHARE * COPIES
    return [(end(FAR, moves), end(_CLUSTER, moves)) for moves in moving]


def _theory(
    clusters: list[tuple[theory.Cluster, theory.Cluster]], times: Floats, frequencies: Floats
) -> tuple[Complexes, Complexes, Floats]:
    """The spatial correlation in the middle of some times, the autocorrelation from the first, and
    the mean of the periodogram over them all, with a Hann window."""
    middle, track = times[len(times) // 2], _SINE.position(times)
    centre = _SINE.position(middle)
    elements = centre + _WAVELENGTH * np.outer(_SPACINGS, sideways(_SINE, middle))
    spatial, temporal = np.zeros(len(elements), complex), np.zeros((len(times),) * 2, complex)
    for (departure, arrival), count in Counter(clusters).items():
        share = count / len(clusters)
        spatial += share * arrival.correlation(_WAVELENGTH, centre, middle, elements, middle)
        leaving = departure.covariance(_WAVELENGTH, np.zeros_like(track), times)
        temporal += share * leaving * arrival.covariance(_WAVELENGTH, track, times)
    window = np.sin(np.pi * np.arange(len(times)) / len(times)) ** 2
    transform = window * np.exp(-2j * np.pi * np.outer(frequencies, times))
    spectrum = np.einsum("fa,ab,fb->f", transform.conj(), temporal, transform).real
    return spatial, temporal[0], spectrum / spectrum.sum()
