"""Tells from a file's bytes whether they can be samples of a type."""

import logging
import math
import re
from pathlib import Path

import numpy as np

from gbsm.io.sample_types import FileError, SampleType

_SIGNATURES = {
    rb"\x1f\x8b\x08|BZh\d1AY&SY|\xfd7zXZ\0|\x28\xb5\x2f\xfd|\x04\x22\x4d\x18": "a compressed file",
    rb"PK\x03\x04|7z\xbc\xaf\x27\x1c|Rar!\x1a|.{257}ustar": "an archive",
    rb"MATLAB \d": "a MATLAB file",
    rb"\x89HDF\r\n": "an HDF5 file",
    rb"fLaC|OggS\0|ID3[\2-\4]\0|FORM....AIF|\.snd\0|caff\0|riff\x2e\x91|....ftyp": "an audio file",
    rb"BLUE(EEEI|IEEE)": "a MIDAS BLUE file",
    rb"TDSm": "a LabVIEW TDMS file",
    rb"\{TYPE: ?SMU-": "a Rohde & Schwarz waveform",
    rb"<DataFile |RSASIQHT": "a Tektronix file",
    rb"ZIQ[_2]": "a SatDump ZIQ file",
    rb"P22REC": "a Perseus22 file",
    rb"IT\+\+": "an IT++ file",
    rb"\xd4\xc3\xb2\xa1|\x4d\x3c\xb2\xa1|\n\r\r\n....\x4d\x3c": "a capture of network packets",
    rb"\x89PNG|%PDF-|\xff\xd8\xff[\xe0\xe1]..(JFIF|Exif)": "a picture or a document",
    rb"\x80[\4\5]\x95....\0\0\0\0|\x80[\2\3]cnumpy": "a Python pickle",
    rb'\{"format": "gbsm-sounding"': "a sounding",
}

# The types that are told apart by their content, and who is known to write each.
_WRITERS = {
    "cf32_le": "GNU Radio",
    "cf64_le": "NumPy or MATLAB",
    "cf32_be": "LabVIEW",
    "cu8": "rtl_sdr",
    "ci8": "hackrf_transfer",
    "ci16_le": "UHD's rx_samples_to_file",
    "ci16_be": None,
    "ci32_le": None,
    "cu16_le": None,
}
_TYPES = [each for name in _WRITERS if (each := SampleType.named(name))]

# A float sample is never larger than this, and a signal's peak never smaller. Integers that are
# read as floats have exponents from all over the range, and most of them near its two ends.
_LARGEST, _SMALLEST_PEAK = 1e11, 1e-17
_IMPLAUSIBLE_SHARE = 0.01
# Another integer type is believed if it describes the data in this many fewer bits to the byte.
_MARGIN = 1.0
_BITS_OF_SMALL_INTEGERS = 5.0
_ENOUGH_BYTES = 4096  # that are not zero
_MOST_BYTES = 1 << 21  # that are judged at once

_logger = logging.getLogger("gbsm")


def refuse_other_formats(path: Path, head: bytes) -> None:
    for signature, kind in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            raise FileError(
                f"{path}: this is {kind}, not raw samples; "
                "unpack or convert it to raw samples, SigMF, WAV or .npy"
            )


def check_type(path: Path, sample_type: SampleType, is_given: bool, data: bytes) -> bool:
    """Refuse floats that cannot be samples, unless the user has named the type. Any other doubt is
    a warning. Returns False if the data is too nearly silence to settle the matter."""
    data = data[:_MOST_BYTES]
    if not (sample_type.is_integer or is_given) and _is_text(data):
        raise FileError(
            f"{path}: this is text, not raw samples; convert it, "
            "or give --in-type if it does hold samples"
        )
    is_enough = np.count_nonzero(np.frombuffer(data, np.uint8)) >= _ENOUGH_BYTES
    if sample_type.is_integer:
        if not is_enough or not _is_unlike_integers(data, sample_type):
            return is_enough
    elif _can_be_floats(data, sample_type):
        return is_enough

    likely = likely_type(data)
    writer = f", as {_WRITERS[likely.name]} writes" if _WRITERS[likely.name] else ""
    message = (
        f"{path}: the samples do not look like {sample_type.name}, but like {likely.name}{writer}"
    )
    if not (sample_type.is_integer or is_given):
        raise FileError(f"{message}; say which with --in-type, such as --in-type {likely.name}")
    _logger.warning("%s; they are read as %s, and --in-type chooses", message, sample_type.name)
    return True


def likely_type(data: bytes) -> SampleType:
    floats = (each for each in _TYPES if not each.is_integer and _can_be_floats(data, each))
    integers = (each for each in _TYPES if each.is_integer)
    likely = next(floats, None)
    if likely and likely.name != "cf32_be":
        return likely
    # Small integers on an offset can pass for big-endian floats, which are far rarer.
    best = min(integers, key=lambda each: _bits(data, each))
    return likely if likely and _bits(data, best) > _BITS_OF_SMALL_INTEGERS else best


def _parts(data: bytes, sample_type: SampleType) -> np.ndarray:
    return np.frombuffer(data, sample_type.part, len(data) // sample_type.size * 2)


def _can_be_floats(data: bytes, sample_type: SampleType) -> bool:
    parts = _parts(data, sample_type)
    words = parts.view(sample_type.part.str.replace("f", "u"))
    # Arithmetic gives infinities and NaNs with no payload, which a real recording may hold.
    is_nan_of_integers = np.isnan(parts) & (words % (1 << 22) != 0)
    with np.errstate(invalid="ignore"):
        sizes = np.where(np.isfinite(parts), np.abs(parts), 0)
    implausible = np.count_nonzero(is_nan_of_integers | (sizes > _LARGEST))
    if implausible > _IMPLAUSIBLE_SHARE * np.count_nonzero(words):
        return False
    if 0 < sizes[sizes <= _LARGEST].max(initial=0) < _SMALLEST_PEAK:
        return False
    return not (sample_type.name == "cf32_le" and _are_halves_of_doubles(sizes))


def _are_halves_of_doubles(sizes: np.ndarray) -> bool:
    """Whether 32-bit floats seem to be the halves of 64-bit ones.

    A round double, such as 1.0, has a low half of zero and a high half that reads as about 2.
    """
    low, high = sizes[0::2], sizes[1::2][sizes[1::2] > 0]
    is_about_two = len(high) > 0 and high.min() > 0.25 and 1.25 <= high.max() < 8
    return bool(is_about_two and low.max() < _SMALLEST_PEAK)


def _bits(data: bytes, sample_type: SampleType) -> float:
    """The bits to a byte that the data would need as Gaussian noise of that integer type. The
    right type gives the smallest numbers, since a wrong one mixes low bytes or signs into them."""
    parts = _parts(data, sample_type).astype(np.int64)
    if sample_type.part.kind == "u":
        parts -= int(sample_type.full_scale)
    used = int(np.bitwise_or.reduce(parts))
    # A short ADC may leave the lowest bits at zero, so count in steps of the lowest that is used.
    step = math.gcd(used, 2**32) if used else 1
    power = np.mean((parts / step) ** 2) if len(parts) else 0.0
    return float(np.log2(2 * np.pi * np.e * (power + 1 / 12)) / 2 / sample_type.part.itemsize)


def _is_unlike_integers(data: bytes, sample_type: SampleType) -> bool:
    likely = likely_type(data)
    if likely.is_integer:
        return _bits(data, likely) < _bits(data, sample_type) - _MARGIN
    # A few fixed levels can read as sane floats by chance. Many different values cannot.
    return len(np.unique(_parts(data, likely))) > 256


def _is_text(data: bytes) -> bool:
    """Whether some bytes are lines of text.

    A constant such as 0.54 + 0.54j is printable too, but has few characters.
    """
    head = data[:4096]
    if head.startswith((b"\xff\xfe", b"\xfe\xff")) and head.count(0) > len(head) // 3:
        head = head[2:].replace(b"\0", b"")  # UTF-16
    head = head.removeprefix(b"\xef\xbb\xbf")
    is_printable = not re.search(rb"[\0-\x08\x0b\x0c\x0e-\x1f\x7f]", head)
    is_mostly_ascii = len(re.findall(rb"[\x80-\xff]", head)) < len(head) / 10
    has_digits_and_breaks = bool(re.search(rb"\d", head) and re.search(rb"[\s,;]", head))
    return is_printable and is_mostly_ascii and has_digits_and_breaks and head[8:] != head[:-8]
