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

_ABOUT_SCENARIOS = (
    "SCENARIO describes the channel. It is a YAML file, a shipped scenario such as urban-drive, or "
    "a standard profile such as EVA70. `gbsm check --help` lists the names."
)


def examples(*lines: str) -> str:
    """The end of a command's help. Click does not wrap a paragraph that begins with \\b."""
    return "\n  ".join(["\b\nExamples:", *lines])


def scenario_examples(*lines: str) -> str:
    """The end of the help of a command that takes a scenario."""
    return f"{_ABOUT_SCENARIOS}\n\n{examples(*lines)}"


def quantity(flag: str, reader: Reader, **details: Any) -> Any:
    """An option that is read as a scenario's key would be, units and all."""

    def read(_context: click.Context, _option: click.Parameter, value: str | None) -> Any:
        return None if value is None else argument(flag, reader.read, value)

    details.setdefault("show_default", "default" in details)
    details.setdefault("type", str)
    return click.option(flag, callback=read, **details)


def output(metavar: str, text: str, required: bool = True) -> Any:
    return click.option("--output", "-o", type=FILE, required=required, metavar=metavar, help=text)


def bounds(axis: str, reader: Reader, text: str) -> Any:
    """The option --x, --y or --z, which takes the lowest and the highest coordinate."""
    return quantity(f"--{axis}", reader, nargs=2, metavar="MIN MAX", help=text)


def nodes(text: str) -> Any:
    """The option --node, which may be repeated."""
    return click.option("--node", "names", multiple=True, metavar="NAME", help=text)


def links(metavar: str, text: str) -> Any:
    """The option --link, which may be repeated."""
    text = f"{text} Repeat it for more links.  [default: all]"
    return click.option("--link", "links", nargs=2, multiple=True, metavar=metavar, help=text)


def _changes(_context: click.Context, _option: click.Parameter, words: list[str]) -> dict[str, Any]:
    changes = read_settings(words)
    if "scenario" in changes:
        raise click.BadParameter("`scenario` is not a key; give the scenario as an argument")
    return changes


def need_network(scenario: Scenario) -> None:
    if not scenario.nodes:
        raise Invalid("this needs a network, which is a scenario with `nodes`")


def check_nodes(scenario: Scenario, names: Iterable[str]) -> None:
    """Refuse any --node that is not one of a network's."""
    with inside("--node"):
        for name in names:
            need_network(scenario)
            known_node(name, scenario.terminals)


seed = quantity(
    "--seed",
    values.SEED,
    type=int,
    default=0,
    metavar="N",
    help="The seed of the random channel and noise. The same seed gives the same result.",
)
settings = click.option(
    "--set",
    "-s",
    "changes",
    multiple=True,
    callback=_changes,
    metavar="KEY=VALUE",
    help="Change one key of the scenario, as in -s snr_db=20 or -s rx.velocity=[0,30,0]. Repeat "
    "it for more keys.",
)
link = click.option(
    "--link",
    nargs=2,
    metavar="SENDER RECEIVER",
    help="In a network, give the details of the link from this node to that one.",
)
noise_bandwidth = quantity(
    "--sample-rate",
    values.SAMPLE_RATE,
    default="1e6",
    metavar="R",
    help="The sample rate in samples a second. It sets the bandwidth of the noise, where the "
    "scenario gives a noise figure.",
)
replay = click.option(
    "--replay",
    type=FILE,
    metavar="LOG",
    help="Repeat the commands in this log, which a block or a bridge wrote during an earlier run.",
)
engine = click.option(
    "--engine",
    type=click.Choice(["native", "numpy"]),
    help="Filter with the fast C++ engine (native) or the plain NumPy one.  [default: native, if "
    "it was built]",
)
scheduler = click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="Share the work on the Dask cluster at this address.  [default: this machine's cores]",
)
