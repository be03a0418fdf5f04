"""The command `gbsm import-site`, which converts the files of other ray tracers."""

from pathlib import Path

import click

from gbsm.cli import options
from gbsm.io.array_files import check_output
from gbsm.io.qd_files import import_qd
from gbsm.io.qrt_files import MAGIC
from gbsm.io.quadriga_files import HDF5_MAGIC, import_quadriga
from gbsm.io.responses import Responses
from gbsm.io.safe_files import refuse_overwriting
from gbsm.io.sample_types import FileError
from gbsm.io.site_files import Site, check_site_name
from gbsm.scenario import values

_EXAMPLES = options.examples(
    "gbsm import-site L-Room -o room.npz",
    "gbsm import-site city.qrt -o drive.npz --tx TX2 --rx RX1 --speed 30km/h",
)


@click.command("import-site", epilog=_EXAMPLES)
@click.argument("source", type=click.Path(exists=True, path_type=Path))
@options.output("OUT.npz", "The site file to write.")
@click.option(
    "--tx",
    metavar="ID",
    help="The transmitter: a node of Q-D, or an origin in a QRT file.  [default: 0]",
)
@click.option(
    "--rx",
    metavar="ID",
    help="The receiver: a node of Q-D, a destination in a QRT file, or a channel in an HDF5 "
    "file.  [default: 1 for Q-D, and otherwise 0]",
)
@click.option(
    "--arrays",
    nargs=2,
    type=click.IntRange(0),
    metavar="TX RX",
    help="For Q-D, the number of the antenna array at each end.  [default: 0 0]",
)
@options.quantity(
    "--carrier-frequency",
    values.CARRIER_FREQUENCY,
    metavar="F",
    help="The carrier in Hz. It chooses among those of a QRT file, or stands in where a file "
    "states none.  [default: the file's]",
)
@options.quantity(
    "--interval",
    values.TIME,
    metavar="S",
    help="The seconds from one traced position to the next.  [default: Q-D's own, or by --speed]",
)
@options.quantity(
    "--speed",
    values.SPEED,
    metavar="V",
    help="For quadriga-lib, the speed along the traced positions, in m/s.  [default: 1]",
)
def import_site(
    source: Path,
    output: Path,
    tx: str | None,
    rx: str | None,
    arrays: tuple[int, int] | None,
    carrier_frequency: float | None,
    interval: float | None,
    speed: float | None,
) -> None:
    """Convert another ray tracer's output to a site file.

    A site file holds ray-traced paths, and can be named wherever a scenario is taken.

    SOURCE is the output of NIST's Quasi-Deterministic (Q-D) channel software, as a scenario's
    folder or its qdOutput.json. Or it is a QRT or HDF5 file of quadriga-lib. An ID counts from 0,
    and for quadriga-lib it may be a name.
    """
    check_site_name(output)
    check_output(output)
    refuse_overwriting([output], [source])
    imported: Site | Responses
    if _is_of_quadriga(source):
        if arrays:
            raise ValueError("--arrays is for NIST Q-D")
        imported = import_quadriga(
            source,
            tx or 0,
            rx or 0,
            carrier_frequency=carrier_frequency,
            speed=speed,
            interval=interval,
        )
    else:
        if speed is not None:
            raise ValueError("--speed is for quadriga-lib; for NIST Q-D, give --interval")
        tx, rx = tx or "0", rx or ("0" if tx == "1" else "1")
        if not (tx.isdecimal() and rx.isdecimal()):
            raise ValueError("for NIST Q-D, --tx and --rx are the nodes' numbers")
        tx_array, rx_array = arrays or (0, 0)
        imported = import_qd(
            source,
            int(tx),
            int(rx),
            tx_array=tx_array,
            rx_array=rx_array,
            carrier_frequency=carrier_frequency,
            interval=interval,
        )
    imported.save(output)
    click.echo(f"{output}: {imported.description}")


def _is_of_quadriga(source: Path) -> bool:
    if not source.is_file():
        return False
    with source.open("rb") as file:
        head = file.read(len(MAGIC))
    if head.startswith((MAGIC, HDF5_MAGIC)):
        return True
    if b"{" in head or source.suffix.lower() == ".txt":
        return False
    raise FileError(f"{source}: not a file of NIST Q-D (JSON) or of quadriga-lib (QRT or HDF5)")
