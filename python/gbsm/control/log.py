"""The command log: JSON, one object a line.

A header comes first. Then comes each command that was accepted, in order of arrival, with the
channel time at which it acts as `at`. From version 2 on, each gap in the stream of samples has a
line too, such as `{"at": 0.004, "gap": 0.001}`, and the header has the scenario's fingerprint and
the sample rate. Empty lines are passed over, and so are comments that start with # or //.
"""

import io
import json
import logging
import os
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from threading import Lock

from gbsm.common import limits
from gbsm.control.requests import decode, encode
from gbsm.io.safe_files import AppendOnlyFile
from gbsm.parsing.errors import Invalid, shown
from gbsm.parsing.readers import Choice, FormatVersion, Section, Text, key
from gbsm.runtime.command import ScheduledCommand
from gbsm.scenario import Scenario, values
from gbsm.scenario.fingerprint import fingerprint

PathLike = str | os.PathLike[str]

FORMAT = "gbsm-commands"
VERSION = 2
# A request from Python need not fit a socket's limit, and its `at` is added.
_LONGEST_LINE = limits.PENDING_BYTES + 100
_NO_NAME = ("", "scenario")  # a dictionary's

_logger = logging.getLogger("gbsm")


@dataclass(frozen=True, kw_only=True)
class Header:
    """The first line of a command log."""

    format: str = key(Choice(FORMAT))
    version: int = key(FormatVersion(VERSION))
    scenario: str = key(Text(), "")
    fingerprint: str = key(Text(), "")
    seed: int | None = key(values.SEED, None)
    sample_rate: float | None = key(values.SAMPLE_RATE, None)


@dataclass(frozen=True, kw_only=True)
class Gap:
    """A gap in the samples: from channel time `at`, none came for `gap` seconds.

    In a cell, it has its direction.
    """

    at: float = key(values.TIME)
    gap: float = key(values.TIME)
    direction: str | None = key(Choice("downlink", "uplink"), None)


@dataclass(frozen=True)
class CommandLog:
    """The commands and the gaps of a log, each in order of time."""

    commands: list[ScheduledCommand]
    gaps: list[Gap]
    sample_rate: float | None = None


class LogWriter:
    """A command log that is being written. `scenarios` are those that the run starts with."""

    def __init__(
        self, path: PathLike, scenarios: Sequence[Scenario], seed: int, sample_rate: float
    ) -> None:
        header = {
            "format": FORMAT,
            "version": VERSION,
            "scenario": scenarios[0].source,
            "fingerprint": fingerprint(scenarios),
            "seed": seed,
            "sample_rate": sample_rate,
        }
        self._file = AppendOnlyFile(Path(path), f"{encode(header)}\n".encode())
        self._queue: deque[tuple[float, ScheduledCommand]] = deque()
        self._writing = Lock()

    def add(self, time: float, scheduled: ScheduledCommand) -> None:
        """Queue a command's line. This is quick, so it may be done while the stream is held."""
        self._queue.append((time, scheduled))

    def flush(self) -> None:
        with self._writing:
            queued = [self._queue.popleft() for _ in range(len(self._queue))]
            if lines := [f'{{"at":{time!r},{scheduled.text[1:]}\n' for time, scheduled in queued]:
                self._file.append("".join(lines).encode())

    def write_gap(self, direction: str | None, at: float, gap: float) -> None:
        line = {"at": at, "gap": gap} | ({"direction": direction} if direction else {})
        self._file.append(f"{encode(line)}\n".encode())


def read_log(
    path: PathLike, seed: int, read: Callable[[object], object], scenarios: Sequence[Scenario] = ()
) -> CommandLog:
    """A log, with each request checked by `read`. Another seed or scenario gives a warning.

    Raises a ValueError that names the file and the line.
    """
    header = None
    commands: list[ScheduledCommand] = []
    gaps: list[Gap] = []
    try:
        file = Path(path).open("rb")  # noqa: SIM115 (the with follows)
    except OSError as error:
        raise ValueError(f"{path}: cannot read the file: {error.strerror}") from None
    # A log that was edited on Windows may have become UTF-16.
    with io.TextIOWrapper(file, json.detect_encoding(file.peek(4)[:4]), "replace") as lines:
        for number, line in enumerate(lines, 1):
            try:
                if not line.strip() or line.lstrip().startswith(("#", "//")):
                    continue
                entry = decode(line.rstrip().encode(), _LONGEST_LINE)
                if header is None:
                    header = _header(entry)
                elif isinstance(entry, dict) and "gap" in entry and "cmd" not in entry:
                    gaps.append(Section(Gap).read(entry))
                else:
                    commands.append(_timed_command(read(entry)))
            except Invalid as error:
                raise ValueError(f"{path}: line {number}: {error}") from None
    if header is None:
        raise ValueError(f"{path}: the file is empty")
    if header.seed not in (None, seed):
        _logger.warning(
            "%s was made with seed %d, but is replayed with seed %d, so the fading will differ "
            "from that run",
            *(path, header.seed, seed),
        )
    if scenarios:
        _warn_of_another_scenario(path, header, scenarios)
    commands.sort(key=lambda scheduled: scheduled.command.at or 0)
    return CommandLog(commands, sorted(gaps, key=lambda gap: gap.at), header.sample_rate)


def _warn_of_another_scenario(
    path: PathLike, header: Header, scenarios: Sequence[Scenario]
) -> None:
    """A log with no fingerprint can be judged only by the scenario's name."""
    then, now = (PureWindowsPath(name).stem for name in (header.scenario, scenarios[0].source))
    is_renamed = then.lower() != now.lower() and then not in _NO_NAME and now not in _NO_NAME
    differs = header.fingerprint != fingerprint(scenarios) if header.fingerprint else is_renamed
    if differs:
        _logger.warning(
            "%s was made with another scenario (%s), so the replay will differ from that run",
            path,
            shown(header.scenario) if is_renamed else "some of its keys had other values",
        )


def _header(document: object) -> Header:
    if not isinstance(document, dict) or "format" not in document:
        raise Invalid(f'a command log starts with {{"format": "{FORMAT}", "version": {VERSION}}}')
    return Section(Header).read(document)


def _timed_command(scheduled: object) -> ScheduledCommand:
    if not isinstance(scheduled, ScheduledCommand) or scheduled.command.at is None:
        raise Invalid("expected one command that changes the channel, with its `at`")
    return scheduled
