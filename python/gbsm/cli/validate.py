"""The command `gbsm validate`, which checks the model against its references."""

from pathlib import Path

import click

from gbsm.cli import options
from gbsm.common.extras import require


@click.command(epilog=options.examples("gbsm validate -o results --quick --only delay-lines"))
@options.output("DIR", "The folder for validation.html, validation.md and the figures.")
@click.option(
    "--quick",
    is_flag=True,
    help="Use an eighth as many random runs, and widen each tolerance to match.",
)
@options.scheduler
@click.option(
    "--only",
    multiple=True,
    metavar="NAME",
    help="Run only the experiments with this in their name, such as environment or delay-lines. "
    "Repeat it for more.  [default: all]",
)
def validate(output: Path, quick: bool, scheduler: str | None, only: tuple[str, ...]) -> int:
    """Check the model against standards, papers and theory.

    It repeats a set of experiments, and writes the expected and measured results on one page,
    validation.html. The exit status is 1 if a result misses its tolerance.
    """
    require("plot", "validation")
    from gbsm.validation.checks import MISS
    from gbsm.validation.running import run_experiments

    checks = run_experiments(output, quick, scheduler, only, click.echo)
    return int(any(check.status == MISS for check in checks))
