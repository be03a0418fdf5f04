"""Reads SigMF, as a pair of files or as an archive.

The sigmf package maps or unpacks whole datasets, so it is used only to validate.
"""

import json
import logging
import os
import re
import tarfile
from contextlib import ExitStack, suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import IO, Any

from gbsm.common import limits
from gbsm.io import plausibility
from gbsm.io.captures import Capture
from gbsm.io.recording import ARCHIVE_ERRORS, Extent, IqRecording
from gbsm.io.sample_types import FileError, SampleType, chosen_type
from gbsm.parsing import units
from gbsm.parsing.errors import Invalid, inside, shown
from gbsm.parsing.readers import Count, Quantity
from gbsm.parsing.text import read_text
from gbsm.parsing.time_stamps import iso_seconds

META, DATA = ".sigmf-meta", ".sigmf-data"
_INDEX = Count(0, 2**63)

_logger = logging.getLogger("gbsm")


def is_pair(path: Path) -> bool:
    return path.suffix.lower() in (META, DATA)


def is_archive(path: Path) -> bool:
    return path.name.lower().endswith((".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.bz2"))


def pair(path: Path) -> tuple[Path, Path]:
    """The metadata file and the data file."""
    base = str(path.with_suffix("") if is_pair(path) else path)
    if is_pair(path) and path.suffix.isupper():
        return Path(base + META.upper()), Path(base + DATA.upper())
    return Path(base + META), Path(base + DATA)


def metadata_of(path: Path) -> Path | None:
    """The metadata file that a path stands for: one of a pair, their common name, or a dataset of
    another format that the metadata beside it names."""
    if is_pair(path) or (not path.exists() and pair(path)[0].exists()):
        return pair(path)[0]
    for beside in (path.parent / (path.stem + META), pair(path)[0]):
        if os.path.isfile(beside):  # noqa: PTH113 (never raises)
            with suppress(Invalid):
                if _parse(read_text(beside))["global"].get("core:dataset") == path.name:
                    return beside
    return None


def open_pair(path: Path, given: SampleType | None, stack: ExitStack) -> IqRecording:
    meta_path, data_path = pair(path)
    try:
        metadata = _parse(read_text(meta_path))
        if dataset := metadata["global"].get("core:dataset"):
            data_path = meta_path.with_name(Path(str(dataset)).name)
        data = stack.enter_context(data_path.open("rb"))
        return _recording(
            data_path, (meta_path, data_path), data, data_path.stat().st_size, metadata, given
        )
    except Invalid as error:
        raise FileError(f"{meta_path}: {error}") from None


def open_archive(path: Path, given: SampleType | None, stack: ExitStack) -> IqRecording:
    """Open the one recording in a SigMF archive, without unpacking it."""
    try:
        archive = stack.enter_context(tarfile.open(path))  # noqa: SIM115 (the stack closes it)
        members = {member.name: member for member in archive if member.isfile()}
        # macOS adds a hidden twin of each file.
        names = [
            name for name in members if name.endswith(META) and not Path(name).name.startswith("._")
        ]
        if len(names) != 1:
            raise Invalid(
                f"the archive holds {len(names)} recordings, not one; unpack it, and name one "
                ".sigmf-meta file"
            )
        meta, samples = members[names[0]], members.get(names[0].removesuffix(META) + DATA)
        if samples is None or meta.size > limits.FILE_BYTES:
            raise Invalid("the archive has no dataset, or its metadata is too large")
        text, data = archive.extractfile(meta), archive.extractfile(samples)
        assert text and data
        return _recording(path, (path,), data, samples.size, _parse(text.read()), given)
    except ARCHIVE_ERRORS:
        raise FileError(
            f"{path}: not a SigMF archive, or an empty, damaged or truncated one"
        ) from None
    except Invalid as error:
        raise FileError(f"{path}: {error}") from None


def _parse(text: str | bytes) -> dict[str, Any]:
    if not text.strip():
        raise Invalid("the metadata is empty")
    try:
        metadata = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise Invalid(f"not valid JSON: {error}") from None
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise Invalid("the metadata has no `global` object")
    for section in ("captures", "annotations"):
        items = metadata.setdefault(section, [])
        if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
            raise Invalid("expected a list of objects", section)
        for index, item in enumerate(items):
            with inside(section), inside(index):
                item["core:sample_start"] = _get(item, "core:sample_start", _INDEX, 0)
        items.sort(key=lambda item: item["core:sample_start"])
    return metadata


def _get(section: dict[str, Any], name: str, reader: Count | Quantity, default: Any = None) -> Any:
    with inside(name):
        return default if section.get(name) is None else reader.read(section[name])


def _recording(
    name: Path,
    files: tuple[Path, ...],
    data: IO[bytes],
    size: int,
    metadata: dict[str, Any],
    given: SampleType | None,
) -> IqRecording:
    common = metadata["global"]
    sample_type = SampleType.named(common.get("core:datatype"))
    if sample_type is None:
        cause = (
            "expected a complex type such as cf32_le or ci16_le, "
            f"got {shown(common.get('core:datatype'))}"
        )
        raise Invalid(cause, "core:datatype")
    sample_type = chosen_type(files[0], sample_type, given)
    channels = _get(common, "core:num_channels", Count(1, limits.PORTS), 1)
    _warn_of_extensions(files[0], common.get("core:extensions"))

    # Between `position` and the header of the next capture, all bytes are samples.
    captures, extents, position, headers = [], [], 0, 0
    end, first = size - _get(common, "core:trailing_bytes", _INDEX, 0), first_index(metadata)
    for number, item in enumerate(metadata["captures"]):
        with inside("captures"), inside(number):
            captures.append(capture := _capture(item, first))
            header = _get(item, "core:header_bytes", _INDEX, 0)
        if header:
            at = headers + capture.start * channels * sample_type.size if number else 0
            extents.append(Extent(position, at - position))
            position, headers = at + header, headers + header
    # Writers drop a fraction that is zero, so the finest stamp shows how exact all of them are.
    finest = min(
        (each.time_error for each in captures if each.time is not None), default=Fraction(0)
    )
    captures = [replace(each, time_error=finest) for each in captures]
    unread = [
        item["core:datetime"]
        for item, capture in zip(metadata["captures"], captures, strict=True)
        if item.get("core:datetime") and capture.time is None
    ]
    if unread and len(captures) > 1:
        _logger.warning(
            "%s: core:datetime %s is not an ISO 8601 time, so it cannot show a gap",
            files[0],
            shown(unread[0]),
        )
    if position > end:
        raise Invalid("the dataset ends before its last header; it is truncated")
    digest = common.get("core:sha512")
    return IqRecording(
        name=name,
        files=files,
        data=data,
        extents=[*extents, Extent(position, end - position)],
        sample_type=sample_type,
        channels=channels,
        sha512=str(digest) if digest else None,
        sample_rate=_get(common, "core:sample_rate", Quantity(units.SAMPLE_RATE)),
        captures=captures,
        metadata=metadata,
        check_type=partial(plausibility.check_type, name, sample_type, given is not None),
    )


def first_index(metadata: dict[str, Any]) -> int:
    """What the metadata calls the dataset's first sample. That should be `core:offset`, but some
    writers give an offset and count from zero all the same."""
    offset = _get(metadata.get("global", {}), "core:offset", _INDEX, 0)
    starts = [item["core:sample_start"] for item in metadata.get("captures", [])]
    return offset if min(starts, default=offset) >= offset else 0


def _capture(item: dict[str, Any], first: int) -> Capture:
    time, time_error = _read_time(item.get("core:datetime"))
    return Capture(
        item["core:sample_start"] - first,
        index=_get(item, "core:global_index", _INDEX),
        time=time,
        time_error=time_error,
        frequency=_get(item, "core:frequency", Quantity(units.FREQUENCY)) or None,
        sample_rate=_get(item, "sdrangel:sample_rate", Quantity(units.SAMPLE_RATE)),
    )


def _read_time(written: object) -> tuple[Fraction | None, Fraction]:
    """Seconds, and the worth of the last digit. `datetime` alone would drop the nanoseconds."""
    match = re.fullmatch(r"(.{0,20}?\d\d:\d\d:\d\d)(?:[.,](\d{1,30}))?(.*)", str(written).strip())
    whole, digits, zone = match.groups("") if match else ("", "", "")
    seconds = iso_seconds((whole + zone.strip()).upper())
    if seconds is None:
        return None, Fraction(0)
    unit = Fraction(1, 10 ** len(digits))
    return round(seconds) + int(digits or 0) * unit, unit


def _warn_of_extensions(name: Path, declared: object) -> None:
    """Warn of the extensions that the file says a reader must know.

    Files from before SigMF 1.0 map each name to "optional", or to the version that they need.
    """
    needed = []
    if isinstance(declared, dict):
        needed = [key for key, value in declared.items() if value != "optional"]
    elif isinstance(declared, list):
        entries = [each for each in declared if isinstance(each, dict)]
        needed = [each.get("name") for each in entries if each.get("optional") is False]
    if needed:
        _logger.warning(
            "%s: core:extensions says that a reader must know %s, which gbsm does not; "
            "the samples are read by the core fields alone",
            name,
            ", ".join(map(shown, needed)),
        )
