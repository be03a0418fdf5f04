"""Carries stream tags across a channel."""

import math
from fractions import Fraction
from typing import Any

import pmt
from gnuradio.gbsm._radio_tags import InputTag, write_time

from gbsm.common.arrays import Floats
from gbsm.parsing import units
from gbsm.parsing.errors import argument
from gbsm.parsing.readers import Quantity

_BURST_KEYS = ("tx_sob", "tx_eob", "tx_time")
_TX_SOB, _TX_EOB, _TX_TIME = map(pmt.intern, _BURST_KEYS)

_RELAY_DELAY = Quantity(units.TIME, 0, 1000)
_SPARE_SAMPLES = 1 << 15  # in a relay's buffer, so that the block can work while the sink waits
_MOST_SAMPLES = 1 << 26  # half a gibibyte on each output


class TagRouter:
    """Copies the tags on a block's inputs to the outputs that hear those inputs.

    Each output gets each tag once, later by the latency and by the direct path's delay, so that it
    marks the same signal.

    With `length_tag` set, that tag and the burst tags stay where they are. With `relay_delay` set,
    `rx_time` becomes a `tx_time` that much later.
    """

    def __init__(
        self,
        latency: int,
        sample_rate: float,
        length_tag: str = "",
        relay_delay: float | None = None,
    ) -> None:
        self._latency = latency
        self._rate = Fraction(sample_rate)
        self._unmoved = {length_tag, *_BURST_KEYS} if length_tag else set()
        self._relay_delay = None
        if relay_delay is not None:
            self._relay_delay = Fraction(argument("relay_delay", _RELAY_DELAY.read, relay_delay))
        self._relay_port: int | None = None  # the input whose clock the relay keeps
        # For each output, the input sample after the last burst's end, and that end's delay.
        self._burst_ends: dict[int, tuple[int, int]] = {}

    @property
    def buffer_samples(self) -> int:
        """What each output's buffer must hold. A relay's samples wait there for their time."""
        if self._relay_delay is None:
            return 0
        return min(math.ceil(self._relay_delay * self._rate), _MOST_SAMPLES) + _SPARE_SAMPLES

    def write(self, block: Any, found: InputTag, delays: Floats) -> None:
        """Put a tag on the outputs.

        `delays` are the direct paths', in seconds, as (inputs, outputs). NaN stands for no link.
        """
        tag = found.tag
        if self._relay_delay is not None and found.key == "rx_time" and found.time is not None:
            for offset, key, value in self._retiming(found, found.time + self._relay_delay):
                for port in range(delays.shape[1]):
                    block.add_item_tag(port, offset, key, value, tag.srcid)
            return
        for port, delay in self._delays_by_output(found, delays).items():
            # A USRP sink needs a burst to begin just where the last ended, though delays change.
            end, end_delay = self._burst_ends.get(port, (-1, 0))
            if found.key in _BURST_KEYS and tag.offset == end:
                delay = end_delay
            if found.key == "tx_eob":
                self._burst_ends[port] = tag.offset + 1, delay
            offset, value = tag.offset, tag.value
            if found.key not in self._unmoved:
                offset += self._latency + delay
                if delay and found.time is not None:  # the signal does arrive that much later
                    value = write_time(found.time + delay / self._rate)
            block.add_item_tag(port, offset, tag.key, value, tag.srcid)

    def _delays_by_output(self, found: InputTag, delays: Floats) -> dict[int, int]:
        """For each output that hears a tag, the delay in samples from the first input it hears."""
        rate = float(self._rate)
        heard: dict[int, int] = {}
        for source in found.ports:
            for port, seconds in enumerate(delays[source].tolist()):
                if not math.isnan(seconds):
                    heard.setdefault(port, round(seconds * rate))
        return heard

    def _retiming(self, found: InputTag, leaves_at: Fraction) -> list[tuple[int, Any, Any]]:
        """The tags that make the signal on this sample leave a USRP at that time."""
        if self._relay_port is None:
            self._relay_port = found.ports[0]
        offset = found.tag.offset
        if found.ports[0] != self._relay_port or (found.leap == 0 and offset > 0):
            return []
        # A USRP reads a time only between bursts. The sample before this one may have gone already,
        # so this one ends the burst, and the next begins another.
        ending = [(offset, _TX_EOB, pmt.PMT_T)] if offset > 0 else []
        start = offset + len(ending)
        time = leaves_at + (start - offset - self._latency) / self._rate
        return [*ending, (start, _TX_SOB, pmt.PMT_T), (start, _TX_TIME, write_time(time))]
