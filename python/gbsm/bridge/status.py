"""The bridge's status line."""

import shutil
from typing import TextIO

from gbsm.bridge.bridge import Bridge

_CLEAR_LINE = "\r\x1b[K"
_STALLED_AFTER = 0.7  # s
_REFRESH = 0.5  # s, on a terminal
_LOG_EVERY = 5.0  # s, anywhere else, unless who is awaited changes


class StatusLine:
    """The line that shows a bridge's progress, which a terminal rewrites.

    Times are those of a monotonic clock.
    """

    def __init__(self, bridge: Bridge, out: TextIO, now: float) -> None:
        self._bridge = bridge
        self._out = out
        self._is_terminal = out.isatty()
        self._moved_at = self._shown_at = now
        self._check_at = now + _STALLED_AFTER
        self._shown_time = 0.0
        self._awaited: list[str] = []

    def update(self, now: float, moved: bool) -> None:
        if moved:
            self._moved_at = now
        if now < self._check_at:
            return
        self._check_at = now + 0.1
        awaited = self._bridge.awaited(stalled=now - self._moved_at > _STALLED_AFTER)
        changed, self._awaited = awaited != self._awaited, awaited
        if changed and awaited:
            # In full and for good, since a status line is cut to the terminal's width.
            self.write_line(f"waiting for {', '.join(awaited)}")
        if now - self._shown_at >= (_REFRESH if self._is_terminal else _LOG_EVERY):
            line = self._line(now)
            if self._is_terminal:
                self._out.write(_CLEAR_LINE + line[: shutil.get_terminal_size().columns - 1])
                self._out.flush()
            else:
                self.write_line(line)

    def write_line(self, text: str) -> None:
        start = _CLEAR_LINE if self._is_terminal else ""
        self._out.write(f"{start}{text}\n")
        self._out.flush()

    def _line(self, now: float) -> str:
        cell = self._bridge.cell
        speed = (cell.time - self._shown_time) / (now - self._shown_at)
        self._shown_at, self._shown_time = now, cell.time
        parts = [
            f"channel time {cell.time:.3f} s",
            f"{speed:.2f}x real time",
            f"{cell.clipped_samples} clipped",
        ]
        if silent := self._bridge.silent:
            parts.append(f"silent: {', '.join(silent)}")
        if self._awaited:
            parts.append(f"waiting for {', '.join(self._awaited)}")
        return " | ".join(parts)
