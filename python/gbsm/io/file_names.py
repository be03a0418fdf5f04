"""What a file's name says: its format, and what SDR programs put in the names that they choose."""

import re
from dataclasses import dataclass
from pathlib import Path

from gbsm.io.sample_types import SampleType

# Extensions of raw files that say nothing of the sample type.
NEUTRAL = {"", "bin", "dat", "data", "iq", "raw", "out", "samples", "tmp"}

# Extensions of formats that are not raw samples, and that are neither read nor written here.
OTHER_FORMATS = {
    *("aac", "aif", "aiff", "au", "caf", "flac", "m4a", "mp3", "mp4", "ogg", "opus", "w64"),
    *("7z", "br", "bz2", "coco", "gz", "lz4", "rar", "tar", "tgz", "xz", "zip", "ziq", "zst"),
    *("csv", "html", "json", "jsonl", "md", "tsv", "txt", "xls", "xlsx", "xml", "yaml", "yml"),
    *("arrow", "fits", "h5", "hdf", "hdf5", "mat", "nc", "npz", "parquet", "pickle", "pkl", "pt"),
    *("bb", "blue", "iqt", "p22", "pcap", "pcapng", "r3f", "siq", "tdms", "tiq", "vrt", "wv"),
    *("grc", "jpeg", "jpg", "pdf", "png", "py", "sigmf-collection", "sounding", "svg"),
}

# These name a type of number. Most programs mean real samples by them, and some mean I and Q.
_PART_TYPE = re.compile(r"r?([fisu](?:8|16|32|64))(_[lb]e)?")
# In capitals only, since NumPy calls complex floats c8 and c16.
_PORTAPACK = {".C8": "ci8", ".C16": "ci16"}

_NUMBER = r"\d+(?:\.\d+)?(?:e[+-]?\d+)?"
_FREQUENCY = rf"(?P<frequency>{_NUMBER})(?P<frequency_prefix>[kMG]?)"
_RATE = rf"(?P<rate>{_NUMBER})(?P<rate_prefix>[kMG]?)"
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}

# Only whole patterns count, since a lone "1050kHz" is as often a sample rate as a carrier.
_PATTERNS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"gqrx_\d{{8}}_\d{{6}}_{_FREQUENCY}_{_RATE}_fc",
        rf"-f{_FREQUENCY}-s{_RATE}-t\d",  # osmocom_fft
        rf"_{_FREQUENCY}(?<=M)_{_RATE}(?<=k)(?![a-z])",  # rtl_433
        rf"-{_FREQUENCY}Hz-{_RATE}Sps",  # Universal Radio Hacker
        rf"_{_RATE}SPS_{_FREQUENCY}Hz",  # SatDump
        rf"iq_pcm16_ch(?P<channels>\d)_cf{_FREQUENCY}_sr{_RATE}_dt",  # WavViewDX
        rf"\d{{8}}_\d{{6}}Z?_{_FREQUENCY}Hz",  # SDR#, HDSDR, SDRuno, SDRconnect, hackrf_transfer
        rf"(?:baseband|\d\d-\d\d-\d\d)_{_FREQUENCY}Hz",  # SDR++ and SDR#
        rf"\d{{8}}T\d{{6}}Z_{_FREQUENCY}_.*iq",  # kiwirecorder
    )
]


@dataclass(frozen=True)
class NameHints:
    """What a file's name says of its samples. Each is None if the name does not say."""

    sample_type: SampleType | None = None
    sample_rate: float | None = None
    frequency: float | None = None
    channels: int | None = None


def extension(path: Path) -> str:
    return path.suffix[1:].lower()


def complex_equivalent(path: Path) -> SampleType | None:
    """For an extension such as .s16, which may mean real samples, the complex type."""
    match = _PART_TYPE.fullmatch(extension(path))
    return SampleType.named(f"c{match[1].replace('s', 'i')}{match[2] or ''}") if match else None


def read_name(path: Path) -> NameHints:
    sample_type = SampleType.named(_PORTAPACK.get(path.suffix, extension(path)))
    # Universal Radio Hacker writes 433.92MHz as 433_92MHz.
    name = re.sub(r"(?<=-)(\d+)_(\d+[kMG](?:Hz|Sps))", r"\1.\2", path.name)
    match = next(filter(None, (pattern.search(name) for pattern in _PATTERNS)), None)
    if match is None:
        return NameHints(sample_type)
    found = match.groupdict()

    def number(key: str) -> float | None:
        return (
            float(found[key]) * _PREFIXES[found[f"{key}_prefix"].lower()] if key in found else None
        )

    if "channels" in found:
        return NameHints(
            SampleType.named("ci16"), number("rate"), number("frequency"), int(found["channels"])
        )
    if "rate" in found:  # these programs record nothing but I and Q
        sample_type = sample_type or complex_equivalent(path)
    return NameHints(sample_type, number("rate") or None, number("frequency") or None)
