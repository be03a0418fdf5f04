"""gbsm bench"""

import time
from typing import Any

import click
import numpy as np

from gbsm.analysis.summary import highest_doppler
from gbsm.channel import Channel
from gbsm.cli import options
from gbsm.common.prefixes import with_prefix
from gbsm.parsing import units
from gbsm.parsing.readers import Quantity
from gbsm.scenario import Scenario, load_scenario, values

# A flowgraph's other blocks need the processor too.
_COMFORTABLE = 1.5
_LARGE_CHUNK = 32_768


def speed(
    scenario: Scenario, sample_rate: float, chunk: int, seconds: float, engine: str | None
) -> float:
    """Channel time over the time taken."""
    channel = Channel(scenario, sample_rate, engine=engine)
    x = (
        np.random.default_rng(0)
        .standard_normal((channel.num_tx, 2 * chunk), dtype=np.float32)
        .view(np.complex64)
    )
    y = channel.process(x)
    skipped, began = channel.time, time.perf_counter()
    while True:
        channel.process(x, y)
        if (taken := time.perf_counter() - began) > seconds:
            return (channel.time - skipped) / taken


@click.command()
@click.argument("scenario")
@options.quantity(
    "--sample-rate", values.SAMPLE_RATE, required=True, metavar="R", help="Such as 30.72e6."
)
@click.option(
    "--chunk",
    type=click.IntRange(1, 1 << 20),
    default=_LARGE_CHUNK,
    show_default=True,
    metavar="N",
    help="Samples a call.",
)
@options.quantity(
    "--seconds", Quantity(units.TIME, 0.01, 3600), default="2", metavar="S", help="For each trial."
)
@options.settings
@options.engine
def bench(
    scenario: str,
    changes: dict[str, Any],
    sample_rate: float,
    chunk: int,
    seconds: float,
    engine: str | None,
) -> None:
    """Tell whether a scenario runs in real time on this machine, and what to change if not."""
    loaded = load_scenario(scenario, **changes)
    engine = Channel(loaded, sample_rate, engine=engine).engine
    ratio = speed(loaded, sample_rate, chunk, seconds, engine)
    click.echo(
        f"{loaded.num_tx}x{loaded.num_rx} {loaded.environment.name} on the {engine} engine: "
        f"{with_prefix(ratio * sample_rate, 'S/s')} on each port, {ratio:.2f} times real time"
    )
    if ratio >= _COMFORTABLE:
        click.echo("It runs in real time.")
        return
    click.echo(
        "It runs in real time, but only just." if ratio >= 1 else "It does not run in real time."
    )
    for advice in _advice(loaded, sample_rate, chunk, seconds / 2, engine, ratio):
        click.echo(f"- {advice}")


def _advice(
    scenario: Scenario, sample_rate: float, chunk: int, seconds: float, engine: str, ratio: float
) -> list[str]:
    """What would help, tried where it can be."""
    if engine == "numpy":
        return [
            "Use the native engine, which is some tens of times as fast. `gbsm doctor` tells how."
        ]
    advice = []
    if (
        chunk < _LARGE_CHUNK
        and (larger := speed(scenario, sample_rate, _LARGE_CHUNK, seconds, engine)) > 1.1 * ratio
    ):
        advice.append(
            f"Chunks of {_LARGE_CHUNK} samples give {larger:.2f} times real time. "
            "In a flowgraph, enlarge the buffers."
        )
    for divisor in (2, 4, 8, 16, 32):
        lower = sample_rate / divisor
        if (
            lower >= values.SAMPLE_RATE.lowest
            and (reached := speed(scenario, lower, chunk, seconds / 2, engine)) >= _COMFORTABLE
        ):
            advice.append(
                f"A sample rate of {with_prefix(lower, 'S/s')} gives {reached:.2f} times real time."
            )
            break
    else:
        advice.append(
            f"A lower sample rate is not enough: the time goes on following the fading, at up to "
            f"{highest_doppler(scenario):.0f} Hz. Lower the speeds, the carrier, "
            "or the number of clusters or rays."
        )
    if scenario.num_tx * scenario.num_rx > 1:
        advice.append(
            "Time grows with the pairs of ports. Use fewer, "
            "or combine elements with `beams` or `weights`."
        )
    if scenario.noise:
        advice.append("Noise takes time on each output. Leave it out if a radio adds its own.")
    advice.append(
        "Files and virtual radios need no real time: the result is the same at any speed."
    )
    return advice
