"""The bridge's status: a line on its progress, and a table of its radios."""

import itertools
import shutil
import threading
from time import perf_counter
from typing import TextIO

from gbsm.bridge.bridge import NEVER_ASKED, Bridge
from gbsm.bridge.ports import SamplePort
from gbsm.bridge.readings import Readings
from gbsm.bridge.tables import radio_table
from gbsm.parsing.errors import abridged

RESTART_ADVICE = (
    "A radio never repeats a request. So if the bridge was restarted, the radios are still waiting "
    "for the one before it: restart them all now. To change the channel with no restart, edit the "
    "files and run `gbsm bridge --reload CONFIG`."
)

_STALLED_AFTER = 0.7  # s
_SETTLE = 1.0  # s between two lists of awaited ports
_CHECK_EVERY = 0.1  # s
_REFRESH = 0.5  # s, on a terminal
_LOG_EVERY = 5.0  # s, anywhere else, unless who is awaited changes
_GAINS_BUDGET = 2e-3  # s of each check, for working out links' gains afresh
_MOST_PORTS_NAMED = 8


class StatusLine:
    """The status of a bridge. A terminal shows it in place, and anything else gets it as lines.

    Times are those of a monotonic clock.
    """

    def __init__(self, bridge: Bridge, out: TextIO, now: float) -> None:
        self._bridge = bridge
        self._out = out
        self._is_terminal = out.isatty()
        self._writing = threading.Lock()  # the control port's thread writes warnings
        self._moved_at = self._shown_at = self._renewed_at = now
        self._check_at = now + _STALLED_AFTER
        self._shown_samples = 0
        self._shown_lines = 0  # those that the next text on a terminal replaces
        self._named: list[str] = []  # the awaited ports, as they were last named
        self._named_at = now - _SETTLE
        self._unasked_since: dict[SamplePort, float] = {}
        self._waiting = ""
        self._has_advised = False
        self._follow_run()

    def update(self, now: float, moved: bool) -> None:
        if moved:
            self._moved_at = now
        if now < self._check_at:
            return
        self._check_at = now + _CHECK_EVERY
        if self._readings.run is not self._bridge.run:
            self._follow_run()
        self._renew_gains(now)
        self._note_awaited(now, stalled=now - self._moved_at > _STALLED_AFTER)
        if now - self._shown_at < (_REFRESH if self._is_terminal else _LOG_EVERY):
            return
        has_moved = self._moved_at > self._shown_at
        line = self._line(now)
        if self._is_terminal:
            width, height = shutil.get_terminal_size()
            table = self._table(width - 1, height - 2)
            self._write([*table, line[: width - 1]], is_kept=False)
        else:
            self._write([*(self._table(120, 1000) if has_moved else []), line], is_kept=True)

    def write_line(self, text: str) -> None:
        """Write a line that stays, above the status."""
        self._write([text], is_kept=True)

    def finish(self) -> None:
        """Leave the table as it stands at the end."""
        self._follow_run()
        width = shutil.get_terminal_size().columns - 1 if self._is_terminal else 120
        self._write(self._table(width, 1000), is_kept=True)

    def _write(self, lines: list[str], is_kept: bool) -> None:
        with self._writing:
            erase = f"\r\x1b[{self._shown_lines}A\x1b[J" if self._shown_lines else ""
            self._shown_lines = 0 if is_kept else len(lines)
            self._out.write(erase + "".join(f"{line}\n" for line in lines))
            self._out.flush()

    def _follow_run(self) -> None:
        run = self._bridge.run
        self._readings = Readings(run, self._bridge.radios)
        self._directions = [
            pair for pair in run.runtime.directions if pair[0] in run.config.all_radios
        ]
        self._turns = itertools.cycle(self._directions)

    def _renew_gains(self, now: float) -> None:
        """Work out some links' gains afresh.

        The links take turns, so that a large network does not hold up its stream.
        """
        if self._moved_at <= self._renewed_at:
            return
        self._renewed_at, until = now, perf_counter() + _GAINS_BUDGET
        for pair in itertools.islice(self._turns, len(self._directions) // 4 + 1):
            self._readings.renew(*pair)
            if perf_counter() > until:
                break

    def _note_awaited(self, now: float, stalled: bool) -> None:
        ports = self._bridge.awaited_ports(stalled)
        named = [f"{port.name} ({cause})" for _, port, cause in ports]
        self._waiting = abridged(list(dict.fromkeys(radio.name for radio, _, _ in ports)), 4)
        if not named:
            self._named = []
        elif named != self._named and now >= self._named_at + _SETTLE:
            self._named, self._named_at = named, now
            # For good, since the status line has room for the radios' names alone.
            self.write_line(f"waiting for {abridged(named, _MOST_PORTS_NAMED)}")

        # A radio that is starting connects a moment before it asks.
        unasked = [port for _, port, cause in ports if cause == NEVER_ASKED]
        self._unasked_since = {port: self._unasked_since.get(port, now) for port in unasked}
        is_stranded = now - min(self._unasked_since.values(), default=now) >= _SETTLE
        if is_stranded and not self._has_advised:
            self._has_advised = True
            self.write_line(RESTART_ADVICE)

    def _table(self, width: int, height: int) -> list[str]:
        radios = {name: self._readings.of(name) for name in self._bridge.radios}
        return radio_table(radios, width, height)

    def _line(self, now: float) -> str:
        bridge, network = self._bridge, self._bridge.run.network
        samples = max(bridge.emulator.received.values())
        speed = (samples - self._shown_samples) / network.sample_rate / (now - self._shown_at)
        self._shown_at, self._shown_samples = now, samples
        parts = [f"channel time {network.time:.3f} s", f"{speed:.2f}x real time"]
        if rate := bridge.advice.true_rate:
            parts.append(f"sample_rate should be {rate / 1e6:g}e6?")
        if self._waiting:
            parts.append(f"waiting for {self._waiting}")
        return " | ".join(parts)
