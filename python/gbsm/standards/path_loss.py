"""Path loss in dB: ITU-R M.2135-1 Table A1-2 and 3GPP TR 38.901 Table 7.4.1-1.

A two-slope law is the larger of its two branches. They cross at the breakpoint, so this is the
standard's law, and it is continuous while a terminal drives through.
"""

from dataclasses import dataclass

import numpy as np
from numpy import log10 as lg

from gbsm.common.arrays import Floats
from gbsm.common.constants import SPEED_OF_LIGHT

BUILDING_HEIGHTS = {"uma": 20.0, "sma": 10.0, "rma": 5.0}
STREET_WIDTH = 20.0


def free_space_loss(distance: Floats, carrier_frequency: float) -> Floats:
    """The free-space path loss in dB by Friis's equation, for distances in metres."""
    return 20 * lg(np.maximum(4 * np.pi * distance * carrier_frequency / SPEED_OF_LIGHT, 1))


@dataclass(frozen=True)
class PathLoss:
    """One environment's law. `base` and `user` are the terminals' heights in metres."""

    family: str
    site: str
    line_of_sight: bool
    carrier_frequency: float
    building_height: float | None = None
    street_width: float | None = None

    def loss(
        self, distance: Floats, base: Floats, user: Floats, environment: Floats | float = 1.0
    ) -> Floats:
        """The loss in dB. `environment` is TR 38.901's effective environment height.

        Heights are held to the law's range. Below its shortest distance, loss falls as in free
        space; beyond its longest, the law goes on.
        """
        valid = np.maximum(distance, self._shortest_distance)
        base, user = self._valid_heights(base, user)
        loss = self._direct(valid, base, user, environment)
        if not self.line_of_sight:
            blocked = self._blocked(valid, base, user)
            loss = np.maximum(loss, blocked) if self.family == "3gpp" else blocked
        return np.maximum(loss + 20 * lg(distance / valid), 0)

    def shadowing_scale(self, distance: Floats, base: Floats, user: Floats) -> Floats | float:
        """Shadow fading over the table's figure.

        In open country it grows from 4 dB to 6 dB at the breakpoint; here over 20 % of that.
        """
        if not (self.line_of_sight and self.site in ("sma", "rma")):
            return 1.0
        ratio = distance / self._rural_breakpoint(*self._valid_heights(base, user))
        return np.interp(ratio, [0.9, 1.1], [1.0, 1.5])

    @property
    def _shortest_distance(self) -> float:
        if self.site == "inh" and self.family == "3gpp":
            return 1.0
        return 3.0 if self.site == "inh" and self.line_of_sight else 10.0

    @property
    def _ghz(self) -> float:
        return self.carrier_frequency / 1e9

    @property
    def _buildings(self) -> float:
        return self.building_height or BUILDING_HEIGHTS[self.site]

    def _valid_heights(self, base: Floats, user: Floats) -> tuple[Floats, Floats]:
        if self.site in ("sma", "rma"):
            return np.clip(base, 10, 150), np.clip(user, 1, 10)
        highest_user = 22.5 if self.family == "3gpp" else 10
        lowest_base = 10 if self.site == "uma" else 1.5
        return np.clip(base, lowest_base, 150), np.clip(user, 1.5, highest_user)

    def _rural_breakpoint(self, base: Floats, user: Floats) -> Floats:
        return 2 * np.pi * base * user * self.carrier_frequency / SPEED_OF_LIGHT

    def _direct(self, d: Floats, base: Floats, user: Floats, environment: Floats | float) -> Floats:
        """The loss with a line of sight (LOS), at the distances d in metres."""
        f = self._ghz
        if self.site == "inh":
            slope, intercept = (17.3, 32.4) if self.family == "3gpp" else (16.9, 32.8)
            return slope * lg(d) + intercept + 20 * lg(f)
        if self.site in ("sma", "rma"):
            h = self._buildings
            near = np.minimum(d, self._rural_breakpoint(base, user))
            clutter = min(0.03 * h**1.72, 10) * lg(near) - min(0.044 * h**1.72, 14.77)
            spreading = 20 * lg(40 * np.pi * near * f / 3) + 40 * lg(d / near)
            return spreading + clutter + 0.002 * lg(h) * near
        if self.family == "imt-a":
            far = 40 * lg(d) + 7.8 - 18 * lg((base - 1) * (user - 1)) + 2 * lg(f)
            return np.maximum(22 * lg(d) + 28 + 20 * lg(f), far)
        slope, intercept = (21, 32.4) if self.site == "umi" else (22, 28)
        # A mast, like a user, stands at least 1.5 m above any roof that reflects.
        environment = np.minimum(environment, np.maximum(base - 1.5, 1))
        knee = (
            4
            * (base - environment)
            * (user - environment)
            * self.carrier_frequency
            / SPEED_OF_LIGHT
        )
        far = 40 * lg(d) - (40 - slope) / 2 * lg(knee**2 + (base - user) ** 2)
        return intercept + 20 * lg(f) + np.maximum(slope * lg(d), far)

    def _blocked(self, d: Floats, base: Floats, user: Floats) -> Floats:
        """The loss with no line of sight (NLOS), before TR 38.901 holds it above that of LOS."""
        f = self._ghz
        match self.family, self.site:
            case "imt-a", "inh":
                return 43.3 * lg(d) + 11.5 + 20 * lg(f)
            case "imt-a", "umi":
                return 36.7 * lg(d) + 22.7 + 26 * lg(f)
            case "3gpp", "inh":
                return 38.3 * lg(d) + 17.3 + 24.9 * lg(f)
            case "3gpp", "umi":
                return 35.3 * lg(d) + 22.4 + 21.3 * lg(f) - 0.3 * (user - 1.5)
            case "3gpp", "uma":
                return 39.08 * lg(d) + 13.54 + 20 * lg(f) - 0.6 * (user - 1.5)
        h, width = self._buildings, self.street_width or STREET_WIDTH
        return (
            161.04
            - 7.1 * lg(width)
            + 7.5 * lg(h)
            - (24.37 - 3.7 * (h / base) ** 2) * lg(base)
            + (43.42 - 3.1 * lg(base)) * (lg(d) - 3)
            + 20 * lg(f)
            - (3.2 * lg(11.75 * user) ** 2 - 4.97)
        )
