"""Imports quadriga-lib's files of channels: HDF5 here, and QRT through `qrt_files`.

An HDF5 file has a group for each channel, with a group in it for each snapshot. What does not
change between snapshots is an attribute. The axes of its arrays are in the reverse of the order
that quadriga-lib documents.
"""

import os
from pathlib import Path
from typing import Any

import numpy as np

from gbsm.common import limits
from gbsm.common.arrays import Floats
from gbsm.common.extras import require
from gbsm.io import quadriga_paths
from gbsm.io.delay_fit import check_gain_count
from gbsm.io.qrt_files import MAGIC, import_qrt
from gbsm.io.quadriga_paths import QuadrigaRecord
from gbsm.io.response_files import responses_in
from gbsm.io.responses import Responses
from gbsm.io.sample_types import FileError
from gbsm.io.site_files import Site, check_site_size, padded
from gbsm.parsing.errors import Invalid

HDF5_MAGIC = b"\x89HDF"


def import_quadriga(
    path: str | os.PathLike[str],
    tx: int | str = 0,
    rx: int | str = 0,
    *,
    carrier_frequency: float | None = None,
    speed: float | None = None,
    interval: float | None = None,
) -> Site | Responses:
    """One channel of a QRT or HDF5 file of quadriga-lib, to be stored with its `save`.

    In a QRT file, `tx` is an origin and `rx` a destination, and `carrier_frequency` chooses one of
    its carriers. In an HDF5 file, `rx` is the channel. Each is a name, or an index from 0.

    The files have no times, so the terminals pass their places at `speed`, by default 1 m/s, or
    `interval` seconds apart.

    It is a site, unless an HDF5 file holds only coefficients and delays. Those are plain impulse
    responses. HDF5 needs the package h5py.
    """
    with Path(path).open("rb") as file:
        head = file.read(len(MAGIC))
    if not head.startswith(HDF5_MAGIC):
        return import_qrt(
            path, tx, rx, carrier_frequency=carrier_frequency, speed=speed, interval=interval
        )
    require("hdf5", f"{path}: an HDF5 file")
    import h5py

    try:
        if str(tx) != "0":
            raise Invalid(
                "an HDF5 file is a list of channels, and it is rx that chooses one; leave tx out"
            )
        with h5py.File(path, "r") as file:
            return _imported(_channel(file, rx), str(path), carrier_frequency, speed, interval)
    except Invalid as error:
        raise FileError(f"{path}: {error}") from None
    except (OSError, ValueError, TypeError, LookupError, AttributeError, RuntimeError) as error:
        cause = " ".join(str(error).split())[:100]
        raise FileError(f"{path}: the file is damaged or cut short ({cause})") from None


def _channel(file: Any, wanted: int | str) -> Any:
    if "Order" not in file:
        raise Invalid("this HDF5 file is not one of quadriga-lib's")
    numbers = _values(file, "Order").astype(int)
    channels = [_member(file, f"channel_{number}") for number in numbers[numbers > 0]]
    names = [_text(channel.attrs.get("Name", "")) for channel in channels]
    return channels[quadriga_paths.index_of("channel", names, wanted)]


def _text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _member(group: Any, name: str) -> Any:
    """A group's member, unless it only refers to another file."""
    import h5py

    if not isinstance(group.get(name, getlink=True), h5py.HardLink):
        raise Invalid(f"it has no {name}")
    return group[name]


def _values(group: Any, name: str) -> Floats:
    """A data set, or else the attribute of that name."""
    if name not in group and name in group.attrs:
        return np.asarray(group.attrs[name], float)
    data = _member(group, name)
    if data.external or data.is_virtual:
        raise Invalid(
            "it is stored in another file, which is not followed; save all in one file", name
        )
    if data.nbytes > min(limits.ARRAY_BYTES, limits.UNPACKING_RATIO * data.file.id.get_filesize()):
        raise Invalid(f"too large: it unpacks to {data.nbytes >> 20} MiB", name)
    return np.asarray(data[()], float)


def _imported(
    channel: Any, source: str, carrier: float | None, speed: float | None, interval: float | None
) -> Site | Responses:
    count = int(channel.attrs.get("NumSnap", 0))
    if count < 1:
        raise Invalid("that channel has no snapshots")
    snapshots = [_member(channel, f"Snap_{i}") for i in range(count)] if count > 1 else [channel]
    counts = [int(snapshot.attrs.get("NumPath", 0)) for snapshot in snapshots]
    check_site_size((count, max(*counts, 1)))
    carriers = _values(channel, "CenterFrequency")
    if carrier is None and np.ptp(carriers) > 0:
        raise Invalid(
            "its snapshots are for different carriers, and not for different places; save one "
            "carrier to a channel"
        )
    carrier = carrier or float(f"{np.float32(carriers.flat[0])!s}")
    positions = [_values(channel, f"{end}_position").reshape(-1, 3) for end in ("tx", "rx")]
    ends = np.stack([np.broadcast_to(each, (count, 3)) for each in positions], axis=1)
    times = quadriga_paths.times_of(ends, speed, interval)

    fullest = snapshots[int(np.argmax(counts))]
    has_directions = "path_angles" in fullest or "path_fbs_pos" in fullest
    if "path_gain" in fullest and "path_length" in fullest and has_directions:
        is_polarized = "path_polarization" in fullest
        records = [
            _record(*each, is_polarized) for each in zip(snapshots, counts, ends, strict=True)
        ]
        return quadriga_paths.site_of(records, carrier, times, ends)
    if "coeff_re" not in fullest:
        raise Invalid("that channel has neither coefficients, nor paths with gains and directions")
    ports = _member(fullest, "coeff_re").shape[1:]
    check_gain_count(count * max(counts) * int(np.prod(ports)))
    gains, delays = np.zeros((count, max(counts), *ports), np.complex64), []
    for row, snapshot, paths in zip(gains, snapshots, counts, strict=True):
        if paths:
            row[:paths] = _values(snapshot, "coeff_re") + 1j * _values(snapshot, "coeff_im")
        # The coefficients hold the phases over the arrays, so one delay serves all pairs.
        delays.append(_values(snapshot, "delay").mean(axis=(1, 2)) if paths else np.zeros(0))
    arrays = {"times": times, "delays": padded(delays), "gains": gains.transpose(0, 3, 2, 1)}
    return responses_in(arrays | {"carrier_frequency": carrier}, source)


def _record(snapshot: Any, count: int, ends: Floats, is_polarized: bool) -> QuadrigaRecord:
    def values(name: str, *shape: int) -> Floats:
        return _values(snapshot, name).reshape(shape) if count else np.zeros(shape)

    powers = values("path_gain", count)
    if (powers < 0).any():
        raise Invalid("must be a power, and not in dB", "path_gain")
    gains = np.sqrt(powers).astype(complex)
    if is_polarized:
        matrices = quadriga_paths.jones_matrices(values("path_polarization", count, 8))
        gains = gains[:, None, None] * matrices
    if "path_angles" in snapshot:
        angles = values("path_angles", 4, count).T
    else:
        first, last = (values(f"path_{end}_pos", count, 3) for end in ("fbs", "lbs"))
        angles = quadriga_paths.angles_of(ends[0], first, last, ends[1])
    return QuadrigaRecord(values("path_length", count), gains, angles)
