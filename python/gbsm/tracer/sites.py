"""Traces a scenario's route or an area, more finely where paths begin and end."""

import logging
from collections.abc import Sequence

import numpy as np

from gbsm.common import limits
from gbsm.common.arrays import Floats
from gbsm.geometry.platform import Platform
from gbsm.io.site_files import ANGLES, Site, padded
from gbsm.parsing import units
from gbsm.parsing.errors import Invalid, argument
from gbsm.parsing.readers import Choice, Count, ListOf, Quantity
from gbsm.scenario import Scenario, ScenarioLike, values
from gbsm.scenario.loading import errors_in, one_link
from gbsm.tracer.places import GridPlaces, PlacesToTrace, RoutePlaces
from gbsm.tracer.process import SionnaTracer, TracerError
from gbsm.tracer.records import Record, changed_share
from gbsm.tracer.scenarios import load_for_tracing

SPACING, HALVINGS = Quantity(units.LENGTH, 1e-3, 1e3), Count(0, 8)
ROUTE_HALVINGS, AREA_HALVINGS = 4, 1
RANGE = ListOf(Quantity(units.LENGTH, -limits.COORDINATE, limits.COORDINATE), 2, 2)
_USUAL_DURATION = 10.0  # s
# A gap of the full spacing is halved if this share of the power changes abruptly in it. The error
# of a shorter gap lasts less long, so there the share must be larger in proportion.
_CHANGE = 10 ** (-33 / 10)
_ENDS = ("tx", "rx")


def trace_route(
    scenario: ScenarioLike,
    tracer: SionnaTracer,
    *,
    duration: float | None = None,
    spacing: float = 1.0,
    refine: int = ROUTE_HALVINGS,
) -> Site:
    """Trace the places that a scenario's `tx` and `rx` pass, `spacing` metres apart.

    The route lasts for `duration` seconds: by default until its last waypoint, or else for 10 s.
    Where paths begin or end, the spacing is halved up to `refine` times.
    """
    return trace_places(route_places(scenario, duration, spacing), tracer, refine)


def trace_area(
    scenario: ScenarioLike,
    tracer: SionnaTracer,
    x: Sequence[float],
    y: Sequence[float],
    z: Sequence[float] | None = None,
    *,
    node: str = "rx",
    spacing: float = 1.0,
    refine: int = AREA_HALVINGS,
) -> Site:
    """Trace a grid of places for one terminal, while the other stays where it starts.

    `x`, `y` and `z` are each the lowest and the highest coordinate, in metres. Without `z`, the
    terminal keeps its height.
    """
    return trace_places(grid_places(scenario, x, y, z, node, spacing), tracer, refine)


def route_places(scenario: ScenarioLike, duration: float | None, spacing: float) -> PlacesToTrace:
    link = _placed_link(scenario, _ENDS)
    if duration is None:
        timetables = [end.timetable for end in (link.tx, link.rx) if end.timetable]
        duration = max((float(each.times[-1]) for each in timetables), default=0) or _USUAL_DURATION
    tx, rx = (Platform.of(link.terminals[end], link.start(end)) for end in _ENDS)
    duration = argument("duration", values.TIME.read, duration)
    return RoutePlaces((tx, rx), duration, argument("spacing", SPACING.read, spacing))


def grid_places(
    scenario: ScenarioLike,
    x: Sequence[float],
    y: Sequence[float],
    z: Sequence[float] | None,
    node: str,
    spacing: float,
) -> PlacesToTrace:
    node = argument("node", Choice(*_ENDS).read, node)
    link = _placed_link(scenario, [end for end in _ENDS if end != node])
    ranges = {"x": x, "y": y, "z": [link.start(node)[2]] * 2 if z is None else z}
    bounds = np.sort([argument(axis, RANGE.read, list(ends)) for axis, ends in ranges.items()])
    start = np.array([link.start(end) for end in _ENDS], float)
    return GridPlaces(start, _ENDS.index(node), bounds, argument("spacing", SPACING.read, spacing))


def _placed_link(scenario: ScenarioLike, ends: Sequence[str]) -> Scenario:
    """The scenario to trace, in which some ends must have a position of their own.

    A default position would mean nothing in the scene.
    """
    link = one_link(load_for_tracing(scenario), "trace each of its `link_scenarios`")
    with errors_in(link.source):
        for end in ends:
            if link.terminals[end].position is None and not link.terminals[end].waypoints:
                raise Invalid("tracing needs a position or waypoints in the scene's axes", end)
    return link


def check_count(count: float, paths: int) -> None:
    """Refuse now what could not be stored after hours of tracing."""
    if count * paths > limits.SITE_PATHS:
        raise Invalid(
            f"{count:,.0f} places with up to {paths} paths each are above the limit of "
            f"{limits.SITE_PATHS:,} paths in a site; give a wider spacing or fewer paths"
        )


def trace_places(places: PlacesToTrace, tracer: SionnaTracer, refine: int, label: str = "") -> Site:
    """Trace the places, and then those half way between neighbours whose paths differ."""
    from tqdm import tqdm

    refine = argument("refine", HALVINGS.read, refine)
    check_count(places.count(), tracer.paths)
    points, pairs = places.first()
    check_count(len(points), tracer.paths)
    _warn_if_outside(places.ends(points), tracer)
    with tqdm(total=len(points), desc=label, unit="place", leave=False, disable=None) as progress:
        records = tracer.records(places.ends(points), progress.update)
        for _ in range(refine):
            pairs = pairs[[_is_too_wide(records[a], records[b], places.spacing) for a, b in pairs]]
            if not len(pairs):
                break
            if (len(points) + len(pairs)) * tracer.paths > limits.SITE_PATHS:
                logging.getLogger("gbsm").warning(
                    "the site is too large to be refined further, so paths may begin and end "
                    "less exactly; keep fewer paths, or trace a shorter route"
                )
                break
            middles = places.between(points[pairs[:, 0]], points[pairs[:, 1]])
            progress.total = len(points) + len(middles)
            records += tracer.records(places.ends(middles), progress.update)
            new = np.arange(len(points), len(records))
            points = np.concatenate([points, middles])
            halves = (pairs[:, 0], new), (new, pairs[:, 1])
            pairs = np.concatenate([np.column_stack(half) for half in halves])
    points, order = np.unique(points, axis=0, return_index=True)
    return site_of([records[index] for index in order], places.times(points), tracer)


def _is_too_wide(first: Record, second: Record, spacing: float) -> bool:
    gap = np.linalg.norm(second.ends - first.ends, axis=1).sum()
    return bool(changed_share(first, second) * gap > _CHANGE * spacing)


def _warn_if_outside(ends: Floats, tracer: SionnaTracer) -> None:
    low, high = tracer.bounds
    is_outside = ((ends < low) | (ends > high))[..., :2].any(axis=(1, 2))
    if is_outside.any():
        logging.getLogger("gbsm").warning(
            "at %d of %d places a terminal is outside the scene, which has x from %.0f to %.0f m "
            "and y from %.0f to %.0f m; positions must be in the scene's own axes",
            *(is_outside.sum(), len(ends), low[0], high[0], low[1], high[1]),
        )


def site_of(records: Sequence[Record], times: Floats, tracer: SionnaTracer) -> Site:
    """The site that holds some records."""
    counts = np.array([len(record.delays) for record in records])
    advice = "a terminal may be inside a building, or need diffraction or a greater depth"
    if not counts.any():
        raise TracerError(f"no path was found at any place; {advice}")
    if not counts.all():
        logging.getLogger("gbsm").warning(
            "%d of %d places have no path; %s", np.sum(counts == 0), len(records), advice
        )
    # The tracer works in single precision, and angles that keep to that take less room in the file.
    angles = padded([record.angles.reshape(4, -1).T.astype(np.float32) for record in records])
    ends = np.array([record.ends for record in records])
    return Site(
        carrier_frequency=tracer.carrier_frequency,
        times=times,
        tx_positions=ends[:, 0],
        rx_positions=ends[:, 1],
        delays=padded([record.delays for record in records]),
        gains=padded([record.gains for record in records]),
        credit=tracer.credit,
        **dict(zip(ANGLES, angles.transpose(2, 0, 1), strict=True)),
    )
