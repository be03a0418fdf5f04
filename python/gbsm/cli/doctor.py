"""The commands `gbsm doctor` and `gbsm install-blocks`, which look after an installation."""

import click

from gbsm.cli import installation


@click.command()
def doctor() -> int:
    """Find the usual faults of an install, and say how to mend them.

    The exit status is 1 if there is one.
    """
    findings = list(installation.examine())
    for finding in findings:
        mark = (
            click.style("FAULT", fg="red") if finding.remedy else click.style("ok   ", fg="green")
        )
        click.echo(f"{mark} {finding.text}")
        if finding.remedy:
            click.echo(f"      {finding.remedy}.")
    return int(any(finding.remedy for finding in findings))


@click.command("install-blocks")
@click.option("--remove", is_flag=True, help="Undo it.")
def install_blocks(remove: bool) -> None:
    """Make the blocks appear in GNU Radio Companion, for this user."""
    for step in installation.remove_blocks() if remove else installation.install_blocks():
        click.echo(step)
