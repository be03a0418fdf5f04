"""A site file: the paths that a ray tracer found at some places, as a NumPy .npz."""

import dataclasses
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gbsm.common import limits
from gbsm.common.arrays import Complexes, Floats
from gbsm.io.array_checks import check_version, numbers, one_number, require
from gbsm.io.array_files import write_arrays
from gbsm.io.sample_types import FileError
from gbsm.io.stored_arrays import StoredArrays, open_arrays
from gbsm.parsing.errors import Invalid

VERSION = 1
ANGLES = ("departure_azimuths", "departure_elevations", "arrival_azimuths", "arrival_elevations")

LONGEST_DELAY = 1.0  # s, which is above that of a geostationary satellite
_HIGHEST_GAIN = 1e6
_CREDIT_CHARACTERS = 4000


@dataclass(frozen=True, eq=False, kw_only=True)
class Site:
    """The paths between two terminals in T records. A record is one place of each terminal.

    It is checked as it is made, and its arrays are read-only. Where a record has fewer than P
    paths, the other columns have a delay of NaN, and gains and angles of zero. A column is not the
    same path from one record to the next.

    Attributes:
        carrier_frequency: in Hz.
        times: (T,) in seconds. They rise along a route, and are all the same in an area.
        tx_positions, rx_positions: (T, 3) in metres.
        delays: (T, P) in seconds, from the moment of sending.
        gains: (T, P), or (T, P, 2, 2) for [rx V, H][tx V, H]. These are complex amplitudes between
            isotropic elements, with path loss and without the carrier's phase.
        departure_azimuths, departure_elevations, arrival_azimuths, arrival_elevations: (T, P) in
            degrees, pointing from the terminal along the path. Elevations are from the horizon.
        credit: where the scene or the data come from, and under which licence.
    """

    carrier_frequency: float
    times: Floats
    tx_positions: Floats
    rx_positions: Floats
    delays: Floats
    gains: Complexes
    departure_azimuths: Floats
    departure_elevations: Floats
    arrival_azimuths: Floats
    arrival_elevations: Floats
    credit: str = ""

    def __post_init__(self) -> None:
        carrier = one_number("carrier_frequency", self.carrier_frequency, 1e6, 1e13, "Hz")
        object.__setattr__(self, "carrier_frequency", carrier)
        delays = _checked_delays(self.delays)
        arrays: dict[str, NDArray[Any]] = {
            "delays": delays,
            "times": _checked_times(self.times, len(delays)),
        }
        for name in ("tx_positions", "rx_positions"):
            arrays[name] = _checked_positions(name, getattr(self, name), len(delays))
        arrays["gains"] = _checked_gains(self.gains, delays)
        for name in ANGLES:
            arrays[name] = _checked_angles(name, getattr(self, name), delays)
        for name, array in arrays.items():
            array.flags.writeable = False
            object.__setattr__(self, name, array)

    @property
    def is_route(self) -> bool:
        """Whether the records follow each other in time, unlike those of an area."""
        return bool(self.times[-1] > self.times[0])

    @property
    def is_polarized(self) -> bool:
        """Whether each gain is a 2x2 matrix."""
        return self.gains.ndim == 4

    @property
    def description(self) -> str:
        """One sentence on what it holds."""
        records, paths = self.delays.shape
        extent = f" over {np.ptp(self.times):.4g} s" if self.is_route else ""
        held = "1 record" if records == 1 else f"{records:,} records"
        most = "1 path" if paths == 1 else f"{paths} paths"
        return f"{held}{extent}, with up to {most}, at {self.carrier_frequency / 1e9:g} GHz."

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the site file. It appears whole or not at all."""
        check_site_name(Path(path))
        arrays = dict(vars(self))
        if not self.credit:
            del arrays["credit"]
        write_arrays(Path(path), {"format_version": VERSION} | arrays, compress=True)


KEYS = tuple(field.name for field in dataclasses.fields(Site) if field.name != "credit")


def check_site_name(path: Path) -> None:
    if path.suffix.lower() != ".npz":
        raise FileError(f"{path}: a site file is named .npz; give the name that ending")


def write_site(
    path: str | os.PathLike[str],
    *,
    carrier_frequency: float,
    times: ArrayLike,
    tx_positions: ArrayLike,
    rx_positions: ArrayLike,
    delays: ArrayLike,
    gains: ArrayLike,
    departure_azimuths: ArrayLike,
    departure_elevations: ArrayLike,
    arrival_azimuths: ArrayLike,
    arrival_elevations: ArrayLike,
    gains_have_carrier_phase: bool,
    credit: str = "",
) -> Site:
    """Make a site file from arrays, whose shapes and units are those of `Site`.

    A terminal that stands still may have one position, of shape (3,).

    `gains_have_carrier_phase` says whether each gain already holds the factor
    exp(-2j pi carrier_frequency delay). If so, that is taken out. Tracers differ in this, and the
    numbers do not show it, so there is no default.
    """
    if not isinstance(gains_have_carrier_phase, bool | np.bool_):
        raise Invalid("must be True or False", "gains_have_carrier_phase")
    given: dict[str, Any] = {
        "times": times,
        "tx_positions": tx_positions,
        "rx_positions": rx_positions,
        "delays": delays,
        "gains": gains,
        "departure_azimuths": departure_azimuths,
        "departure_elevations": departure_elevations,
        "arrival_azimuths": arrival_azimuths,
        "arrival_elevations": arrival_elevations,
    }
    site = Site(carrier_frequency=carrier_frequency, credit=credit, **given)
    if gains_have_carrier_phase:
        site = without_carrier_phase(site)
    site.save(path)
    return site


def padded(records: Sequence[ArrayLike]) -> NDArray[Any]:
    """One array (T, P, ...) from that of each record, with NaN where a record has fewer paths."""
    rows = [np.asarray(record) for record in records]
    counts = np.array([len(row) for row in rows])
    check_site_size((len(rows), max(int(counts.max()), 1)))
    joined = np.concatenate(rows)
    is_path = np.arange(max(counts.max(), 1)) < counts[:, None]
    array = np.full((*is_path.shape, *joined.shape[1:]), np.nan, joined.dtype)
    array[is_path] = joined
    return array


def without_carrier_phase(site: Site) -> Site:
    """The right site, from one whose gains were filled in with the carrier's phase."""
    turns = np.exp(2j * np.pi * (site.carrier_frequency * np.nan_to_num(site.delays) % 1))
    gains = site.gains * (turns[..., None, None] if site.is_polarized else turns)
    return dataclasses.replace(site, gains=gains)


def read_site(path: str | os.PathLike[str]) -> Site:
    """Read and check a site file. Any fault is a `FileError`, which is a `ValueError`."""
    with open_arrays(Path(path)) as arrays:
        try:
            return _site_in(arrays)
        except Invalid as error:
            raise FileError(f"{path}: {error}") from None


def _site_in(arrays: StoredArrays) -> Site:
    if "format_version" in arrays:
        check_version(arrays["format_version"], VERSION)
    if missing := [name for name in KEYS if name not in arrays]:
        raise Invalid(
            f"not a site file, since it has no {', '.join(missing)}; add what is missing, or "
            "leave out all positions and angles to play plain impulse responses"
        )
    check_site_size(arrays.shapes["delays"])
    # Nothing is unpacked that is larger than its place allows.
    for name in KEYS:
        if math.prod(arrays.shapes[name]) > 4 * max(math.prod(arrays.shapes["delays"]), 1):
            shapes = (
                f"{arrays.shapes[name]}, which does not fit delays of {arrays.shapes['delays']}"
            )
            raise Invalid(f"has the shape {shapes}", name)
    credit = ""
    if math.prod(arrays.shapes.get("credit", (0,))) == 1 and not arrays.is_matlab:
        credit = str(arrays["credit"].item())[:_CREDIT_CHARACTERS]
    values: dict[str, Any] = {name: arrays[name] for name in KEYS}
    return Site(credit=credit, **values)


def check_site_size(shape: tuple[int, ...]) -> None:
    """Refuse a shape (records, paths) that is none, or is too large."""
    if len(shape) != 2 or 0 in shape:
        raise Invalid(f"must have the shape (records, paths), not {shape}", "delays")
    records, paths = shape
    if paths > limits.PATHS_IN_A_RECORD:
        raise Invalid(
            f"too large: a record has {paths} paths, and the limit is {limits.PATHS_IN_A_RECORD}; "
            "keep the strongest"
        )
    if records * paths > limits.SITE_PATHS:
        raise Invalid(
            f"too large: {records:,} records of {paths} paths are above the limit of "
            f"{limits.SITE_PATHS:,} paths in all; keep fewer paths, or split the site"
        )


def _checked_delays(values: ArrayLike) -> Floats:
    delays = numbers("delays", values)
    check_site_size(delays.shape)
    is_right = np.isnan(delays) | ((delays >= 0) & (delays <= LONGEST_DELAY))
    rule = f"must be from 0 to {LONGEST_DELAY:g} in seconds, or NaN for no path"
    require("delays", delays, is_right, rule)
    if np.isnan(delays).all():
        raise Invalid("all are NaN, so no record has a path", "delays")
    return delays


def _checked_times(values: ArrayLike, records: int) -> Floats:
    times = numbers("times", values)
    if times.size != records or times.squeeze().ndim > 1:
        raise Invalid(
            f"must have the shape ({records},), to fit delays, not {times.shape}", "times"
        )
    times = times.reshape(records)
    require("times", times, np.abs(times) < 1e12, "must be a time in seconds")
    if (times != times[0]).any():
        is_later = np.diff(times, prepend=-np.inf) > 0
        rule = "must be later than the one before (in an area, all times are the same)"
        require("times", times, is_later, rule)
    return times


def _checked_positions(name: str, values: ArrayLike, records: int) -> Floats:
    positions = numbers(name, values)
    if positions.shape not in ((records, 3), (1, 3), (3,)):
        raise Invalid(f"must have the shape ({records}, 3), not {positions.shape}", name)
    rule = f"must be within {limits.COORDINATE:g} m of the origin"
    require(name, positions, np.abs(positions) <= limits.COORDINATE, rule)
    return np.broadcast_to(positions, (records, 3)).copy()


def _checked_gains(values: ArrayLike, delays: Floats) -> Complexes:
    gains = numbers("gains", values, complex)
    if gains.shape not in (delays.shape, (*delays.shape, 2, 2)):
        shapes = f"{delays.shape} or {(*delays.shape, 2, 2)}"
        raise Invalid(f"must have the shape {shapes}, to fit delays, not {gains.shape}", "gains")
    gains[np.isnan(delays)] = 0
    is_right = (np.abs(gains.real) <= _HIGHEST_GAIN) & (np.abs(gains.imag) <= _HIGHEST_GAIN)
    require("gains", gains, is_right, f"must be a finite amplitude, up to {_HIGHEST_GAIN:g}")
    if not gains.any():
        raise Invalid("all are zero, so no record has a path", "gains")
    return gains


def _checked_angles(name: str, values: ArrayLike, delays: Floats) -> Floats:
    angles = numbers(name, values)
    if angles.shape != delays.shape:
        raise Invalid(
            f"must have the shape {delays.shape}, as delays has, not {angles.shape}", name
        )
    angles[np.isnan(delays)] = 0
    if name.endswith("azimuths"):
        require(name, angles, np.abs(angles) <= 720, "must be an angle in degrees")
        return angles
    rule = "must be from -90 to 90 degrees, measured from the horizon and not from the zenith"
    require(name, angles, np.abs(angles) <= 90.001, rule)  # single precision may pass the pole
    return np.clip(angles, -90, 90)
