"""The command `gbsm report`, which writes an HTML page about a scenario."""

from pathlib import Path
from typing import Any

import click

from gbsm.analysis.levels import Levels
from gbsm.analysis.network_report import default_duration, network_report
from gbsm.analysis.report import report as report_page
from gbsm.cli import options
from gbsm.common.extras import require
from gbsm.io.safe_files import refuse_overwriting, replacing
from gbsm.parsing import units
from gbsm.parsing.readers import Quantity
from gbsm.scenario import load_scenario
from gbsm.scenario.nodes import Pair


@click.command(epilog=options.scenario_examples("gbsm report urban-drive -o drive.html"))
@click.argument("scenario")
@options.output("OUT.html", "The page to write.")
@options.quantity(
    "--duration",
    Quantity(units.TIME, 1e-3, 86_400),
    metavar="S",
    help="How long the channel runs, in seconds.  [default: until its recording, routes, "
    "satellite passes or replayed commands end; or else 10, and 20 for a network]",
)
@options.nodes(
    "In a network, follow this node along its route. Repeat it for more nodes. The coverage "
    "is drawn for the first."
)
@options.link
@options.noise_bandwidth
@options.settings
@options.seed
@options.replay
def report(
    scenario: str,
    output: Path,
    duration: float | None,
    names: tuple[str, ...],
    link: Pair | None,
    sample_rate: float,
    changes: dict[str, Any],
    seed: int,
    replay: Path | None,
) -> None:
    """Write an HTML page of plots about a scenario.

    For one link, it shows a map, the fading, the power delay profile (PDP) and the Doppler
    spectrum.

    A network is a scenario that lists any number of radios, which are called nodes. Its page has
    coverage maps, and the received power and the SINR along the routes. --link adds the plots of
    one link.
    """
    loaded = load_scenario(scenario, **changes)
    options.check_nodes(loaded, names)
    if replay and loaded.nodes:
        raise ValueError("--replay is for a single link; a network's report cannot replay a log")
    require("plot", "a report")
    refuse_overwriting([output], filter(None, [Path(scenario), replay]))
    with replacing(output) as file:
        if loaded.nodes:
            levels = Levels(loaded, seed, sample_rate)
            page = network_report(levels, duration or default_duration(loaded), names, link)
        else:
            page = report_page(loaded, duration, seed, link, sample_rate, replay)
        file.write(page.encode(errors="replace"))
