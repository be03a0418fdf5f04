"""How far the Earth has turned at a date."""

from datetime import datetime, timezone

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.parsing.time_stamps import DAY

_J2000 = datetime(2000, 1, 1, 12, tzinfo=timezone.utc).timestamp()
_CENTURY = 36525 * DAY
# The seconds that sidereal time gains in a century, and in a century squared.
_GAIN, _GAIN_GROWTH = 8640184.812866, 0.093104

# UT1 - UTC in hundredths of a second, on each 1 January and 1 July from 1980 to 2025, as the
# International Earth Rotation and Reference Systems Service (IERS) measured it. Leaving it out
# would misplace a ground station by up to 400 m.
_FIRST_YEAR = 1980
_UT1_AHEAD = np.array([
    65, 21, -20, 37, 2, 61, 23, 75, 40, 10, -16, 55, 31, 7, -14, -40, 36, 9, -12, -39,
    33, -4, 62, 23, -13, 44, 6, 60, 20, 78, 40, -6, 56, 19, -11, 53, 22, -10, 72, 52,
    36, 20, 9, -3, -12, -23, -29, -37, -39, -47, -50, -62, 34, 19, 4, -16, -27, -44, 41, 23,
    11, -6, -14, -29, -42, 41, 28, 6, -10, -30, -46, 32, 8, -21, 59, 36, 22, 7, -4, -17,
    -18, -24, -18, -17, -11, -7, -2, -4, 1, 0, 5, 4,
]) / 100  # fmt: skip


def ut1_ahead(date: float) -> float:
    """The seconds by which the Earth's rotation is ahead of UTC, or zero outside the table."""
    year = datetime.fromtimestamp(date, timezone.utc).year
    marks = [
        datetime(year + half // 2, 1 + half % 2 * 6, 1, tzinfo=timezone.utc) for half in range(3)
    ]
    half = int(date >= marks[1].timestamp())
    index = 2 * (year - _FIRST_YEAR) + half
    if not 0 <= index < len(_UT1_AHEAD) - 1:
        return 0.0
    first, last = _UT1_AHEAD[index : index + 2]
    last -= round(last - first)  # a leap second comes at the very end of a half-year
    return float(np.interp(date, [each.timestamp() for each in marks[half:][:2]], [first, last]))


def sidereal_angle(date: float, seconds: Floats) -> Floats:
    """Greenwich mean sidereal time (IAU 1982) as an angle, some seconds after a date.

    The seconds are kept apart from the date, whose last digit is too coarse for a carrier's phase.
    """
    since = date - _J2000 + ut1_ahead(date)
    centuries = since / _CENTURY
    gained = centuries * (_GAIN + centuries * _GAIN_GROWTH)
    at_date = (67310.54841 + since % DAY + gained) % DAY
    gaining = (_GAIN + _GAIN_GROWTH * (2 * centuries + seconds / _CENTURY)) / _CENTURY
    return 2 * np.pi / DAY * (at_date + seconds % DAY + gaining * seconds)
