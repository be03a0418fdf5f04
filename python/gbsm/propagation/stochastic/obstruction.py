"""What hides or shades a path: visibility and shadowing, over each array and over time."""

import math
from collections.abc import Sequence

import numpy as np

from gbsm.common.arrays import Floats, Samples
from gbsm.common.randomness import RandomStream, Topic
from gbsm.propagation.scene import LinkConfig
from gbsm.propagation.stochastic import shadowing, visibility
from gbsm.scenario import Scenario
from gbsm.scenario.propagation import Shadowing, Visibility

_DOMAINS = ("tx", "rx", "time")
_UNOBSTRUCTED = Visibility(), Shadowing()


def _laws(scenario: Scenario, role: str) -> tuple[Visibility, Shadowing]:
    return getattr(scenario.visibility, role), getattr(scenario.shadowing, role)


def mean_power(scenario: Scenario, role: str) -> float:
    """What the obstructions of `clusters` or of the `direct` path do to their mean power."""
    hiding, shading = _laws(scenario, role)
    seen = [law.visible_share for name in _DOMAINS if (law := getattr(hiding, name))]
    shaded = [shadowing.mean_power(law) for name in _DOMAINS if (law := getattr(shading, name))]
    return math.prod(seen + shaded)


class Obstruction:
    """The visibility and shadowing of one path. They last as long as the path does."""

    def __init__(self, config: LinkConfig, role: str, stream: RandomStream) -> None:
        hiding, shading = _laws(config.scenario, role)
        stream = stream.child(Topic.OBSTRUCTION)
        rng = stream.generator()
        self.over_arrays: dict[str, Floats] = {}  # (E,) amplitudes
        for end, antenna in (("tx", config.tx), ("rx", config.rx)):
            factors = []
            if stretches := getattr(hiding, end):
                factors.append(visibility.along_array(stretches, antenna.coordinates, rng))
            if law := getattr(shading, end):
                factors.append(
                    shadowing.amplitude(law, antenna.coordinates, shadowing.draw_phases(rng))
                )
            if factors:
                self.over_arrays[end] = np.prod(factors, axis=0)
        self.visibility = hiding.time and visibility.VisibilityOverTime(
            hiding.time, config.fade_length, stream
        )
        self.shadowing = shading.time
        self.phases = shadowing.draw_phases(rng)

    @classmethod
    def draw(cls, config: LinkConfig, role: str, stream: RandomStream) -> "Obstruction | None":
        return None if _laws(config.scenario, role) == _UNOBSTRUCTED else cls(config, role, stream)


class Obstructions:
    """The obstructions of the paths in one bundle, which all have one or all have none."""

    def __init__(self, paths: Sequence[Obstruction | None]) -> None:
        self._paths = [path for path in paths if path]
        self._over_arrays: dict[str, Floats] = {}  # (E, P, 1) amplitudes
        for end in {end for path in self._paths for end in path.over_arrays}:
            amplitudes = np.array([path.over_arrays[end] for path in self._paths], np.float32)
            self._over_arrays[end] = amplitudes.T[..., None]
        self._shadowing = self._paths[0].shadowing if self._paths else None
        self._phases = np.array([path.phases for path in self._paths])

    def over_array(self, end: str, response: Samples) -> Samples:
        """Apply to a response whose last axes are (E, P, M)."""
        return response * self._over_arrays[end] if end in self._over_arrays else response

    def over_time(self, odometer: Floats, amplitudes: Floats) -> Floats:
        """Apply to amplitudes (T, P)."""
        if self._shadowing:
            amplitudes = amplitudes * shadowing.amplitude(
                self._shadowing, odometer[:, None], self._phases
            )
        if seen := [path.visibility.amplitude(odometer) for path in self._paths if path.visibility]:
            amplitudes = amplitudes * np.array(seen).T
        return amplitudes
