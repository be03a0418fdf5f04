"""gbsm validate"""

from pathlib import Path

import click

from gbsm.cli import options


@click.command()
@click.option(
    "--output",
    "-o",
    type=options.FILE,
    required=True,
    metavar="DIR",
    help="For the table and the figures.",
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
    help="Run only the experiments with this in their name.",
)
def validate(output: Path, quick: bool, scheduler: str | None, only: tuple[str, ...]) -> int:
    """Redo the papers' experiments, and set the results beside theory.

    The exit status is 1 if one misses its tolerance.
    """
    from gbsm.validation.running import run_experiments

    checks = run_experiments(output, quick, scheduler, only, click.echo)
    return int(any(check.status == "MISS" for check in checks))
