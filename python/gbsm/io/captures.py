"""The breaks in a recording: lost samples, retunes and changes of rate."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

# A longer jump, in seconds, is a clock being set, and no loss of samples.
LONGEST_GAP = 86_400

_logger = logging.getLogger("gbsm")


@dataclass(frozen=True)
class Capture:
    """A capture segment, as SigMF calls it: what a file states of its samples from `start` on."""

    start: int
    index: int | None = None  # that sample's number in the radio's stream
    time: Fraction | None = None  # s, on any clock
    time_error: Fraction = Fraction(0)  # how far that may be out
    frequency: float | None = None
    sample_rate: float | None = None


def find_gaps(name: Path, captures: Sequence[Capture], sample_rate: float) -> dict[int, int]:
    """For each sample that follows a gap, how many samples were lost. An index goes before a time.

    A jump that cannot be a gap gives a warning.
    """
    gaps: dict[int, int] = {}
    jumps = []
    rate = Fraction(sample_rate)
    index_offset = 0  # by how much the radio's count is ahead of the file's
    origin: tuple[Fraction, Fraction] | None = None  # the time of sample 0 by now, and its error
    for capture in captures:
        jump = 0
        if capture.index is not None:
            jump, index_offset = (
                capture.index - capture.start - index_offset,
                capture.index - capture.start,
            )
        elif capture.time is not None and origin:
            late = capture.time - capture.start / rate - origin[0]
            if abs(late) > max(capture.time_error, origin[1]):
                jump = round(late * rate)
                index_offset += jump
        if capture.time is not None:
            origin = capture.time - capture.start / rate, capture.time_error
        elif origin:
            origin = origin[0] + jump / rate, origin[1]
        if capture.start == 0 or jump == 0:
            continue
        if 0 < jump < LONGEST_GAP * rate:
            gaps[capture.start] = gaps.get(capture.start, 0) + jump
        else:
            jumps.append(capture.start)
    if jumps:
        _logger.warning(
            "%s: its time goes back, or leaps by more than a day, at sample %d; "
            "the channel runs on as if it did not",
            name,
            jumps[0],
        )
    return gaps


def warn_of_retunes(name: Path, captures: Sequence[Capture]) -> None:
    """A channel has one carrier and one sample rate. Warn of the first change of each."""
    for field, words in (("frequency", "carrier"), ("sample_rate", "sample rate")):
        stated = [(each.start, value) for each in captures if (value := getattr(each, field))]
        for start, value in stated:
            if abs(value / stated[0][1] - 1) > 1e-6:
                _logger.warning(
                    "%s: its %s changes from %.9g Hz to %.9g Hz at sample %d, but the channel's "
                    "stays; split the file there to give each part its own",
                    name,
                    words,
                    stated[0][1],
                    value,
                    start,
                )
                break
