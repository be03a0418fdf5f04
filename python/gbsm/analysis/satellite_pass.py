"""A satellite's pass over the other end of its link, in words and pictures."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from gbsm.analysis.figures import decibels, scaled_unit
from gbsm.analysis.levels import mean_powers
from gbsm.analysis.pages import Plot
from gbsm.common.arrays import Floats
from gbsm.common.constants import SPEED_OF_LIGHT
from gbsm.common.prefixes import fixed, with_prefix
from gbsm.geometry.horizon import clearance, compass_bearing, satellite_elevation
from gbsm.geometry.platform import Platform, Pose
from gbsm.orbits.ephemerides import date_text
from gbsm.orbits.passes import Pass, passes
from gbsm.orbits.tle import ElementSet
from gbsm.parsing.time_stamps import DAY
from gbsm.propagation.sightline import Sightline
from gbsm.runtime.direction import Direction
from gbsm.scenario import Scenario
from gbsm.scenario.orbit import Orbit

_INSTANTS = 601
_SEARCH = 2 * DAY  # ahead; it looks half a day back for the rise of a pass that is under way
_WITHOUT_A_PASS = 600.0  # s that stand for a satellite that never rises, or never sets
_RANGE_DB = 60


class SatellitePass:
    """The pass that is under way at time zero, or else the next, on one direction of a link."""

    def __init__(self, direction: Direction) -> None:
        self.direction = direction
        self._link = link = direction.link
        self._orbits = [end.orbit for end in (link.scenario.tx, link.scenario.rx) if end.orbit]

    @cached_property
    def times(self) -> Pass | None:
        """The times of the pass, or None if the satellite stays below the horizon."""
        return _first_pass(self.direction.terminals.values())

    @property
    def sets(self) -> float | None:
        """The time at which the pass ends, if it does."""
        return self.times.sets if self.times and math.isfinite(self.times.sets) else None

    @cached_property
    def span(self) -> Floats:
        """Instants from time zero, or from the rise if that is later, until the satellite sets."""
        first = max(self.times.rises, 0.0) if self.times else 0.0
        return np.linspace(first, self.sets or first + _WITHOUT_A_PASS, _INSTANTS)

    @cached_property
    def sightline(self) -> Sightline:
        """The line to the satellite at the instants of `span`."""
        return Sightline.of(self._link, self.span)

    def rows(self) -> dict[str, str]:
        """The rows that `gbsm check` prints about the pass."""
        rows = {
            "Orbit": "; and ".join(map(orbit_in_words, self._orbits)),
            "Start": self._moment(0.0),
        }
        if not self.times:
            return rows | {"Pass": f"none in {_SEARCH / DAY:g} days, so there is no signal"}
        if math.isfinite(self.times.rises):
            rows["Rises"] = self._moment(self.times.rises)
        if self.sets:
            rows |= {
                "Highest": self._moment(self.times.culminates),
                "Sets": self._moment(self.sets),
            }
        else:
            rows["Pass"] = f"it does not set in {_SEARCH / DAY:g} days"
        line = self.sightline
        wavelength = SPEED_OF_LIGHT / self._link.carrier_frequency
        rows["Delay"] = _between(line.range / SPEED_OF_LIGHT, "s")
        rows["Doppler shift"] = _between(np.round(-line.range_rate / wavelength, 3), "Hz")
        if drift := np.abs(np.gradient(line.range_rate, self.span)).max().round(6) / wavelength:
            rows["Doppler shift"] += f", changing by up to {with_prefix(drift, 'Hz/s')}"
        if not self._link.scenario.adds_direct_delay:
            rows["Delay"] += ", which delay: relative leaves out"
        if self._link.scenario.compensation:
            left = [f"a shift of {_between(line.doppler.round(3), 'Hz')}"]
            if self._link.scenario.adds_direct_delay:
                left.append(f"a delay of {_between(line.delay.round(12), 's')}")
            rows["Compensation"] = f"it leaves {' and '.join(left)}"
        return rows

    def table_row(self) -> dict[str, str]:
        """The same in brief, for the table of a network's passes."""
        line, times = self.sightline, self.times
        row = {"Elevation": self._elevation(0.0)}
        if times is None:
            return row | dict.fromkeys(("Rises", "Sets", "Highest", "Delay", "Doppler shift"), "-")
        return row | {
            "Rises": f"{fixed(times.rises, 0)} s" if math.isfinite(times.rises) else "-",
            "Sets": f"{fixed(self.sets, 0)} s" if self.sets else "-",
            "Highest": self._elevation(times.culminates),
            "Delay": _between(line.delay.round(12), "s"),
            "Doppler shift": _between(line.doppler.round(3), "Hz"),
        }

    def plots(self, duration: float) -> list[Plot]:
        """Elevation, delay, Doppler shift and SNR, from time zero to `duration`."""
        curves = _Curves(self.direction, duration)
        scenario, seen = self._link.scenario, bool(curves.line.in_view.any())
        left = " that the compensation leaves" if scenario.compensation else ""
        level = "SNR over the whole sample rate" if curves.noise else "gain"
        return [
            Plot(curves.draw_elevation, True, "Above the plane that is level at the lower end."),
            Plot(curves.draw_delay, seen, f"The direct path's delay{left}."),
            Plot(curves.draw_doppler, seen, f"The shift{left}, which all the paths share."),
            Plot(
                curves.draw_level,
                bool(curves.powers.any()),
                f"The {level}, as a mean over fast fading, with shadow fading and the antennas.",
            ),
        ]

    def _elevation(self, time: float) -> str:
        poses = _poses(self.direction.terminals.values(), np.array([time]))
        return f"{fixed(np.degrees(satellite_elevation(*poses))[0])} deg"

    def _moment(self, time: float) -> str:
        """When it is, and where the satellite stands then."""
        tx, rx = _poses(self.direction.terminals.values(), np.array([time]))
        words = [f"{fixed(time)} s"] if time else []
        if dates := [each.start_date for each in self._orbits if each.start_date]:
            words.append(date_text(dates[0] + time))
        words.append(f"elevation {self._elevation(time)}")
        if satellite_elevation(tx, rx)[0] < math.radians(89.95):
            words.append(f"compass bearing {np.degrees(compass_bearing(tx, rx))[0]:.0f} deg")
        if not time and clearance(tx, rx)[0] <= 0:
            words.append("below the horizon, so there is no signal yet")
        return ", ".join(words)


class _Curves:
    """A link's figures over a run. Each `draw_` method fills one Matplotlib axes."""

    def __init__(self, direction: Direction, duration: float) -> None:
        self._times = times = np.linspace(0, duration, _INSTANTS)
        self._scenario = direction.link.scenario
        self.line = Sightline.of(direction.link, times)
        self.powers = mean_powers(direction, times)
        self.noise = direction.receiver.noise.power_over_input(0.0)

    def draw_elevation(self, axes: Any) -> None:
        axes.axhline(0, color="k", lw=0.8)
        self._draw(axes, self.line.elevation, "Elevation", "Elevation (°)")

    def draw_delay(self, axes: Any) -> None:
        is_added = self._scenario.adds_direct_delay
        delays = self.line.delay if is_added else self.line.range / SPEED_OF_LIGHT
        title = "Delay" if is_added else "Delay, which delay: relative leaves out"
        self._draw_in_view(axes, delays, title, "Delay", "s")

    def draw_doppler(self, axes: Any) -> None:
        self._draw_in_view(axes, self.line.doppler.round(6), "Doppler shift", "Shift", "Hz")

    def draw_level(self, axes: Any) -> None:
        levels_db = decibels(self.powers / (self.noise or 1.0))
        levels_db[levels_db < levels_db.max() - _RANGE_DB] = np.nan
        name = "SNR" if self.noise else "Gain"
        self._draw(axes, levels_db, name, f"{name} (dB)")

    def _draw_in_view(self, axes: Any, values: Floats, title: str, name: str, unit: str) -> None:
        scale, unit = scaled_unit(np.abs(values[self.line.in_view]).max() or 1.0, unit)
        shown = np.where(self.line.in_view, values / scale, np.nan)
        self._draw(axes, shown, title, f"{name} ({unit})")

    def _draw(self, axes: Any, values: Floats, title: str, label: str) -> None:
        axes.plot(self._times, values)
        axes.ticklabel_format(useOffset=False)
        axes.set(title=title, xlabel="Time (s)", ylabel=label, xlim=self._times[[0, -1]])


def end_of_passes(scenario: Scenario) -> float:
    """A whole second just before the last of the satellites' first passes ends, or else zero.

    Passes that have yet to begin count only if no other is under way, and then the first to end.
    """
    found = []
    for link in scenario.link_scenarios.values():
        if link.satellites:
            ends = [Platform.of(link.terminals[end], link.start(end)) for end in ("tx", "rx")]
            if (own := _first_pass(ends)) and math.isfinite(own.sets):
                found.append(own)
    under_way = [each.sets for each in found if each.rises <= 0]
    sets = max(under_way) if under_way else min((each.sets for each in found), default=0.0)
    return float(max(math.ceil(sets - 1.5), 0))


def _first_pass(ends: Iterable[Platform]) -> Pass | None:
    platforms = list(ends)
    found = passes(lambda times: clearance(*_poses(platforms, times)), -DAY / 2, _SEARCH)
    return next((each for each in found if each.sets > 0), None)


def _poses(ends: Iterable[Platform], times: Floats) -> list[Pose]:
    """The poses of both ends. Before time zero, a terminal on the ground waits where it starts."""
    return [each.pose(times if each.earth else np.maximum(times, 0)) for each in ends]


def orbit_in_words(orbit: Orbit) -> str:
    if orbit.type == "geostationary":
        assert orbit.origin
        longitude = orbit.origin[1] if orbit.longitude is None else orbit.longitude
        return f"geostationary, at longitude {longitude:g} deg"
    height = orbit.earth.height(orbit.ephemeris.position(np.zeros(1)))[0]
    words = f"{height / 1e3:.0f} km up, once round in {orbit.ephemeris.period / 60:.1f} min"
    if orbit.tle is None:
        return f"circular, {words}"
    epoch = date_text(ElementSet("", *orbit.tle).epoch)
    name = "".join(filter(str.isprintable, str(orbit.satellite)))
    return f"{name}, {words}, from a TLE of {epoch}"


def _between(values: Floats, unit: str) -> str:
    lowest, highest = (
        with_prefix(float(each) + 0.0, unit) for each in (values.min(), values.max())
    )
    return lowest if lowest == highest else f"{lowest} to {highest}"
