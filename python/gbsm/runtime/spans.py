"""How a link's time is divided for its snapshots.

A piece is the time that one snapshot is meant to cover. A stretch is 2 to 16 ticks, cut into equal
pieces. A span is one stretch, or several whose pieces the model gives in one call.
"""

import bisect
import math
from fractions import Fraction

from gbsm.common.arrays import Floats
from gbsm.propagation.link import Link

# In ticks. One polynomial covers up to the longest where it fits, which spares most of the model's
# work. The fit is checked and split like any other, and ends early if a command acts.
_SHORTEST_STRETCH, _LONGEST_STRETCH = 2, 16
_MOST_PIECES = 32  # in a stretch, before any fit has failed

# The model's cost is mostly for each call, so one call samples several pieces. With many links the
# model is most of the cost, so longer pauses are a fair price for still fewer calls.
_PIECES_IN_A_CALL, _PIECES_WITH_MANY_LINKS = 4, 8
_MANY_LINKS = 8
_FEW_RESPONSES = 4000  # up to this many rays times elements, more instants cost little more
# Pieces that end at a source's corners are short, so a call takes this many times as many.
_WITH_CORNERS = 4
_MOST_CORNERS = 64  # in one call's pieces; with more, the fit is left to find those that matter
_CORNER_RATE = 1_000_000  # Hz; corners are rounded to this grid
_SHORTEST_PIECE = Fraction(1, 5000)  # s


class Spans:
    """The spans of one link since its last command, in its own ticks.

    After a command come stretches of 2, 2, 4 and 8 ticks, since more commands may follow, and then
    stretches of 16. Each is cut into as many equal pieces as are likely to fit, since a fit that
    fails is work lost.

    `links` is the number of links in the whole network, whether they are built or not.
    """

    def __init__(self, link: Link, last_command: int, links: int) -> None:
        self._link = link
        self._last_command = last_command
        self._in_a_call = _PIECES_WITH_MANY_LINKS if links >= _MANY_LINKS else _PIECES_IN_A_CALL
        if link.scenario.ray_responses > _FEW_RESPONSES:
            self._in_a_call = 1

    def around(self, tick: int) -> tuple[int, int]:
        """The first tick of the span that holds this one, and the first tick after that span."""
        since, longest = tick - self._last_command, _LONGEST_STRETCH
        # The stream waits for the first stretch, so that stays alone. The next three may be joined.
        can_join = self._pieces(2) + self._pieces(4) + self._pieces(8) <= self._in_a_call
        if can_join and _SHORTEST_STRETCH <= since < _LONGEST_STRETCH:
            return self._last_command + _SHORTEST_STRETCH, self._last_command + _LONGEST_STRETCH
        pieces = self._pieces(_LONGEST_STRETCH)
        while 2 * pieces <= self._in_a_call:
            pieces, longest = 2 * pieces, 2 * longest
        length = _doubled(since, longest)
        start = tick - since % length
        return start, start + length

    def calls(self, start: int, stop: int) -> list[list[Fraction]]:
        """For each call of the model in a span, the times in seconds at which its pieces meet."""
        rate = Fraction(self._link.recipe.tick_rate)
        ends, tick = [start / rate], start
        while tick < stop:
            length = _doubled(tick - self._last_command, _LONGEST_STRETCH)
            pieces = self._pieces(length)
            ends += [
                Fraction(tick * pieces + length * (i + 1), pieces) / rate for i in range(pieces)
            ]
            tick += length
        firsts = range(0, len(ends) - 1, self._in_a_call)
        return [ends[first : first + self._in_a_call + 1] for first in firsts]

    def cut(self, ends: list[Fraction], corners: Floats) -> list[list[Fraction]]:
        """One of the `calls` as one or more, whose pieces also meet at a source's corners."""
        if not 0 < len(corners) <= _MOST_CORNERS:
            return [ends]
        ends = list(ends)
        for corner in corners:
            time = Fraction(round(corner * _CORNER_RATE), _CORNER_RATE)
            at = bisect.bisect(ends, time)
            if 0 < at < len(ends) and min(time - ends[at - 1], ends[at] - time) > _SHORTEST_PIECE:
                ends.insert(at, time)
        count = 1 if self._in_a_call == 1 else _WITH_CORNERS * self._in_a_call
        return [ends[first : first + count + 1] for first in range(0, len(ends) - 1, count)]

    def _pieces(self, ticks: int) -> int:
        seconds = ticks / self._link.recipe.tick_rate
        needed = min(
            max(math.ceil(seconds / self._link.newest.source.smooth_time), 1), _MOST_PIECES
        )
        if self._in_a_call == 1:
            return needed
        # Where they take several calls, those get equally many.
        calls = math.ceil(needed / _PIECES_IN_A_CALL)
        return calls * math.ceil(needed / calls)


def _doubled(since: int, longest: int) -> int:
    """The length that has been reached so many ticks after a command, by doubling."""
    length = _SHORTEST_STRETCH
    while 2 * length <= min(since, longest):
        length *= 2
    return length
