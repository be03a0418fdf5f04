"""The command `gbsm export`, which writes the channel for NumPy or MATLAB."""

import logging
from pathlib import Path
from typing import Any

import click
import numpy as np
from click.core import ParameterSource

from gbsm import analysis
from gbsm.analysis import datasets
from gbsm.analysis.drops import AZIMUTHS, COUNT, DISTANCE, RANGE
from gbsm.analysis.tracing import TAP_COUNT
from gbsm.cli import options
from gbsm.io.array_files import check_output
from gbsm.io.safe_files import refuse_overwriting
from gbsm.parsing import units
from gbsm.parsing.readers import Quantity
from gbsm.scenario import load_scenario, values
from gbsm.scenario.nodes import Pair

_FREQUENCY = Quantity(units.FREQUENCY, 1e-3, 1e10)
_DRIVE_SECONDS = 10.0
_VALUES_OF_ANY_INSTANT = 6  # the terminals' positions

_EXAMPLES = options.scenario_examples(
    "gbsm export urban-drive -o drive.mat --duration 2",
    "gbsm export two-cells -o down.npz --link north car --link south car",
    "gbsm export urban-drive -o cell.npz --drops 1000 --min-distance 35 \\",
    "    --max-distance 250 --sample-rate 30.72e6",
)


def _bounds(axis: str) -> Any:
    text = f"Place each drop between these {axis} coordinates, in m.  [default: the scenario's]"
    return options.bounds(axis, RANGE, text)


@click.command(epilog=_EXAMPLES)
@click.argument("scenario")
@options.output("OUT", "The file to write, named .npz for NumPy or .mat for MATLAB.")
@options.links("SENDER RECEIVER", "In a network, write the link from this node to that one.")
@options.quantity(
    "--duration",
    Quantity(units.TIME, 0, 86_400),
    metavar="S",
    help="How long the channel runs, in seconds.  [default: 10, or one instant of each drop]",
)
@options.quantity(
    "--rate",
    _FREQUENCY,
    default="1000",
    metavar="R",
    help="How many instants are written for each second.",
)
@options.quantity(
    "--bandwidth",
    _FREQUENCY,
    metavar="B",
    help="Write the frequency response over this many Hz around the carrier, in place of the "
    "paths.",
)
@click.option(
    "--points",
    "--subcarriers",
    type=click.IntRange(1, 1 << 16),
    default=64,
    show_default=True,
    metavar="N",
    help="The number of frequencies across --bandwidth.",
)
@options.quantity(
    "--sample-rate",
    values.SAMPLE_RATE,
    metavar="R",
    help="Write FIR taps at this many samples a second, in place of the paths.",
)
@options.quantity(
    "--taps",
    TAP_COUNT,
    metavar="N",
    help="The number of those taps.  [default: enough for the longest delay]",
)
@options.quantity("--drops", COUNT, metavar="N", help="Write this many drops, in place of one run.")
@_bounds("x")
@_bounds("y")
@_bounds("z")
@options.quantity(
    "--min-distance",
    DISTANCE,
    metavar="M",
    help="Place each drop at least this many m from the other end, along the ground.",
)
@options.quantity(
    "--max-distance",
    DISTANCE,
    metavar="M",
    help="Place each drop at most this many m from the other end, along the ground.",
)
@options.quantity(
    "--azimuth",
    AZIMUTHS,
    nargs=2,
    metavar="MIN MAX",
    help="Place each drop within this sector of the other end, in degrees from x towards y, as in "
    "--azimuth -60 60.  [default: all round]",
)
@click.option(
    "--keep-heading",
    is_flag=True,
    help="Keep the scenario's heading in each drop, in place of a random one.",
)
@options.nodes(
    "The radio that is placed anew in each drop. Repeat it for more.  [default: rx, or "
    "every UE of a network]"
)
@options.quantity(
    "--jobs",
    datasets.JOBS,
    metavar="N",
    help="The number of processes that make drops.  [default: one for each core]",
)
@options.scheduler
@options.settings
@options.seed
@options.replay
def export(
    scenario: str,
    output: Path,
    links: tuple[Pair, ...],
    duration: float | None,
    rate: float,
    bandwidth: float | None,
    points: int,
    sample_rate: float | None,
    taps: int | None,
    drops: int | None,
    names: tuple[str, ...],
    jobs: int | None,
    scheduler: str | None,
    changes: dict[str, Any],
    seed: int,
    replay: Path | None,
    **bounds: Any,
) -> None:
    """Write the channel's response for NumPy or MATLAB.

    By default this writes the channel impulse response (CIR) over time, as each path's delay and
    complex gain. It can write sampled taps or the frequency response instead.

    For a data set, ask for drops. A drop is an independent run with its own seed, in which one
    radio starts at a random place within the bounds that you give.

    A network's links are numbered, as in link0_gains, and the arrays `senders` and `receivers` name
    their ends. With a single --link, the file is laid out as that of one link. docs/exports.md
    lists the arrays.
    """
    loaded = load_scenario(scenario, **changes)
    _check_flags([*bounds, "names", "jobs", "scheduler"])
    check_output(output)
    played = [each.path for each in loaded.open_files]
    refuse_overwriting([output], [*filter(None, [Path(scenario), replay]), *played])
    if duration is None:
        duration = 0.0 if drops else _DRIVE_SECONDS
    count = max(round(duration * rate), 1)
    datasets.check_size((drops or 1) * count * _VALUES_OF_ANY_INSTANT)
    frequencies = (
        None if bandwidth is None else (np.arange(points) - points // 2) * bandwidth / points
    )
    data = analysis.dataset(
        loaded,
        np.arange(count) / rate,
        seed,
        replay,
        drops=analysis.Drops(drops, node=names or None, **bounds) if drops else None,
        frequencies=frequencies,
        sample_rate=sample_rate,
        taps=taps,
        scheduler=scheduler,
        jobs=jobs,
        link=links[0] if len(links) == 1 else None,
        links=links if len(links) > 1 else None,
    )
    analysis.export(data, output)


def _check_flags(of_drops: list[str]) -> None:
    """A flag that would be ignored is an error, so that nobody trusts in its effect."""
    context = click.get_current_context()

    def given(name: str) -> bool:
        return context.get_parameter_source(name) is not ParameterSource.DEFAULT

    def flag(name: str) -> str:
        return next(each.opts[0] for each in context.command.params if each.name == name)

    needs = dict.fromkeys(of_drops, "drops") | {"taps": "sample_rate"}
    if given("drops"):
        needs["rate"] = "duration"
    if given("drops") or given("sample_rate"):
        needs["points"] = "bandwidth"
    elif given("points") and not given("bandwidth"):  # no error, since scripts may rely on it
        logging.getLogger("gbsm").warning("--points needs --bandwidth, so the paths are written")
    for name, needed in needs.items():
        if given(name) and not given(needed):
            raise ValueError(f"{flag(name)} needs {flag(needed)}")
    for one, other in (("bandwidth", "sample_rate"), ("jobs", "scheduler")):
        if given(one) and given(other):
            raise ValueError(f"give either {flag(one)} or {flag(other)}")
