"""The command `gbsm trace`, which makes site files with Sionna RT."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from gbsm.cli import options
from gbsm.io.array_files import check_output
from gbsm.io.safe_files import refuse_overwriting
from gbsm.io.site_files import check_site_name
from gbsm.parsing.errors import Invalid, inside
from gbsm.parsing.spelling import suggestion
from gbsm.scenario import Scenario, values
from gbsm.scenario.nodes import Pair
from gbsm.tracer import process, sites
from gbsm.tracer.places import PlacesToTrace
from gbsm.tracer.scenarios import load_for_tracing

_EXAMPLES = options.examples(
    "gbsm trace route.yaml --scene munich -o street.npz --diffraction",
    "gbsm trace route.yaml --scene office.xml -o floor.npz --x 0 20 --y 0 12",
)


@click.command(epilog=_EXAMPLES)
@click.argument("scenario")
@click.option(
    "--scene",
    required=True,
    metavar="SCENE",
    help="The 3D model: a Mitsuba XML file, or one of Sionna RT's own scenes, such as munich.",
)
@options.output("OUT.npz", "The site file to write.")
@options.quantity(
    "--duration",
    values.TIME,
    metavar="S",
    help="How many seconds of the route to trace.  [default: until its last waypoint, or else 10]",
)
@options.bounds("x", sites.RANGE, "Trace an area between these x coordinates in m, not a route.")
@options.bounds("y", sites.RANGE, "The area's lowest and highest y coordinate, in m.")
@options.bounds("z", sites.RANGE, "The area's range of heights, in m.  [default: the radio's own]")
@click.option(
    "--node",
    metavar="NAME",
    help="The radio that may be anywhere in the area.  [default: rx, or a network's UE]",
)
@options.quantity(
    "--spacing",
    sites.SPACING,
    default="1",
    metavar="M",
    help="The distance between traced positions, in m.",
)
@options.quantity(
    "--refine",
    sites.HALVINGS,
    metavar="N",
    help="How often the spacing may be halved where paths begin or end.  "
    f"[default: {sites.ROUTE_HALVINGS}, or {sites.AREA_HALVINGS} in an area]",
)
@options.quantity(
    "--depth",
    process.DEPTH,
    default=str(process.USUAL_DEPTH),
    metavar="N",
    help="The greatest number of reflections on one path.",
)
@click.option("--diffraction", is_flag=True, help="Let paths bend round an edge.")
@click.option("--refraction", is_flag=True, help="Let paths pass through walls.")
@options.quantity(
    "--rays",
    process.RAYS,
    default=str(process.USUAL_RAYS),
    metavar="N",
    help="The number of rays that are launched to find the paths.",
)
@options.quantity(
    "--paths",
    process.PATHS,
    default=str(process.USUAL_PATHS),
    metavar="N",
    help="How many of the strongest paths are kept at each position.",
)
@options.links("NODE NODE", "In a network, trace the link between these two nodes.")
@options.settings
def trace(
    scenario: str,
    scene: str,
    output: Path,
    duration: float | None,
    x: tuple[float, float] | None,
    y: tuple[float, float] | None,
    z: tuple[float, float] | None,
    node: str | None,
    spacing: float,
    refine: int | None,
    links: tuple[Pair, ...],
    changes: dict[str, Any],
    **settings: Any,
) -> None:
    """Ray-trace a route or an area with Sionna RT.

    The result is a site file, which holds the paths at many positions and can then be played as a
    channel. This needs the ray tracer, which `gbsm install-tracer` installs.

    SCENARIO is a YAML file that gives the carrier and the radios' positions or routes, in the axes
    of the 3D scene. It needs no environment. Each link of a network gets a file of its own, with
    its nodes' names added to OUT.
    """
    if (x is None) != (y is None) or (x is None and (z or node)):
        raise ValueError("an area needs both --x and --y")
    if x and duration is not None:
        raise ValueError("give either --duration, for a route, or an area")
    loaded = load_for_tracing(scenario, changes)
    chosen = _chosen_links(loaded, links)
    check_site_name(output)
    files = {
        pair: output.with_stem("-".join([output.stem, *pair])) if len(chosen) > 1 else output
        for pair in chosen
    }
    if len(set(files.values())) < len(files):
        raise ValueError("two links would get one file name; trace them in turn, with --link")
    refuse_overwriting(files.values(), [Path(scenario), Path(scene)])

    places: dict[Pair, PlacesToTrace] = {}
    for pair, link in chosen.items():
        check_output(files[pair])
        if x and y:
            places[pair] = sites.grid_places(link, x, y, z, _roaming_end(pair, node), spacing)
        else:
            places[pair] = sites.route_places(link, duration, spacing)
        sites.check_count(places[pair].count(), settings["paths"])
    if refine is None:
        refine = sites.AREA_HALVINGS if x else sites.ROUTE_HALVINGS

    with process.SionnaTracer(scene, loaded.carrier_frequency, **settings) as tracer:
        for pair, file in files.items():
            site = sites.trace_places(places[pair], tracer, refine, file.name)
            site.save(file)
            click.echo(f"{file}: {site.description}")
    click.echo(f"To play it, the scenario needs:\n{_keys_to_play(loaded, files)}")


def _chosen_links(scenario: Scenario, links: tuple[Pair, ...]) -> dict[Pair, Scenario]:
    """A link's first end is its file's tx, in whichever order its nodes were named."""
    every = scenario.link_scenarios
    with inside("--link"):
        if links:
            options.need_network(scenario)
        for pair in links:
            if pair not in every and pair[::-1] not in every:
                names = [" ".join(each) for each in every]
                raise Invalid(f"there is no such link; {suggestion(' '.join(pair), names)}")
    return {
        pair: link
        for pair, link in every.items()
        if not links or pair in links or pair[::-1] in links
    }


def _roaming_end(pair: Pair, node: str | None) -> str:
    if node not in (None, *pair):
        raise Invalid(f"{node} is not an end of the link between {' and '.join(pair)}", "--node")
    return "tx" if node == pair[0] else "rx"


def _keys_to_play(scenario: Scenario, files: Mapping[Pair, Path]) -> str:
    def environment(file: Path) -> str:
        return f"environment: {{name: recorded, file: {json.dumps(str(file), ensure_ascii=False)}}}"

    if not scenario.nodes:
        return f"  {environment(files['tx', 'rx'])}"
    entries = [
        f"    - {{nodes: {json.dumps(pair, ensure_ascii=False)}, {environment(file)}}}"
        for pair, file in files.items()
    ]
    return "\n".join(["  links:", *entries])
