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


def _connection(alias: str, default: str, timeout: str) -> Callable[[Any], Any]:
    """The options that say how to reach the emulator, with this default address and timeout.

    `alias` is the address's name in the blocks and the bridge.
    """
    shared = [
        click.option(
            "--address",
            alias,
            "-a",
            default=default,
            show_default=True,
            metavar="ADDRESS",
            help="The ZMQ address at which the emulator listens.",
        ),
        options.quantity(
            "--timeout",
            Quantity(units.TIME, 0.001, 1e6),
            default=timeout,
            metavar="S",
            help="How long to wait for the emulator, in seconds.",
        ),
        click.option(
            "--keys",
            type=options.FILE,
            metavar="FOLDER",
            help="The folder that `gbsm ctl keys` made, if the emulator was given one.",
        ),
    ]

    def add_options(command: Any) -> Any:
        for option in reversed(shared):
            command = option(command)
        return command

    return add_options


@click.group(epilog=options.examples("gbsm ctl send get_state", "gbsm ctl watch"))
def ctl() -> None:
    """Steer or watch a running channel.

    The emulator that runs the channel may be a GNU Radio block, `gbsm bridge` or your own program.
    It needs a control address to take commands, and a telemetry address to publish reports of its
    state.
    """


class _TakesSettings(click.Command):
    """A command whose values may hold spaces. Click would take the `-30,` of a list for a flag."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        return super().parse_args(ctx, rejoined(args))


@ctl.command(
    cls=_TakesSettings,
    epilog=f"Commands: get_state, set_telemetry, batch, {', '.join(COMMANDS)}. "
    "A bridge also takes get_radios and reload. docs/commands.md gives the keys of each.\n\n"
    + options.examples(
        "gbsm ctl send set_velocity node=rx velocity=[0,30,0]",
        "gbsm ctl send set_noise noise.snr_db=20",
        "gbsm ctl send set_blockage link=[north,car] loss_db=20",
    ),
)
@click.argument("command")
@click.argument("settings", metavar="[KEY=VALUE]...", nargs=-1)
@_connection("--control", CONTROL_ADDRESS, "2")
def send(
    command: str, settings: tuple[str, ...], address: str, timeout: float, keys: Path | None
) -> int:
    """Send one command, and print the reply as JSON.

    COMMAND is one of the names below, or a whole request in JSON. Each KEY=VALUE is one of its
    arguments. A key inside another is written with a dot. Values are YAML, and a scenario may be a
    file. The exit status is 1 if the emulator refuses the command.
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


@ctl.command(epilog=options.examples("gbsm ctl watch --count 10", "gbsm ctl watch --node car"))
@_connection("--telemetry", TELEMETRY_ADDRESS, "10")
@click.option(
    "--json", "as_json", is_flag=True, help="Print all of each report, as one line of JSON."
)
@click.option(
    "--count",
    type=click.IntRange(1),
    metavar="N",
    help="Stop after this many reports.  [default: never]",
)
@click.option(
    "--node",
    metavar="NAME",
    help="In a network, show which nodes this one hears. In a cell, show this UE only.",
)
def watch(
    address: str,
    timeout: float,
    keys: Path | None,
    as_json: bool,
    count: int | None,
    node: str | None,
) -> None:
    """Print the channel's state as it changes.

    Each telemetry report gives one line: the time, the receiver's position, the number of clusters,
    the gain, the rms delay spread, the mean and spread of the Doppler shift, the SNR and the
    processor's load. In a network the line is about one link, which `gbsm ctl send set_telemetry
    link=[south,car]` chooses.

    With --node, it gives the gain from each node that this one hears, and the received power, SNR
    and SINR of the strongest. Those three are always known at the chosen link's receiver, so choose
    a link into this node if they are missing.
    """
    with Subscriber(address, timeout, keys) as frames:
        for frame in itertools.islice(frames_about(node, frames), count):
            click.echo(json.dumps(frame) if as_json else frame_line(frame, node))


@ctl.command(
    cls=_TakesSettings,
    epilog=options.examples(
        "gbsm ctl play drive.gpx --on-ground",
        "gbsm ctl play flight.csv columns.time=utc_usec units.altitude=mm",
    ),
)
@click.argument("file")
@click.argument("settings", metavar="[KEY=VALUE]...", nargs=-1)
@click.option(
    "--node",
    default="rx",
    show_default=True,
    metavar="NAME",
    help="The name of the radio that moves.",
)
@click.option(
    "--origin",
    metavar="LAT,LON[,ALT]",
    help="The latitude and longitude in degrees, and the altitude in m, of the scenario's point "
    "(0, 0, 0).  [default: the running scenario's, or else the route's first point]",
)
@click.option(
    "--height",
    metavar="M",
    help="The antenna's height above the ground in m. If it flies, this is its height at the "
    "first point.  [default: 1.5]",
)
@click.option(
    "--on-ground/--flying",
    default=None,
    help="Whether the file's altitudes are those of the terrain, or of the antenna itself.",
)
@click.option(
    "--speed",
    metavar="V",
    help="A steady speed along the route, in m/s.  [default: by the file's times]",
)
@click.option(
    "--vehicle",
    metavar="ID",
    help="Which vehicle to follow, in a file that has several, as SUMO's do.",
)
@_connection("--control", CONTROL_ADDRESS, "2")
def play(
    settings: tuple[str, ...],
    node: str,
    origin: str | None,
    address: str,
    timeout: float,
    keys: Path | None,
    **given: Any,
) -> None:
    """Move a radio along a route from a file.

    FILE is a CSV table, a GPX track, or the XML output of the traffic simulator SUMO. The route
    starts now, and keeps pace with the samples, not with the wall clock. Each KEY=VALUE says how to
    read the file, as in docs/routes.md. A long route is sent in parts, so this command then runs
    until the last part is due.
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


@ctl.command("keys", epilog=options.examples("gbsm ctl keys ~/gbsm-keys"))
@click.argument("folder", type=options.FILE)
def make_keys(folder: Path) -> None:
    """Make keys for control from other machines.

    It writes a server's and a client's keys for ZMQ's CURVE encryption into FOLDER. An emulator
    needs them to listen at an address that other machines can reach.
    """
    create_keys(folder)
    click.echo(
        f"The emulator needs the folder {folder}. "
        "A client needs client.key_secret and server.key from it."
    )
