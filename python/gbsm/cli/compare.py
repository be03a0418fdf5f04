"""The command `gbsm compare`, which compares a sounding with the channel that was asked for."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from gbsm.cli import options
from gbsm.common.extras import require
from gbsm.common.prefixes import with_prefix
from gbsm.io.safe_files import refuse_overwriting, replacing
from gbsm.scenario import load_scenario, values
from gbsm.sounding import comparison
from gbsm.sounding.recording import read_sounding


@click.command(epilog=options.scenario_examples("gbsm compare run.sounding EVA70 -o run.png"))
@click.argument("sounding", type=options.FILE)
@click.argument("scenario")
@options.settings
@options.seed
@options.replay
@options.quantity(
    "--skip",
    values.TIME,
    default="0",
    metavar="S",
    help="Leave out this many seconds at the start, such as the time of a calibration.",
)
@options.output("OUT.png", "Also plot both channels, in this file.", required=False)
def compare(
    sounding: Path,
    scenario: str,
    changes: dict[str, Any],
    seed: int,
    replay: Path | None,
    skip: float,
    output: Path | None,
) -> None:
    """Compare a measured channel with its scenario.

    SOUNDING is a file of channel impulse responses (CIRs) that the block GBSM Sounder Rx recorded.
    Give the scenario, seed and command log of the channel that it measured. This fits the gain,
    delay and frequency offset that the radios add, and prints the error that is left, with the
    delay spread and Doppler spread of both channels.
    """
    refuse_overwriting(filter(None, [output]), filter(None, [sounding, Path(scenario), replay]))
    if output:
        require("plot", "--output")
    with _each_warning_once():  # the model is traced twice
        result = comparison.compare(
            read_sounding(sounding), load_scenario(scenario, **changes), seed, replay, skip
        )
    click.echo(
        f"Compared {len(result.times)} measurements, "
        f"from {result.times[0]:.3f} s to {result.times[-1]:.3f} s of channel time"
    )
    click.echo(
        f"Fitted: gain {20 * math.log10(abs(result.gain)):+.2f} dB, delay "
        f"{1e9 * result.delay:+.0f} ns, frequency offset {result.frequency_offset:+.2f} Hz"
    )
    click.echo(f"{'':16}{'asked for':>12}{'measured':>12}")
    rows = zip(
        ("Delay spread", "Doppler spread"),
        ("s", "Hz"),
        result.spreads(result.expected),
        result.spreads(result.measured),
        strict=True,
    )
    for name, unit, asked, measured in rows:
        click.echo(f"{name:16}{with_prefix(asked, unit):>12}{with_prefix(measured, unit):>12}")
    click.echo(f"Error: {result.error_db:.1f} dB")
    if output:
        with replacing(output) as file:
            file.write(result.picture())


@contextmanager
def _each_warning_once() -> Iterator[None]:
    logger, seen = logging.getLogger("gbsm"), set[str]()

    def is_new(record: logging.LogRecord) -> bool:
        was_seen = record.getMessage() in seen
        seen.add(record.getMessage())
        return not was_seen

    logger.addFilter(is_new)
    try:
        yield
    finally:
        logger.removeFilter(is_new)
