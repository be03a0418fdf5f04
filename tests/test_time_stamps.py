"""ISO 8601 stamps read the same on every Python, by whichever way they come in."""

import calendar
from fractions import Fraction

import pytest

from gbsm.io.sigmf_files import _read_time
from gbsm.parsing.time_stamps import iso_seconds, time_stamps

INSTANT = calendar.timegm((2024, 3, 5, 14, 9, 30))


@pytest.mark.parametrize(
    ("text", "after"),
    [
        ("2024-03-05T14:09:30", 0),
        ("2024-03-05T14:09:30Z", 0),
        ("2024-03-05 14:09:30.5Z", 0.5),
        ("2024-03-05T14:09:30,25+00:00", 0.25),
        ("2024-03-05T14:09:30.125000000Z", 0.125),
        ("2024-03-05T16:09:30+0200", 0),
        ("2024-03-05T09:09:30-05", 0),
        ("20240305T140930Z", 0),
        ("20240305T193930.5+0530", 0.5),
        ("2024-03-05T14:09Z", -30),
    ],
)
def test_a_stamp_is_read_in_each_of_its_forms(text, after):
    assert iso_seconds(text) == time_stamps([text]).seconds[0] == INSTANT + after


@pytest.mark.parametrize("text", ["", "noon", "2024-13-05T14:09:30Z", "9999-12-31T24:00", "2024-é"])
def test_other_text_is_no_stamp(text):
    assert iso_seconds(text) is None


def test_sigmf_keeps_the_nanoseconds():
    nanosecond = Fraction(1, 10**9)
    assert _read_time("2024-03-05T14:09:30.000000007Z") == (INSTANT + 7 * nanosecond, nanosecond)
