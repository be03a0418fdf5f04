"""gbsm report and gbsm export"""

from pathlib import Path

import click
import numpy as np

from gbsm import analysis, limits
from gbsm.analysis import exporting
from gbsm.analysis.report import report as report_page
from gbsm.cli import options
from gbsm.io.safe_files import refuse_overwriting, replacing
from gbsm.parsing import units
from gbsm.parsing.readers import Quantity
from gbsm.scenario import load_scenario

_DURATION = options.quantity(
    "--duration",
    Quantity(units.TIME, 1e-3, 86_400),
    default="10",
    metavar="S",
    help="Of channel time.",
)
_FREQUENCY = Quantity(units.FREQUENCY, 1e-3, 1e10)


@click.command()
@click.argument("scenario")
@click.option("--output", "-o", type=options.FILE, required=True, metavar="OUT.html")
@_DURATION
@options.seed
def report(scenario: str, output: Path, duration: float, seed: int) -> None:
    """Write one self-contained HTML page about a scenario."""
    loaded = load_scenario(scenario)
    refuse_overwriting([output], [Path(scenario)])
    with replacing(output) as file:
        file.write(report_page(loaded, duration, seed).encode(errors="replace"))


@click.command()
@click.argument("scenario")
@click.option(
    "--output", "-o", type=options.FILE, required=True, metavar="OUT", help="Named .npz or .mat."
)
@_DURATION
@options.quantity("--rate", _FREQUENCY, default="1000", metavar="R", help="Instants a second.")
@options.quantity(
    "--bandwidth",
    _FREQUENCY,
    metavar="B",
    help="Write the frequency response in place of the paths.",
)
@click.option(
    "--points",
    type=click.IntRange(1, 1 << 16),
    default=64,
    show_default=True,
    metavar="N",
    help="Across the bandwidth.",
)
@options.seed
@options.replay
def export(
    scenario: str,
    output: Path,
    duration: float,
    rate: float,
    bandwidth: float | None,
    points: int,
    seed: int,
    replay: Path | None,
) -> None:
    """Write the channel over time, for NumPy or MATLAB."""
    loaded = load_scenario(scenario)
    exporting.check_name(output)
    refuse_overwriting([output], filter(None, [Path(scenario), replay]))
    count = max(round(duration * rate), 1)
    paths = 2 * loaded.mean_cluster_count + len(loaded.clusters) + len(loaded.scatterers) + 24
    pairs = loaded.num_tx * loaded.num_rx
    if (
        size := count * (pairs * paths + (pairs + paths) * points * bool(bandwidth))
    ) > limits.EXPORT_VALUES:
        raise ValueError(
            f"this would take about {size:.2g} values, "
            f"above the limit of {limits.EXPORT_VALUES:g}; lower --duration or --rate"
        )
    frequencies = (
        None if bandwidth is None else (np.arange(points) - points // 2) * bandwidth / points
    )
    traced = analysis.trace(loaded, np.arange(count) / rate, seed, replay)
    analysis.export(
        traced,
        output,
        frequencies,
        carrier_frequency=loaded.carrier_frequency,
        seed=seed,
        scenario=Path(scenario).name,
    )
