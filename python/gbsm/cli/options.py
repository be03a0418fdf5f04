"""Options that several commands share."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

from gbsm.parsing.errors import Invalid, argument, inside
from gbsm.parsing.readers import Reader
from gbsm.parsing.settings import read_settings
from gbsm.scenario import Scenario, values
from gbsm.scenario.nodes import known_node

FILE = click.Path(path_type=Path)


def quantity(flag: str, reader: Reader, **details: Any) -> Any:
    """An option that is read as a scenario's key would be, units and all."""

    def read(_context: click.Context, _option: click.Parameter, value: str | None) -> Any:
        return None if value is None else argument(flag, reader.read, value)

    details.setdefault("show_default", "default" in details)
    return click.option(flag, type=str, callback=read, **details)


def _changes(_context: click.Context, _option: click.Parameter, words: list[str]) -> dict[str, Any]:
    changes = read_settings(words)
    if "scenario" in changes:
        raise click.BadParameter("the scenario is the first argument, and no key")
    return changes


def check_nodes(scenario: Scenario, names: Iterable[str]) -> None:
    """Refuse any --node that is not one of a network's."""
    with inside("--node"):
        for name in names:
            if not scenario.nodes:
                raise Invalid("this needs a network, which is a scenario with `nodes`")
            known_node(name, scenario.nodes)


seed = click.option(
    "--seed",
    type=click.IntRange(0, values.SEED.highest),
    default=0,
    metavar="N",
    help="Picks the realisation.  [default: 0]",
)
settings = click.option(
    "--set",
    "-s",
    "changes",
    multiple=True,
    callback=_changes,
    metavar="KEY=VALUE",
    help="Change a key of the scenario, as in -s snr_db=20 or -s rx.velocity=[0,30,0].",
)
link = click.option(
    "--link", nargs=2, metavar="SENDER RECEIVER", help="One direction of a network's link."
)
noise_bandwidth = quantity(
    "--sample-rate",
    values.SAMPLE_RATE,
    default="1e6",
    metavar="R",
    help="The bandwidth of the noise that a noise figure gives.",
)
replay = click.option("--replay", type=FILE, metavar="LOG", help="Apply the commands of a log.")
engine = click.option("--engine", type=click.Choice(["native", "numpy"]), help="Force one engine.")
