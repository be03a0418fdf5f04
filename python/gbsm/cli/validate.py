"""The command `gbsm validate`, which checks the model against its references."""

from pathlib import Path

import click

from gbsm.cli import options
from gbsm.common.extras import require


@click.command()
@click.option(
    "--output",
    "-o",
    type=options.FILE,
    required=True,
    metavar="DIR",
    help="For validation.html, validation.md and the figures.",
)
@click.option(
    "--quick",
    is_flag=True,
    help="Fewer realisations, and a tolerance that grows with their noise.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Run the ensembles on a Dask cluster.")
@click.option(
    "--only",
    multiple=True,
    metavar="NAME",
    help="Run only the experiments with this in their name, such as environment or delay-lines.",
)
def validate(output: Path, quick: bool, scheduler: str | None, only: tuple[str, ...]) -> int:
    """Check the model against the standards, the papers' experiments and theory.

    The results are one page, validation.html. The exit status is 1 if a check misses its tolerance.
    """
    require("plot", "validation")
    from gbsm.validation.checks import MISS
    from gbsm.validation.running import run_experiments

    checks = run_experiments(output, quick, scheduler, only, click.echo)
    return int(any(check.status == MISS for check in checks))
