"""gbsm check and gbsm schema"""

import json
from typing import Any

import click

from gbsm.analysis.summary import summarize
from gbsm.bridge.config import BridgeConfig
from gbsm.cli import options
from gbsm.parsing.readers import Section
from gbsm.scenario import Scenario, load_scenario, shipped_scenarios
from gbsm.scenario.names import PROFILE_EXAMPLES


@click.command(
    epilog=f"Shipped scenarios: {', '.join(shipped_scenarios())}. "
    f"Profiles: {PROFILE_EXAMPLES}, and their kin."
)
@click.argument("scenario")
@options.settings
@options.seed
def check(scenario: str, changes: dict[str, Any], seed: int) -> None:
    """Validate a scenario, and print what follows from it."""
    loaded = load_scenario(scenario, **changes)
    if loaded.description:
        click.echo("".join(c if c.isprintable() else " " for c in loaded.description.strip()))
    for name, text in summarize(loaded, seed).items():
        click.echo(f"{name + ':':17}{text}")


@click.command()
@click.argument("kind", type=click.Choice(["scenario", "bridge"]), default="scenario")
def schema(kind: str) -> None:
    """Print the JSON Schema of a kind of file, for editors."""
    section = Section(Scenario) if kind == "scenario" else Section(BridgeConfig)
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": f"gr-gbsm {kind}"}
    body = section.schema()
    # A line for each top-level key: fully indented, it would run to thousands.
    keys = ",\n".join(
        f"  {json.dumps(name)}: {json.dumps(each)}" for name, each in body.pop("properties").items()
    )
    click.echo(f'{json.dumps(head | body)[:-1]}, "properties": {{\n{keys}\n}}}}')
