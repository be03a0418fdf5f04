"""The command `gbsm ctl`, which steers or watches a running emulator."""

import itertools
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from gbsm.cli import options
from gbsm.cli.watching import frame_line, frames_about
from gbsm.control import requests
from gbsm.control.client import CONTROL_ADDRESS, TELEMETRY_ADDRESS, Client, Subscriber
from gbsm.control.commands import COMMANDS
from gbsm.control.playback import play_waypoints, running_origin
from gbsm.control.security import create_keys
from gbsm.parsing import units
from gbsm.parsing.errors import inside
from gbsm.parsing.readers import Quantity, Section
from gbsm.parsing.settings import read_settings, rejoined, with_setting
from gbsm.scenario.loading import read_document, scenario_file
from gbsm.scenario.nodes import known_node
from gbsm.scenario.trajectory_file import TrajectoryFile, read_trajectory


def _connection(default: str, timeout: str) -> Callable[[Any], Any]:
    shared = [
        click.option(
            "--address",
            "-a",
            default=default,
            show_default=True,
            metavar="ADDRESS",
            help="The emulator's port.",
        ),
        options.quantity(
            "--timeout",
            Quantity(units.TIME, 0.001, 1e6),
            default=timeout,
            metavar="S",
            help="How long to wait for it.",
        ),
        click.option(
            "--keys", type=options.FILE, metavar="FOLDER", help="CURVE keys, if it needs them."
        ),
    ]
    return lambda command: shared[0](shared[1](shared[2](command)))


@click.group()
def ctl() -> None:
    """Steer or watch a running emulator."""


class _TakesSettings(click.Command):
    """A command whose values may hold spaces. Click would take the `-30,` of a list for a flag."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        return super().parse_args(ctx, rejoined(args))


@ctl.command(
    cls=_TakesSettings,
    epilog=f"Commands: get_state, set_telemetry, batch, {', '.join(COMMANDS)}. "
    "A bridge also takes get_radios and reload.",
)
@click.argument("command")
@click.argument("settings", metavar="[KEY=VALUE]...", nargs=-1)
@_connection(CONTROL_ADDRESS, "2")
def send(
    command: str, settings: tuple[str, ...], address: str, timeout: float, keys: Path | None
) -> int:
    """Send one command, and print the reply.

    COMMAND is a name, or a whole request in JSON. A key inside another is written with a dot.
    Values are YAML, and a scenario may be a file. The exit status is 1 if the emulator refuses.

    \b
      gbsm ctl send set_velocity node=rx velocity=[0, 30, 0]
      gbsm ctl send set_noise noise.snr_db=20
      gbsm ctl send set_blockage link=[north,car] loss_db=20
    """
    request: Any = (
        requests.decode(command.encode()) if command.lstrip().startswith("{") else {"cmd": command}
    )
    for path, value in read_settings(settings).items():
        request = with_setting(request, path, value)
    if isinstance(scenario := request.get("scenario"), str) and scenario_file(scenario):
        request["scenario"] = read_document(scenario)
    with Client(address, timeout, keys) as client:
        reply = client.request(request)
    click.echo(json.dumps(reply))
    return 0 if reply.get("ok") else 1


@ctl.command()
@_connection(TELEMETRY_ADDRESS, "10")
@click.option("--json", "as_json", is_flag=True, help="Print whole frames, one a line.")
@click.option("--count", type=click.IntRange(1), metavar="N", help="Stop after this many frames.")
@click.option("--node", metavar="NAME", help="Show whom this node of a network hears, or one UE.")
def watch(
    address: str,
    timeout: float,
    keys: Path | None,
    as_json: bool,
    count: int | None,
    node: str | None,
) -> None:
    """Print telemetry, a line for each frame.

    In a network, a line tells of the paths of one link, which this chooses:

    \b
      gbsm ctl send set_telemetry link=[south,car]
    """
    with Subscriber(address, timeout, keys) as frames:
        for frame in itertools.islice(frames_about(node, frames), count):
            click.echo(json.dumps(frame) if as_json else frame_line(frame, node))


@ctl.command(cls=_TakesSettings)
@click.argument("file")
@click.argument("settings", metavar="[KEY=VALUE]...", nargs=-1)
@click.option("--node", default="rx", show_default=True, help="The terminal or node that moves.")
@click.option(
    "--origin",
    metavar="LAT,LON[,ALT]",
    help="The scenario's (0, 0, 0).  [default: the running scenario's, or else the first point]",
)
@click.option(
    "--height",
    metavar="M",
    help="Of the antenna on the ground, or else at the first point.  [default: 1.5]",
)
@click.option(
    "--on-ground/--flying",
    default=None,
    help="Whether the file's altitudes are the terrain's, or the antenna's own.",
)
@click.option("--speed", metavar="V", help="For a file with no times.")
@click.option("--vehicle", metavar="ID", help="For a file with several, such as SUMO's.")
@_connection(CONTROL_ADDRESS, "2")
def play(
    settings: tuple[str, ...],
    node: str,
    origin: str | None,
    address: str,
    timeout: float,
    keys: Path | None,
    **given: Any,
) -> None:
    """Have a terminal follow a trajectory file in channel time: CSV, GPX or SUMO's XML.

    KEY is any key of a trajectory file. A long file is sent in parts, so this then runs until the
    last part is due.

    \b
      gbsm ctl play drive.gpx --on-ground
      gbsm ctl play flight.csv columns.time=utc_usec units.altitude=mm
    """
    given["origin"] = origin and origin.split(",")
    for path, value in read_settings(settings).items():
        given = with_setting(given, path, value)
    description = Section(TrajectoryFile).read(given)
    with Client(address, timeout, keys) as client:
        try:
            state = client.state()
            if "links" in state and "snapshot_rate" in state:  # only a network's has both
                with inside("--node"):
                    known_node(node, state["nodes"])
            scenario_origin = running_origin(client, node)
        except TimeoutError:
            read_trajectory(description, Path())  # a fault in the file is worth knowing of first
            raise
        waypoints = read_trajectory(description, Path(), scenario_origin)
        start, stop = play_waypoints(client, node, waypoints)
    click.echo(
        f"{node} follows {len(waypoints)} points from channel time {start:.3f} s to {stop:.3f} s"
    )


@ctl.command("keys")
@click.argument("folder", type=options.FILE)
def make_keys(folder: Path) -> None:
    """Make CURVE keys, for ports that other machines can reach."""
    create_keys(folder)
    click.echo(
        f"The emulator needs the folder {folder}. "
        "A client needs client.key_secret and server.key from it."
    )
