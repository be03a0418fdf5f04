"""gbsm report"""

from pathlib import Path
from typing import Any

import click

from gbsm.analysis.report import report as report_page
from gbsm.cli import options
from gbsm.io.safe_files import refuse_overwriting, replacing
from gbsm.parsing import units
from gbsm.parsing.readers import Quantity
from gbsm.scenario import load_scenario


@click.command()
@click.argument("scenario")
@click.option("--output", "-o", type=options.FILE, required=True, metavar="OUT.html")
@options.quantity(
    "--duration",
    Quantity(units.TIME, 1e-3, 86_400),
    default="10",
    metavar="S",
    help="Of channel time.",
)
@options.settings
@options.seed
def report(
    scenario: str, output: Path, duration: float, changes: dict[str, Any], seed: int
) -> None:
    """Write one self-contained HTML page about a scenario."""
    loaded = load_scenario(scenario, **changes)
    refuse_overwriting([output], [Path(scenario)])
    with replacing(output) as file:
        file.write(report_page(loaded, duration, seed).encode(errors="replace"))
