"""gbsm doctor and gbsm install-blocks"""

import click

from gbsm.cli import installation


@click.command()
def doctor() -> int:
    """Find the usual faults of an install, and give their cures.

    The exit status is 1 if there is one.
    """
    findings = list(installation.examine())
    for finding in findings:
        mark = click.style("FAULT", fg="red") if finding.cure else click.style("ok   ", fg="green")
        click.echo(f"{mark} {finding.text}")
        if finding.cure:
            click.echo(f"      {finding.cure}.")
    return int(any(finding.cure for finding in findings))


@click.command("install-blocks")
@click.option("--remove", is_flag=True, help="Undo it.")
def install_blocks(remove: bool) -> None:
    """Make the blocks appear in GNU Radio Companion, for this user."""
    for step in installation.remove_blocks() if remove else installation.install_blocks():
        click.echo(step)
