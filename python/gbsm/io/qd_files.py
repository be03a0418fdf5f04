"""Imports the output of NIST's Q-D Channel Realization Software, a ray tracer for millimetre waves.

Its scenario is a folder. `Output/Ns3/QdFiles/qdOutput.json` has a line of JSON for each pair of
antenna arrays, and `Input` has the settings and the nodes' positions and rotations.
"""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gbsm.common import limits
from gbsm.common.arrays import Floats
from gbsm.common.constants import SPEED_OF_LIGHT
from gbsm.io.array_checks import one_number
from gbsm.io.sample_types import FileError
from gbsm.io.site_files import Site, padded
from gbsm.parsing.errors import Invalid, inside
from gbsm.parsing.text import read_text

OUTPUT = Path("Output/Ns3/QdFiles/qdOutput.json")
_ITS_SPEED_OF_LIGHT = 3e8
_ITS_CARRIER, _ITS_DURATION = 60e9, 1.0  # where the settings name none
_USED_SETTINGS = {"carrierFrequency", "numberOfTimeDivisions", "totalTimeDuration"}
_LINK_KEYS = ("TX", "PAA_TX", "RX", "PAA_RX")  # a PAA is one of a node's phased antenna arrays
_PATH_KEYS = ("Delay", "Gain", "Phase", "AODAZ", "AODEL", "AOAAZ", "AOAEL")


def import_qd(
    path: str | os.PathLike[str],
    tx: int = 0,
    rx: int = 1,
    *,
    tx_array: int = 0,
    rx_array: int = 0,
    carrier_frequency: float | None = None,
    interval: float | None = None,
    tx_positions: ArrayLike | None = None,
    rx_positions: ArrayLike | None = None,
) -> Site:
    """The site between two nodes of a NIST Q-D scenario, from its folder or its qdOutput.json.

    Nodes and their arrays count from 0. The carrier, the seconds between records and the positions
    come from the scenario's `Input` folder, unless they are given here.
    """
    path = Path(path)
    file = path / OUTPUT if path.is_dir() else path
    folders = (folder / "Input" for folder in file.absolute().parents[:4])
    inputs = next((folder for folder in folders if folder.is_dir()), file.parent)
    try:
        arrays = _path_arrays(_link_line(file, (tx, tx_array, rx, rx_array)))
        records, settings = len(arrays["Delay"]), _settings(inputs / "paraCfgCurrent.txt")
        if not settings and (carrier_frequency is None or (interval is None and records > 1)):
            raise Invalid(
                "Input/paraCfgCurrent.txt is missing, or names neither the carrier nor the time "
                "steps; give the carrier frequency and the interval between records yourself"
            )
        carrier = carrier_frequency or _setting(settings, "carrierFrequency", _ITS_CARRIER)
        if interval is None:
            divisions = max(_setting(settings, "numberOfTimeDivisions", 1), records)
            interval = _setting(settings, "totalTimeDuration", _ITS_DURATION) / divisions or 1.0
        times = np.arange(records) * one_number("interval", interval, 1e-9, 1e6, "s")

        phases = arrays["Phase"]
        if _setting(settings, "enablePhaseOutput", 0):  # it then adds the phase of the length
            its_carrier = _setting(settings, "carrierFrequency", _ITS_CARRIER)
            phases = phases - 2 * np.pi * its_carrier * arrays["Delay"]
        ends: dict[str, Any] = {}
        for end, node, array, given, prefix, name in (
            ("tx", tx, tx_array, tx_positions, "AOD", "departure"),
            ("rx", rx, rx_array, rx_positions, "AOA", "arrival"),
        ):
            offsets, axes = _mounting(inputs, node, array, records)
            if given is None:
                given = _node_positions(inputs, node, records) + offsets
            azimuths, elevations = _in_scene(arrays[f"{prefix}AZ"], arrays[f"{prefix}EL"], axes)
            ends[f"{end}_positions"] = given
            ends[f"{name}_azimuths"], ends[f"{name}_elevations"] = azimuths, elevations
        with np.errstate(over="ignore", invalid="ignore"):  # the site refuses what is not finite
            gains = 10 ** (arrays["Gain"] / 20) * np.exp(1j * phases)
        # The lengths are what must agree with the positions.
        delays = arrays["Delay"] * _ITS_SPEED_OF_LIGHT / SPEED_OF_LIGHT
        credit = "Made with NIST's Q-D Channel Realization Software."
        return Site(
            carrier_frequency=carrier,
            times=times,
            delays=delays,
            gains=gains,
            credit=credit,
            **ends,
        )
    except Invalid as error:
        raise FileError(f"{file}: {error}") from None


def _link_line(file: Path, wanted: tuple[int, int, int, int]) -> dict[str, Any]:
    if file.suffix.lower() == ".txt" or not file.is_file():
        raise Invalid(
            "expected the qdOutput.json that Q-D writes with `outputFormat json`; give that "
            "file, or the folder that holds Input and Output"
        )
    links = set()
    with file.open("rb") as lines:
        for number, line in enumerate(iter(lambda: lines.readline(limits.LOG_BYTES), b""), 1):
            if len(line) == limits.LOG_BYTES:
                raise Invalid(f"too large: line {number} is above {limits.LOG_BYTES >> 20} MiB")
            if not line.strip():
                continue
            try:
                link = {_plain(key): value for key, value in dict(json.loads(line)).items()}
                found = tuple(int(link[_plain(key)]) for key in _LINK_KEYS)
            except (ValueError, KeyError, TypeError, RecursionError, OverflowError):
                cause = f"is cut short, or is no JSON object with {', '.join(_LINK_KEYS)}"
                raise Invalid(f"line {number} {cause}") from None
            if found == wanted:
                return link
            links.add(found)
    if not links:
        raise Invalid("the file is empty")
    nodes = sorted({node for link in links for node in link[::2]})
    raise Invalid(
        "it has no link from array {1} of node {0} to array {3} of node {2}; ".format(*wanted)
        + f"its nodes are {str(nodes)[:200]}"
    )


def _plain(key: object) -> str:
    """A key without its capitals and underscores.

    A scenario with moving targets spells PAA_TX as paaTx, and so on.
    """
    return str(key).replace("_", "").lower()


def _path_arrays(link: dict[str, Any]) -> dict[str, Floats]:
    """Each key's values (T, P). MATLAB writes a list of one number as that number."""
    arrays = {}
    for key in _PATH_KEYS:
        try:
            records = link[_plain(key)]
            records = records if isinstance(records, list) else [records]
            rows = [np.atleast_1d(np.array(record, float)) for record in records]
            if not rows or any(row.ndim > 1 for row in rows):
                raise ValueError(key)
        except (KeyError, ValueError, TypeError, OverflowError):
            raise Invalid("expected a list of numbers for each time", key) from None
        arrays[key] = padded(rows)
        if not np.array_equal(np.isnan(arrays[key]), np.isnan(arrays["Delay"])):
            raise Invalid("it does not have a number for each path of Delay", key)
    return arrays


def _lines(file: Path) -> list[list[str]]:
    """The words of each line that has any, or none if there is no such file."""
    if not file.is_file():
        return []
    with inside(file.name):
        text = read_text(file).replace('"', "")
    # Where semicolons part the cells, a comma is the decimal mark.
    text = text.replace(",", ".").replace(";", " ") if ";" in text else text.replace(",", " ")
    return [words for line in text.splitlines() if (words := line.split())]


def _settings(file: Path) -> dict[str, str]:
    """The values by their names. A file with none of the names that are used gives none."""
    settings = {words[0]: " ".join(words[1:]) for words in _lines(file)}
    return settings if settings.keys() & _USED_SETTINGS else {}


def _setting(settings: dict[str, str], name: str, default: float) -> float:
    try:
        return float(settings.get(name, default))
    except ValueError:
        raise Invalid("expected a number in paraCfgCurrent.txt", name) from None


def _table(file: Path, widths: tuple[int, ...]) -> Floats:
    lines = _lines(file)
    try:
        table = np.array(lines, float).reshape(len(lines), -1 if lines else widths[0])
        if table.shape[1] not in widths or not np.isfinite(table).all():
            raise ValueError(file)
    except ValueError:
        counts = " or ".join(map(str, widths))
        raise Invalid(f"expected {counts} numbers on each line", file.name) from None
    return table


def _over_time(file: Path, records: int) -> Floats | None:
    """(T, 3) from a file with a line for each time, or with one for all."""
    table = _table(file, (3,))
    if 1 < len(table) < records:
        raise Invalid(f"it has {len(table)} lines, for {records} records", file.name)
    return np.broadcast_to(table[:records], (records, 3)) if len(table) else None


def _node_positions(inputs: Path, node: int, records: int) -> Floats:
    positions = _over_time(inputs / f"NodePosition{node}.dat", records)
    if positions is None:
        raise Invalid(f"it holds no positions, so it needs Input/NodePosition{node}.dat")
    return positions


def _mounting(inputs: Path, node: int, array: int, records: int) -> tuple[Floats, Floats]:
    """An array's offsets (T, 3) from its node, and its own axes as the columns of (T, 3, 3)."""
    from scipy.spatial.transform import Rotation

    angles = _over_time(inputs / f"NodeRotation{node}.dat", records)
    of_node = Rotation.from_euler(
        "ZXY", np.zeros((records, 3)) if angles is None else angles.copy()
    )
    own = np.zeros(6)
    if array < len(arrays := _table(inputs / f"NodePaa{node}.dat", (3, 6))):
        own[: arrays.shape[1]] = arrays[array]
    return of_node.apply(own[:3]), (of_node * Rotation.from_euler("ZXY", own[3:])).as_matrix()


def _in_scene(azimuths: Floats, from_zenith: Floats, axes: Floats) -> tuple[Floats, Floats]:
    """Azimuths and elevations in the scene's axes, from angles in those of an array."""
    phi, theta = np.radians([azimuths, from_zenith])
    with np.errstate(invalid="ignore"):
        own = np.array([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])
    x, y, z = np.einsum("tij,jtp->itp", axes, own)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))
