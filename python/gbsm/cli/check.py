"""The commands `gbsm check` and `gbsm schema`, which tell of a scenario and of its keys."""

import json
import re
import textwrap
from typing import Any

import click

from gbsm.analysis.levels import Levels
from gbsm.analysis.mistakes import likely_mistakes
from gbsm.analysis.network_summary import (
    Table,
    explanation,
    is_abridged,
    link_table,
    node_table,
    overview,
    pass_table,
)
from gbsm.analysis.summary import summarize
from gbsm.bridge.config import BridgeConfig
from gbsm.cli import options
from gbsm.parsing.readers import Section
from gbsm.scenario import Scenario, load_scenario, shipped_scenarios
from gbsm.scenario.names import PROFILE_EXAMPLES
from gbsm.scenario.nodes import Pair

_WIDTH = 100  # of a paragraph


def _listed(names: str) -> str:
    """Click would break a line at the hyphen of a name."""
    return textwrap.indent(textwrap.fill(names, 74, break_on_hyphens=False), "  ")


_NAMES = f"""\b
Shipped scenarios:
{_listed(", ".join(shipped_scenarios()))}

\b
Profiles, among others:
{_listed(PROFILE_EXAMPLES)}
"""


@click.command(
    epilog=f"{_NAMES}\n"
    + options.examples("gbsm check urban-drive", "gbsm check two-cells --link north car")
)
@click.argument("scenario")
@options.nodes("In a network, list all the links of this node. Repeat it for more nodes.")
@options.link
@options.noise_bandwidth
@options.settings
@options.seed
def check(
    scenario: str,
    names: tuple[str, ...],
    link: Pair | None,
    sample_rate: float,
    changes: dict[str, Any],
    seed: int,
) -> None:
    """Check a scenario, and print what follows from it.

    SCENARIO describes the channel. It is a YAML file, or one of the names below.

    For one link, this prints figures such as its delay spread and maximum Doppler shift. A network
    is a scenario that lists any number of radios, which are called nodes. For one of those, this
    prints the nodes, who hears whom and how well, and any likely mistakes.
    """
    loaded = load_scenario(scenario, **changes)
    options.check_nodes(loaded, names)
    if names and link:
        raise ValueError("give either --node or --link")
    if link or not loaded.nodes:
        lines = _named_lines(summarize(loaded, seed, link, sample_rate))
    else:
        lines = _network_lines(Levels(loaded, seed, sample_rate), names)
    if loaded.description:
        click.echo("".join(c if c.isprintable() else " " for c in loaded.description.strip()))
    click.echo("\n".join(lines))


def _named_lines(rows: dict[str, str]) -> list[str]:
    return [f"{name + ':':16} {text}" for name, text in rows.items()]


def _network_lines(levels: Levels, names: tuple[str, ...]) -> list[str]:
    lines = _named_lines(overview(levels))
    for table in (node_table(levels, names), link_table(levels, names), pass_table(levels, names)):
        if table.rows:
            lines += ["", f"{table.title}:", *_aligned(table)]
    note = explanation(levels)
    if is_abridged(levels.scenario) and not names:
        note += " --node NAME lists all the links of one node."
    lines += ["", textwrap.fill(note, _WIDTH)]
    if warnings := likely_mistakes(levels):
        lines.append("")
    return lines + [
        textwrap.fill(f"Warning: {each}", _WIDTH, subsequent_indent="  ", break_on_hyphens=False)
        for each in warnings
    ]


def _aligned(table: Table) -> list[str]:
    """The lines of a table, with its figures to the right and its words to the left."""
    columns: list[list[str]] = []
    for title, *cells in zip(table.header, *table.rows, strict=True):
        width = max(map(len, [title, *cells]))
        is_figures = columns and all(re.fullmatch(r"-|[-+.\d]+(%| \S+)?", cell) for cell in cells)
        pad = str.rjust if is_figures else str.ljust
        columns.append([pad(cell, width) for cell in (title, *cells)])
    return [f"  {'  '.join(row)}".rstrip() for row in zip(*columns, strict=True)]


@click.command(epilog=options.examples("gbsm schema > scenario.schema.json"))
@click.argument("kind", type=click.Choice(["scenario", "bridge"]), default="scenario")
def schema(kind: str) -> None:
    """Print the JSON Schema of scenario or bridge files.

    With it, an editor can complete and check the keys as you type. The default is the schema of
    scenarios.
    """
    section = Section(Scenario) if kind == "scenario" else Section(BridgeConfig)
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": f"gr-gbsm {kind}"}
    body = section.schema()
    # A line for each top-level key: fully indented, it would run to thousands.
    keys = ",\n".join(
        f"  {json.dumps(name)}: {json.dumps(each)}" for name, each in body.pop("properties").items()
    )
    click.echo(f'{json.dumps(head | body)[:-1]}, "properties": {{\n{keys}\n}}}}')
