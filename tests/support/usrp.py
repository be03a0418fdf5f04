"""A stand-in for a USRP and GNU Radio's two UHD blocks, with a clock, bursts and back-pressure.

Time is counted in ticks, which are samples since the device's clock read START. It is worked out
and never measured, so a busy machine changes nothing. The host is taken to be fast enough: a sample
can reach the sink `host_delay` after the source has received it.

The rules are those of gr-uhd's sink, UHD's send handler, and the B2xx's transmit state machine:

- Only input 0's tags count. A send ends before `tx_sob`, `tx_time` or a length tag, and after
  `tx_eob`. With a length tag, `tx_sob` and `tx_eob` are ignored, and samples outside a burst
  are dropped.
- After one `tx_time`, every packet has a time stamp. `tx_sob` without `tx_time` ends that.
- With several channels the sink stamps its first packet 0.15 s ahead, unless that has a `tx_time`.
- The device reads a stamp only when it is idle: after an end of burst, or an error. A packet that
  is late ("L") is dropped. So is the one that comes after an underflow ("U").
- The device holds `room` samples. Beyond that the sink blocks, the flowgraph fills, and the source
  overflows ("O").
"""

import time
import types
from collections import deque
from fractions import Fraction

import numpy as np
import pmt
from gnuradio import gr

from support.flowgraphs import PACKET, START, tag, uhd_time

B210_ROOM = 80_000  # samples on each of two channels, between the ADC and the DAC
_STALL = 5.0  # s by the wall clock without a call of the source, after which the flowgraph is full


class Usrp:
    """`received` is (ports, ticks) at the ADC, and `lost` pairs of a first tick and a count that
    overflows take from it. With `is_relay`, the sink's samples are the source's, one for one."""

    def __init__(
        self,
        sample_rate,
        ports=1,
        received=None,
        lost=(),
        *,
        is_relay=False,
        carrier=2.45e9,
        room=B210_ROOM,
        host_delay=0.002,
        length_tag="",
        stop_after=10**12,
    ):
        self.sample_rate, self.carrier, self.room = sample_rate, carrier, room
        self.is_relay, self.host_delay = is_relay, round(host_delay * sample_rate)
        self.now = 0
        self.events = []
        self.settings = {}  # the arguments of the last call of each setter
        self.source = None if received is None else _Source(self, received, lost)
        self.sink = _Sink(self, ports, length_tag, stop_after)

    @property
    def uhd(self):
        """In place of the module gnuradio.uhd."""
        return types.SimpleNamespace(
            usrp_source=lambda *_: self.source,
            usrp_sink=lambda *_: self.sink,
            stream_args=dict,
            time_spec=lambda *_: None,
        )

    @property
    def sent(self):
        """All that the sink took, (ports, n)."""
        return np.hstack(self.sink.taken)

    @property
    def on_air(self):
        """What left the DAC, (ports, ticks)."""
        y = np.zeros((len(self.sink.taken[0]), self.sink.dac), np.complex64)
        for tick, packet in self.sink.played:
            y[:, tick : tick + packet.shape[1]] = packet
        return y


class _Setters:
    def __getattr__(self, name):
        if name.startswith("set_") and not hasattr(self.gateway, name):
            return lambda *values: self.usrp.settings.update({(self.name(), name): values})
        return getattr(self.gateway, name)


class _Source(_Setters, gr.sync_block):
    def __init__(self, usrp, received, lost):
        gr.sync_block.__init__(self, "source", None, [np.complex64] * len(received))
        self.usrp, self._received = usrp, received
        self._is_lost = np.zeros(received.shape[1], bool)
        for first, count in lost:
            self._is_lost[first : first + count] = True
        self.ticks = np.zeros(received.shape[1], int)  # of each sample that it has given
        self.is_done, self.called_at = False, time.monotonic()
        self._next, self._must_tag = 0, True

    def work(self, _, outputs):
        usrp, self.called_at = self.usrp, time.monotonic()
        start = max(self._next, usrp.now)
        while start < len(self._is_lost) and self._is_lost[start]:
            start += 1
        if min(start, len(self._is_lost)) > self._next:
            usrp.events.append("O")
        if start >= len(self._is_lost):
            self.is_done = True
            return -1
        given = self.nitems_written(0)
        if start > self._next or self._must_tag:
            self._must_tag = False
            for port in range(len(outputs)):
                for key, value in (
                    ("rx_time", uhd_time(start / usrp.sample_rate)),
                    ("rx_rate", float(usrp.sample_rate)),
                    ("rx_freq", float(usrp.carrier)),
                ):
                    self.add_item_tag(port, tag(given, key, value))
        ahead = self._is_lost[start : start + min(PACKET, len(outputs[0]))]
        count = int(ahead.argmax()) or len(ahead)
        for output, row in zip(outputs, self._received, strict=True):
            output[:count] = row[start : start + count]
        self.ticks[given : given + count] = start + np.arange(count)
        self._next = usrp.now = start + count
        return count


class _Sink(_Setters, gr.basic_block):
    def __init__(self, usrp, ports, length_tag, stop_after):
        gr.basic_block.__init__(self, "sink", [np.complex64] * ports, None)
        self.usrp, self._length_tag, self._stop_after = usrp, length_tag, stop_after
        self.taken, self.played = [], []
        self.dac = 0  # the tick after the last sample that is to be played
        self._stamp = round(0.15 * usrp.sample_rate) if ports > 1 and not length_tag else None
        self._is_idle = True
        self._burst_left = 0
        self._queue = deque()  # for each packet in the device, when it has left, and its length
        self._held = self._room_at = self._arrival = 0

    def general_work(self, inputs, _):
        first, done = self.nitems_read(0), 0
        if first >= self._stop_after:
            return -1
        count = min(self._stop_after - first, *map(len, inputs))
        tags = [(t.offset, str(t.key), t.value) for t in self.get_tags_in_window(0, 0, count)]
        while done < count:
            rows, at = [row[done : min(done + PACKET, count)] for row in inputs], first + done
            sent = self._send(rows, at, [(n - at, *rest) for n, *rest in tags if n >= at])
            if not sent:
                break
            done += sent
        self.consume_each(done)
        return 0

    def _send(self, inputs, first, tags):
        """One packet. Returns how many samples it took."""
        count = len(inputs[0])
        starts = ("tx_time", self._length_tag or "tx_sob")
        count = min([count, *(at for at, key, _ in tags if at and key in starts)])
        here = {key: value for at, key, value in tags if at == 0}
        if self._length_tag:
            left = pmt.to_long(here[starts[1]]) if starts[1] in here else self._burst_left
            if not left:
                self.usrp.events.append("tag gap")
                return count
            count = min(count, left)
            is_last = count == left
        else:
            ends = [at + 1 for at, key, _ in tags if key == "tx_eob" and at < count]
            count, is_last, left = min([count, *ends]), bool(ends), 0
        if not self._wait_for_room(first + count - 1, count):
            return 0

        self._burst_left = left - count
        if "tx_time" in here:
            whole, fraction = pmt.to_python(here["tx_time"])
            self._stamp = round((whole - START + Fraction(fraction)) * int(self.usrp.sample_rate))
        elif "tx_sob" in here and first and not self._length_tag:
            self._stamp = None
        self.taken.append(packet := np.array([row[:count] for row in inputs]))
        self._play(packet, is_last)
        if self._stamp is not None:
            self._stamp += count
        return count

    def _wait_for_room(self, last, count):
        """Finds when the packet reaches the device. False while the clock is not there yet."""
        usrp, source = self.usrp, self.usrp.source
        while self._queue and self._held + count > usrp.room:
            self._room_at, length = self._queue.popleft()
            self._held -= length
        self._arrival = max(self._arrival, self._room_at)
        if not usrp.is_relay:
            return True
        if self._room_at > usrp.now and not source.is_done:
            if time.monotonic() - source.called_at < _STALL:
                time.sleep(0.001)
                return False
            usrp.now = self._room_at
        self._arrival = max(self._arrival, source.ticks[last] + usrp.host_delay)
        return True

    def _play(self, packet, is_last):
        if not self._is_idle and self._arrival > self.dac:
            self.usrp.events.append("U")
            self._is_idle = True
            return
        start = max(self._arrival, self.dac)
        if self._is_idle and self._stamp is not None:
            if self._stamp < start:
                self.usrp.events.append("L")
                return
            start = self._stamp
        self.played.append((start, packet))
        self.dac, self._is_idle = start + packet.shape[1], is_last
        self._queue.append((self.dac, packet.shape[1]))
        self._held += packet.shape[1]
