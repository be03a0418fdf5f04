"""What UHD's stream tags say: time, gaps, rate and frequency."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import pmt
from gnuradio.gbsm._base import logger

from gbsm.io.captures import LONGEST_GAP

TIME_KEYS = ("rx_time", "tx_time")

_TOLERANCE = 1e-4


class InputTag(NamedTuple):
    """A tag on the samples of one call of a block."""

    at: int  # which of those samples it is on
    ports: list[int]  # the inputs that have it
    key: str
    tag: Any
    time: Fraction | None = None  # of a time tag
    leap: int | None = None  # by how many samples that is later than expected; None for the first
    lost: int = 0  # the leap, if it is a gap


def read_time(value: Any) -> Fraction | None:
    """UHD's whole and fractional seconds, exactly. None for anything else."""
    try:
        whole, fraction = pmt.to_python(value)
        return int(whole) + Fraction(fraction)
    except (TypeError, ValueError, OverflowError):
        return None


def write_time(seconds: Fraction) -> Any:
    whole, fraction = divmod(max(seconds, Fraction(0)), 1)
    return pmt.make_tuple(pmt.from_uint64(int(whole)), pmt.from_double(float(fraction)))


class RadioClock:
    """Finds the gaps in a stream from its `rx_time` and `tx_time` tags.

    A time tag also comes after a retune, so only one that is late shows a gap. Each key on each
    input has its own origin, since radios need not share a clock. A gap that one has shown is no
    gap when another shows it.
    """

    def __init__(self, sample_rate: float, carrier_frequency: float | None = None) -> None:
        self._expected = {"rx_rate": sample_rate, "rx_freq": carrier_frequency}
        self._rate = Fraction(sample_rate)
        # Samples so far, with the lost ones. GNU Radio's own count starts again with each run.
        self._position = 0
        self._anchors: dict[tuple[int, str], tuple[int, Fraction]] = {}  # a position, and its time

    def read(self, block: Any, inputs: int, count: int) -> list[InputTag]:
        """The tags on the block's next samples, in order. One on several inputs counts once."""
        found = []
        for ports, tag in _distinct_tags(block, inputs, count):
            port = ports[0]
            at, key = tag.offset - block.nitems_read(port), pmt.write_string(tag.key)
            if key in self._expected:
                self._check(key, pmt.to_python(tag.value), self._position + at)
            if key in TIME_KEYS and (time := read_time(tag.value)) is not None:
                leap, lost = self._leap((port, key), self._position + at, time)
                self._position += lost
                found.append(InputTag(at, ports, key, tag, time, leap, lost))
            else:
                found.append(InputTag(at, ports, key, tag))
        self._position += count
        return found

    def _leap(self, name: tuple[int, str], position: int, time: Fraction) -> tuple[int | None, int]:
        """By how many samples a time tag is late, and how many of those are a gap.

        Times count from one earlier tag for as long as they can, so that rounding adds no drift.
        """
        leap = None
        if anchor := self._anchors.get(name):
            leap = round((time - anchor[1]) * self._rate) - (position - anchor[0])
            if 0 <= leap < LONGEST_GAP * self._rate:
                return leap, leap
        self._anchors[name] = position, time
        return leap, 0

    def _check(self, key: str, stated: object, position: int) -> None:
        """Warn once of a rate, and once of a frequency, that is not the one set up."""
        if not isinstance(stated, float | int) or not 0 < stated < math.inf:
            return
        if key == "rx_rate" and stated != self._rate:
            for name, (then, time) in self._anchors.items():
                self._anchors[name] = position, time + (position - then) / self._rate
            self._rate = Fraction(stated)
        expected = self._expected[key]
        if expected and not math.isclose(stated, expected, rel_tol=_TOLERANCE):
            self._expected[key] = None
            logger.warning(
                "the radio's %s is %.9g, but the block is set up for %.9g; %s use the latter",
                key,
                stated,
                expected,
                "delays and Doppler shifts" if key == "rx_rate" else "Doppler shifts and path loss",
            )


def _distinct_tags(block: Any, inputs: int, count: int) -> list[tuple[list[int], Any]]:
    """The tags on the next samples in order, each with the inputs that have it."""
    tags: list[tuple[list[int], Any]] = []
    for port in range(inputs):
        if own := block.gateway.get_tags_in_window(port, 0, count):
            earlier = {_identity(tag): ports for ports, tag in tags}
            for tag in own:
                if earlier and (ports := earlier.get(_identity(tag))):
                    ports.append(port)
                else:
                    tags.append(([port], tag))
    return sorted(tags, key=lambda each: each[1].offset)


def _identity(tag: Any) -> tuple[int, str, bytes | str]:
    try:
        value = pmt.serialize_str(tag.value)
    except (RuntimeError, ValueError):  # not every PMT has a serial form
        value = pmt.write_string(tag.value)
    return tag.offset, pmt.write_string(tag.key), value
