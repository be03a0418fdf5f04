"""The command `gbsm bench`, which tells whether a scenario runs in real time."""

import multiprocessing
from dataclasses import replace
from functools import partial
from typing import Any

import click

from gbsm.analysis.ensembles import workers
from gbsm.analysis.network_summary import counted
from gbsm.analysis.speed import WARM_UP, Capacity, Trial, most_links, speed_together
from gbsm.analysis.summary import highest_doppler
from gbsm.cli import options
from gbsm.common.machine import usable_cores
from gbsm.common.prefixes import with_prefix
from gbsm.engine.selection import create_engine
from gbsm.parsing import units
from gbsm.parsing.readers import Quantity
from gbsm.scenario import load_scenario, values

# A flowgraph's other blocks need the processor too.
_COMFORTABLE = 1.5
_LARGE_CHUNK = 32_768
# A network of more links than this is first tried in part. It is not tried whole if the part
# shows that it would run below this share of real time, since the trial would take minutes.
_MANY_LINKS, _HOPELESS = 64, 0.1


@click.command(epilog=options.scenario_examples("gbsm bench urban-drive --sample-rate 30.72e6"))
@click.argument("scenario")
@options.quantity(
    "--sample-rate",
    values.SAMPLE_RATE,
    required=True,
    metavar="R",
    help="The samples a second on each antenna, such as 30.72e6.",
)
@click.option(
    "--chunk",
    type=click.IntRange(1, 1 << 20),
    default=_LARGE_CHUNK,
    show_default=True,
    metavar="N",
    help="The number of samples that are filtered in one call.",
)
@options.quantity(
    "--seconds",
    Quantity(units.TIME, 0.01, 3600),
    default="2",
    metavar="S",
    help="How long each trial runs, in seconds.",
)
@click.option(
    "--jobs",
    type=click.IntRange(1, 4096),
    metavar="N",
    help="The number of processes that share the links, when counting how many fit.  [default: "
    "one for each core]",
)
@click.option(
    "--quick", is_flag=True, help="Time the scenario only, and do not count how many links fit."
)
@options.settings
@options.engine
def bench(
    scenario: str,
    changes: dict[str, Any],
    sample_rate: float,
    chunk: int,
    seconds: float,
    jobs: int | None,
    quick: bool,
    engine: str | None,
) -> None:
    """Tell whether a scenario runs in real time here.

    It streams noise through the channel and prints the speed. If that is too slow, it says what to
    change. It then counts how many such links this machine can run at once, by timing networks of
    several sizes.
    """
    loaded = load_scenario(scenario, **changes)
    trial = Trial(loaded, sample_rate, chunk, seconds, create_engine(engine, sample_rate).name)
    trial, ratio = _time_and_judge(trial)
    shorter = replace(trial, seconds=seconds / 2)
    if ratio < _COMFORTABLE:
        for advice in _advice(shorter, ratio, is_whole=trial.scenario is loaded):
            click.echo(f"- {advice}")
    if not quick and (loaded.nodes or ratio >= 1):
        links = len(trial.scenario.link_table)
        _count_links(replace(shorter, scenario=loaded), links, ratio, jobs or usable_cores())


def _time_and_judge(trial: Trial) -> tuple[Trial, float]:
    """Print the speed and the verdict. Returns what was timed, maybe a part, and its speed."""
    scenario = trial.scenario
    links = len(scenario.link_table)
    name = f"{scenario.num_tx}x{scenario.num_rx} {scenario.environment.name}"
    if scenario.nodes:
        name = f"{len(scenario.nodes)} nodes with {counted(links, 'link')}"
    ratio = None
    if links > _MANY_LINKS and (part := trial.with_links(_MANY_LINKS)):
        speed = part.speed()
        if speed < 1 and speed * _MANY_LINKS / links < _HOPELESS:
            trial, ratio, name = part, speed, f"Just {_MANY_LINKS} of the {links:,} links"
    ratio = ratio or trial.speed()
    click.echo(
        f"{name} on the {trial.engine} engine: "
        f"{with_prefix(ratio * trial.sample_rate, 'S/s')} on each port, {_times(ratio)}"
    )
    if ratio >= _COMFORTABLE:
        click.echo("It runs in real time.")
    elif ratio >= 1:
        click.echo("It runs in real time, but only just.")
    else:
        click.echo("It does not run in real time.")
    if ratio * trial.seconds < WARM_UP:
        click.echo("This run was mostly start-up time. More --seconds give a truer figure.")
    return trial, ratio


def _count_links(trial: Trial, links: int, ratio: float, jobs: int) -> None:
    """Print how many links run in real time. That many `links` have run at that speed."""

    def measure(sized: Trial) -> float:
        return ratio if len(sized.scenario.link_table) == links else sized.speed()

    ways = "both ways" if trial.scenario.nodes else "one way, from one sender"
    click.echo(f"How many such links ({ways}) this machine holds in real time:")
    alone = most_links(trial, measure, int(links * ratio))
    click.echo(f"  In one process: {_held(alone, 1)}")
    if jobs > 1 and alone.links:
        with multiprocessing.get_context("spawn").Manager() as manager, workers(None, jobs) as pool:
            start = manager.Barrier(jobs)
            at_once = partial(speed_together, processes=pool, start=start, count=jobs)
            together = most_links(trial, at_once, alone.links)
        click.echo(f"  In {jobs} processes at once: {_held(together, jobs)}")


def _held(capacity: Capacity, processes: int) -> str:
    if not capacity.links:
        if capacity.too_many is None:
            return "not counted, since a network of them is beyond the limits"
        return f"none; {capacity.too_many * processes} gave {_times(capacity.speed)}"
    text = f"{capacity.links * processes}, at {_times(capacity.speed)}"
    if capacity.too_many:
        return f"{text}; {capacity.too_many * processes} were too slow"
    return f"{text}; no more were tried"


def _times(ratio: float) -> str:
    return f"{ratio:.2f} times real time" if ratio >= 0.1 else f"{ratio:.2g} times real time"


def _advice(trial: Trial, ratio: float, is_whole: bool) -> list[str]:
    """What would help, tried where it can be."""
    if trial.engine == "numpy":
        return [
            "Use the native (C++) engine, which is tens of times as fast. `gbsm doctor` tells how."
        ]
    scenario = trial.scenario
    advice = _tried_changes(trial, ratio) if is_whole else []
    if len(scenario.link_table) > 1:
        advice += [
            "Time grows with the links. List those that matter under `links`; "
            "`gbsm check` shows which lie under the noise.",
            "Build only the `receivers` that you need, or share them among processes or machines.",
        ]
    if any(link.num_tx * link.num_rx > 1 for link in scenario.link_scenarios.values()):
        advice.append(
            "Time grows with the pairs of ports. Use fewer, "
            "or combine elements with `beams` or `weights`."
        )
    if any(map(scenario.noise_of, scenario.terminals)):
        advice.append("Noise takes time on each output. Leave it out if a radio adds its own.")
    advice.append(
        "Files and virtual radios need no real time: the result is the same at any speed."
    )
    return advice


def _tried_changes(trial: Trial, ratio: float) -> list[str]:
    """What larger chunks and lower sample rates give."""
    advice = []
    if (
        trial.chunk < _LARGE_CHUNK
        and (larger := replace(trial, chunk=_LARGE_CHUNK).speed()) > 1.1 * ratio
    ):
        advice.append(f"Chunks of {_LARGE_CHUNK} samples give {_times(larger)}.")
    for divisor in (2, 4, 8, 16, 32):
        lower = replace(trial, sample_rate=trial.sample_rate / divisor, seconds=trial.seconds / 2)
        # A rate is not tried if even a gain in proportion would be too little.
        if lower.sample_rate < values.SAMPLE_RATE.lowest or (ratio * divisor < 1 and divisor < 32):
            continue
        if (reached := lower.speed()) >= _COMFORTABLE:
            rate = with_prefix(lower.sample_rate, "S/s")
            return [*advice, f"A sample rate of {rate} gives {_times(reached)}."]
    return [
        *advice,
        f"A lower sample rate is not enough: the time goes on following the fading, at up to "
        f"{highest_doppler(trial.scenario):.0f} Hz. Lower the speeds, the carrier, "
        "or the number of clusters or rays.",
    ]
