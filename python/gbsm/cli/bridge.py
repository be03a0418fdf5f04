"""The command `gbsm bridge`, which puts the channel between virtual radios."""

import logging
import os
import signal
import sys
import threading
import time
from pathlib import Path

import click

from gbsm.bridge import checking
from gbsm.bridge.addresses import reachable
from gbsm.bridge.bridge import Bridge
from gbsm.bridge.config import BridgeConfig, load_config
from gbsm.bridge.description import describe_channel, describe_radios
from gbsm.bridge.status import StatusLine
from gbsm.cli import options
from gbsm.control.client import Client

_RELOAD_TIMEOUT = 120.0  # s; a mesh of 64 nodes takes a good part of that to build


class _AboveStatus(logging.Handler):
    """A logging handler that writes each message above the status."""

    def __init__(self, status: StatusLine) -> None:
        super().__init__()
        self._status = status

    def emit(self, record: logging.LogRecord) -> None:
        self._status.write_line(self.format(record))


@click.command(
    epilog=options.examples(
        "gbsm bridge examples/bridge.yaml --check", "gbsm bridge examples/bridge.yaml"
    )
)
@click.argument("config", type=options.FILE)
@click.option("--check", is_flag=True, help="Print how CONFIG is understood, and do not start.")
@click.option(
    "--reload",
    is_flag=True,
    help="Make the running bridge read CONFIG and its scenario again.",
)
def bridge(config: Path, check: bool, reload: bool) -> None:
    """Put the channel between srsRAN or OAI virtual radios.

    srsRAN, OCUDU and OpenAirInterface (OAI) can send their IQ samples over ZMQ sockets in place of
    radio hardware. The bridge connects to those sockets, and passes the samples through the channel
    in both directions until you press Ctrl-C.

    CONFIG is a YAML file that names the scenario, the sample rate and each radio's sockets.
    """
    if check and reload:
        raise click.UsageError("give either --check or --reload")
    settings = load_config(config)
    if reload:
        _reload(settings, config)
    elif check:
        run = checking.check(settings)
        click.echo("\n".join([*describe_radios(settings), *describe_channel(run)]))
    else:
        click.echo("\n".join(describe_radios(settings)), err=True)
        _run(settings)


def _reload(settings: BridgeConfig, path: Path) -> None:
    if not settings.control:
        raise ValueError(
            f"{path} has no `control` port to reach the bridge by; send it the signal USR1 "
            "instead, with the `kill` command that it printed at its start"
        )
    with Client(reachable(settings.control), keys=settings.keys or None) as client:
        if not (running := client.request({"cmd": "get_radios"}))["ok"]:
            raise ValueError(f"what answers at {settings.control} is not a bridge")
        if not path.samefile(running["file"]):
            raise ValueError(f"the bridge at {settings.control} runs {running['file']}, not {path}")
        client.timeout = _RELOAD_TIMEOUT
        client.command("reload")
    click.echo(f"The bridge has reloaded {path}. Its channel time starts again at zero.")


def _run(settings: BridgeConfig) -> None:
    # Flags, since an exception could strike in the middle of a multipart message.
    stopping, reloading = threading.Event(), threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopping.set())
    signal.signal(signal.SIGUSR1, lambda *_: reloading.set())
    with Bridge(settings) as running:
        status = StatusLine(running, sys.stderr, time.monotonic())
        logger = logging.getLogger("gbsm")
        logger.addHandler(_AboveStatus(status))
        logger.setLevel(logging.INFO)
        logger.propagate = False
        logger.info(
            "The filter delays each direction by %d samples. Ctrl-C stops, and `%s` loads the "
            "files again.",
            running.run.network.latency,
            "gbsm bridge --reload CONFIG" if settings.control else f"kill -USR1 {os.getpid()}",
        )
        while not stopping.is_set():
            if reloading.is_set():
                reloading.clear()
                running.command({"cmd": "reload"})
            moved = running.step(0.1)
            status.update(time.monotonic(), moved)
        status.finish()
        network = running.run.network
        logger.info(
            "stopped at channel time %.3f s: %d samples down, %d up, %d clipped, %d not finite",
            network.time,
            running.downlink_samples,
            running.uplink_samples,
            network.clipped_samples,
            network.non_finite_samples,
        )
        if any(radio.is_connected for radio in running.radios.values()):
            logger.info("The radios cannot go on with another bridge, so restart them too.")
