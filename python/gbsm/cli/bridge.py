"""The command `gbsm bridge`, which puts the channel between virtual radios."""

import dataclasses
import logging
import signal
import sys
import threading
import time
from pathlib import Path

import click

from gbsm.bridge.bridge import Bridge, build_cell
from gbsm.bridge.config import load_config
from gbsm.bridge.status import StatusLine
from gbsm.cli import options


class _AboveStatus(logging.Handler):
    """A logging handler that writes each message above the status line."""

    def __init__(self, status: StatusLine) -> None:
        super().__init__()
        self._status = status

    def emit(self, record: logging.LogRecord) -> None:
        self._status.write_line(self.format(record))


@click.command()
@click.argument("config", type=options.FILE)
@click.option("--check", is_flag=True, help="Print how the file is understood, and do not start.")
def bridge(config: Path, check: bool) -> None:
    """Put the channel between virtual radios, until Ctrl-C.

    CONFIG names the scenario and each radio's ZMQ ports, as srsRAN, OCUDU and OpenAirInterface
    use them.
    """
    settings = load_config(config)
    click.echo(
        f"{settings.scenario.environment.name} at {settings.sample_rate / 1e6:g} MS/s, "
        f"seed {settings.seed}",
        err=not check,
    )
    for name, radio in [("base", settings.base), *((ue.name, ue) for ue in settings.ues)]:
        click.echo(
            f"  {name}: tx {' '.join(radio.tx) or '-'}, rx {' '.join(radio.rx) or '-'}",
            err=not check,
        )
    if check:
        build_cell(dataclasses.replace(settings, log=""))
        return

    # A flag, since an exception could strike in the middle of a multipart message.
    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopping.set())
    with Bridge(settings) as running:
        status = StatusLine(running, sys.stderr, time.monotonic())
        logger = logging.getLogger("gbsm")
        logger.addHandler(_AboveStatus(status))
        logger.setLevel(logging.INFO)
        logger.propagate = False
        cell = running.cell
        logger.info("The filter delays each direction by %d samples. Ctrl-C stops.", cell.latency)
        while not stopping.is_set():
            moved = running.step(0.1)
            status.update(time.monotonic(), moved)
        logger.info(
            "stopped at channel time %.3f s: %d samples down, %d up, %d clipped, %d not finite",
            cell.time,
            running.downlink_samples,
            running.uplink_samples,
            cell.clipped_samples,
            cell.non_finite_samples,
        )
