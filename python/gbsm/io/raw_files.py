"""Files of samples alone, whose type the user, the name or the content must give."""

import logging
import re
from functools import partial
from pathlib import Path
from typing import IO

from gbsm.io import file_names, plausibility
from gbsm.io.captures import Capture
from gbsm.io.recording import Extent, IqRecording
from gbsm.io.sample_types import CF32, FileError, SampleType

_HEAD_BYTES = 1 << 21
# rx_samples_to_file gives this name to each type that it can write. Its default is ci16.
_UHD_NAME = re.compile(r"usrp_samples(_ch\d+|\.\d+)?\.dat")
_UHD_TYPES = ("ci16_le", "cf64_le")


def open_raw(
    path: Path, data: IO[bytes], size: int, channels: int, given: SampleType | None
) -> IqRecording:
    head = data.read(_HEAD_BYTES)
    plausibility.refuse_other_formats(path, head)
    name = file_names.read_name(path)
    sample_type = given or name.sample_type or _type_without_a_name(path, head)
    check_type = partial(plausibility.check_type, path, sample_type, given is not None)
    is_checked = check_type(head)
    return IqRecording(
        name=path,
        files=(path,),
        data=data,
        extents=[Extent(0, size)],
        sample_type=sample_type,
        channels=name.channels or channels,
        sample_rate=name.sample_rate,
        captures=[Capture(0, frequency=name.frequency)],
        check_type=None if is_checked else check_type,
    )


def _type_without_a_name(path: Path, head: bytes) -> SampleType:
    equivalent = file_names.complex_equivalent(path)
    if equivalent == CF32:
        logging.getLogger("gbsm").warning(
            "%s: %s often means real samples, but the file is read as I and Q; "
            "--in-type cf32 confirms that",
            path,
            path.suffix,
        )
    elif equivalent:
        raise FileError(
            f"{path}: {path.suffix} commonly means real samples, which a channel cannot take; "
            f"if they are I and Q, give --in-type {equivalent.name}"
        )
    if file_names.extension(path) in file_names.OTHER_FORMATS:
        raise FileError(
            f"{path}: {path.suffix} files cannot be read; convert it to raw samples, SigMF, WAV or "
            ".npy, or give --in-type if it does hold raw samples"
        )
    if _UHD_NAME.fullmatch(path.name):
        likely = plausibility.likely_type(head)
        if likely.name in _UHD_TYPES:
            logging.getLogger("gbsm").warning(
                "%s: read as %s, as its name and content suggest; --in-type chooses",
                path,
                likely.name,
            )
            return likely
    return CF32
