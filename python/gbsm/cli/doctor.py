"""The commands that look after an installation: `doctor`, `install-blocks` and `install-tracer`."""

import click

from gbsm.cli import installation
from gbsm.tracer import environment
from gbsm.tracer.process import TracerError, try_tracer


@click.command()
def doctor() -> int:
    """Find the usual faults of an install, and say how to mend them.

    The exit status is 1 if there is one.
    """
    findings = [*installation.examine(), _tracer_finding()]
    for finding in findings:
        mark = (
            click.style("FAULT", fg="red") if finding.remedy else click.style("ok   ", fg="green")
        )
        click.echo(f"{mark} {finding.text}")
        if finding.remedy:
            click.echo(f"      {finding.remedy}.")
    return int(any(finding.remedy for finding in findings))


def _tracer_finding() -> installation.Finding:
    python = environment.tracer_python()
    if python is None:
        return installation.Finding(
            "No ray tracer, which only `gbsm trace` needs; `gbsm install-tracer` adds it"
        )
    try:
        return installation.Finding(f"Sionna RT {try_tracer()} traces, in {python}")
    except TracerError as error:
        return installation.Finding(error.cause, error.remedy or "Run `gbsm install-tracer`")


@click.command("install-blocks")
@click.option("--remove", is_flag=True, help="Undo it.")
def install_blocks(remove: bool) -> None:
    """Make the blocks appear in GNU Radio Companion, for this user."""
    for step in installation.remove_blocks() if remove else installation.install_blocks():
        click.echo(step)


@click.command("install-tracer")
@click.option("--remove", is_flag=True, help="Undo it.")
def install_tracer(remove: bool) -> None:
    """Install the ray tracer Sionna RT for `gbsm trace`, for this user.

    It takes about 700 MB, in a Python environment of its own, so GNU Radio's NumPy is left alone.
    """
    if remove:
        done = "Removed" if environment.remove() else "There is nothing in"
        click.echo(f"{done} {environment.own_folder()}")
        return
    click.echo(f"Installed Sionna RT in {environment.install()}")
    version = try_tracer()
    click.echo(f"Sionna RT {version} traces, in {environment.tracer_python()}")
