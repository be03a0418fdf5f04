"""Zhu et al.: spatial correlation on three 3D trajectories."""

import numpy as np

from gbsm.analysis import estimators, theory
from gbsm.analysis.figures import new_figure
from gbsm.validation.checks import Check, Result
from gbsm.validation.shared import CORRELATION_TOLERANCE, Runner, copies, in_line, plot_pair
from gbsm.validation.tracks import TurningTrack, rotation_matrix, sideways

_PATHS = {
    "I": TurningTrack(10),
    "II": TurningTrack(10, 0.065, 25, -5),
    "III": TurningTrack(10, 0.045, 15, -3, 15, -3),
}
_TIMES = [0.0, 4.0, 8.0]
_SPACINGS = np.arange(0, 3.01, 0.25)
# The paper gives the concentration. The carrier and the cluster's place are our choice.
_WAVELENGTH = 0.125
_CLUSTER = theory.Cluster(45, 5, 300, 65, velocity=(-2.0, 1.5, 0.0))


def spatial_correlation(runner: Runner) -> Result:
    """Zhu et al., Figs. 1 and 2: the spatial correlation of a von Mises-Fisher cluster on a
    straight path (I), a level curve (II) and a curve that climbs (III). The simulation, the closed
    form and the paper's approximation are each set beside the exact integral.
    """
    figure, panels = new_figure(1, 2)
    result = Result(figure)
    for index, (name, track) in enumerate(_PATHS.items()):
        scenario = copies(
            _WAVELENGTH, None, _CLUSTER, rx=track.keys() | {"array": in_line(_SPACINGS)}
        )
        gains = runner.fading(scenario, _TIMES, "rx")
        for instant, time in enumerate(_TIMES):
            if time != 4 and name != "III":
                continue
            centre, steps = track.position(time), np.outer(_SPACINGS, sideways(track, time))
            expected = _CLUSTER.correlation(
                _WAVELENGTH, centre, time, centre + _WAVELENGTH * steps, time
            )
            measured = estimators.correlation(gains[:, instant, :1], gains[:, instant])
            exact, approximate = (
                theory.vmf_correlation(*_CLUSTER.seen_from(centre, time), 2 * np.pi * steps, method)
                for method in ("exact", "approximate")
            )
            label = f"Path {name} at {time:g} s"
            result.checks += [
                runner.agreement(f"{label}, simulation", expected, measured),
                *(
                    Check(
                        f"{label}, {form}: largest difference in magnitude",
                        0,
                        float(np.abs(np.abs(curve) - np.abs(expected)).max()),
                        CORRELATION_TOLERANCE,
                    )
                    for form, curve in (("closed form", exact), ("approximation", approximate))
                ),
            ]
            places = []
            if time == 4:
                places.append((panels[0], index, f"path {name}"))
            if name == "III":
                places.append((panels[1], instant, f"{time:g} s"))
            for axes, colour, legend in places:
                plot_pair(axes, _SPACINGS, expected, measured, colour, legend)
                axes.plot(_SPACINGS, np.abs(approximate), f"C{colour}x", ms=4)
    for axes, title in zip(panels, ("At 4 s", "On path III"), strict=True):
        axes.set(title=title, xlabel="Spacing (wavelengths)", ylabel="Spatial correlation")
        axes.legend()
    figure.suptitle(
        "Theory (lines), simulation (circles) and the approximation (crosses)", size="medium"
    )
    return result


def pitching_array(runner: Runner) -> Result:
    """Zhu et al., eq. 6 and 10, with a three-dimensional array. On path III the terminal turns, and
    pitches from 15 degrees up to 9 degrees down. Its array has a line of elements along each of its
    own axes, and the cluster moves in all three dimensions. The plots show the real part, in which
    the pitch is seen best.
    """
    figure, panels = new_figure(1, 3, (4.0, 3.3))
    result, track = Result(figure), _PATHS["III"]
    cluster = theory.Cluster(45, 20, 300, 65, velocity=(-2.0, 1.5, 3.0))
    spacings = np.arange(1, 13) / 8
    elements = np.vstack([np.zeros(3), *(np.outer(spacings, axis) for axis in np.eye(3))])
    array = {"type": "custom", "positions": elements}
    gains = runner.fading(
        copies(_WAVELENGTH, None, cluster, rx=track.keys() | {"array": array}), _TIMES, "rx"
    )
    for instant, time in enumerate(_TIMES):
        centre = track.position(time)
        places = centre + _WAVELENGTH * elements[1:] @ rotation_matrix(track, time).T
        expected = cluster.correlation(_WAVELENGTH, centre, time, places, time).reshape(3, -1)
        measured = estimators.correlation(gains[:, instant, :1], gains[:, instant, 1:]).reshape(
            3, -1
        )
        for axes, line, *curves in zip(
            panels, ("ahead", "to the left", "up"), expected, measured, strict=True
        ):
            result.checks.append(runner.agreement(f"Elements {line} at {time:g} s", *curves))
            axes.plot(spacings, curves[0].real, f"C{instant}-", lw=1.2, label=f"{time:g} s")
            axes.plot(spacings, curves[1].real, f"C{instant}o", ms=3.5, mfc="none")
            axes.set(title=f"Elements {line}", xlabel="Spacing (wavelengths)")
    panels[0].set(ylabel="Real part of the spatial correlation")
    panels[0].legend()
    figure.suptitle("Theory (lines) and simulation (circles)", size="medium")
    return result
