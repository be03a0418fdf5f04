"""The commands that look after an installation: `doctor`, `install-blocks` and `install-tracer`."""

import click

from gbsm.cli import diagnosis, installation
from gbsm.tracer import environment
from gbsm.tracer.process import try_tracer


@click.command()
def doctor() -> int:
    """Check the installation, and say how to mend each fault.

    It checks the C++ engine, GNU Radio and its NumPy, the blocks in GNU Radio Companion (GRC), the
    optional packages and the ray tracer. The exit status is 1 if it finds a fault.
    """
    status = 0
    for finding in diagnosis.examine():
        if finding.remedy:
            click.echo(f"{click.style('FAULT', fg='red')} {finding.text}\n      {finding.remedy}.")
            status = 1
        else:
            click.echo(f"{click.style('ok', fg='green')}    {finding.text}")
    return status


@click.command("install-blocks")
@click.option("--remove", is_flag=True, help="Remove the blocks from GRC again.")
def install_blocks(remove: bool) -> None:
    """Make the blocks appear in GNU Radio Companion.

    It copies the blocks' definitions to the folder in which GNU Radio Companion (GRC) looks for
    your own blocks, and lets GRC's Python import this installation. It changes only your home
    folder. Restart GRC afterwards, and run this again after an upgrade.
    """
    for step in installation.remove_blocks() if remove else installation.install_blocks():
        click.echo(step)


@click.command("install-tracer")
@click.option("--remove", is_flag=True, help="Delete the ray tracer again.")
def install_tracer(remove: bool) -> None:
    """Install the ray tracer Sionna RT, for `gbsm trace`.

    It takes about 700 MB of your home folder. It gets a Python environment of its own, so that GNU
    Radio's NumPy is left alone.
    """
    if remove:
        done = "Removed" if environment.remove() else "There is nothing in"
        click.echo(f"{done} {environment.own_folder()}")
        return
    click.echo(f"Installed Sionna RT in {environment.install()}")
    version = try_tracer()
    click.echo(f"Sionna RT {version} traces, in {environment.tracer_python()}")
