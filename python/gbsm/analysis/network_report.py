"""One self-contained HTML page about a network."""

from collections.abc import Sequence
from functools import partial
from html import escape

import numpy as np

from gbsm.analysis import pages
from gbsm.analysis.coverage import servers_among
from gbsm.analysis.drive import Drive
from gbsm.analysis.levels import Levels, Reception
from gbsm.analysis.mistakes import likely_mistakes
from gbsm.analysis.network_plots import NetworkPlots
from gbsm.analysis.network_summary import (
    Table,
    explanation,
    link_table,
    node_table,
    overview,
    pass_table,
    some_of,
)
from gbsm.analysis.pages import Plot
from gbsm.analysis.report import end_of_motion, link_sections
from gbsm.common.prefixes import fixed, with_prefix
from gbsm.propagation.power_rules import has_extra_paths_or_losses, has_patterns
from gbsm.scenario import Scenario
from gbsm.scenario.nodes import Pair

_MOST_FOLLOWED = 4  # nodes, unless the user names them
_USUAL_DURATION = 20.0  # s
_MAP_SIZE = (5.6, 4.3)  # inches


def network_report(
    levels: Levels, duration: float, names: Sequence[str] = (), link: Pair | None = None
) -> str:
    """The page for one run of `duration` seconds.

    It follows the nodes `names`, and draws the coverage for the first. `link` adds the sections
    about one direction of one link.
    """
    scenario = levels.scenario
    if deaf := [name for name in names if not levels.world.senders(name)]:
        raise ValueError(
            f"no node is heard at {some_of(deaf)}, so there is nothing to draw; see `links` and "
            "`rx_frequency`"
        )
    drive = Drive(scenario, duration, levels.seed, link) if link else None
    plots = NetworkPlots(levels, duration)
    plots.followed = followed = list(dict.fromkeys(names)) or _worth_following(plots)

    body = ["<h2>The network</h2>", pages.table(overview(levels).items())]
    body += [f"<p><b>Warning:</b> {escape(each)}</p>" for each in likely_mistakes(levels)]
    body += _maps(plots, followed[0])
    body += _routes(plots, followed, is_chosen=bool(names))
    body += _titled(node_table(levels)) + _titled(link_table(levels, names))
    if (passes := pass_table(levels, names)).rows:
        body += _titled(passes)
    if drive and link:
        body.append(f"<h1>From {escape(link[0])} to {escape(link[1])}</h1>")
        body += link_sections(drive, levels.bandwidth)
    else:
        body.append(pages.note("--link SENDER RECEIVER adds the paths and fading of one link."))
    return pages.page(scenario, body, f"seed {levels.seed}, {duration:g} s")


def default_duration(scenario: Scenario) -> float:
    """The seconds that a network's report covers by default."""
    return end_of_motion(scenario) or _USUAL_DURATION


def _worth_following(plots: NetworkPlots) -> list[str]:
    """The UEs that move, and then the other nodes at which something changes. There is one at
    least."""
    senders = plots.levels.world.senders

    def rank(name: str) -> tuple[bool, bool, int]:
        return plots.nodes[name].role == "base", name not in plots.moving, -len(senders(name))

    def changes_on_its_own(name: str) -> bool:
        """A node at rest with one sender gets what that sender gets from it."""
        heard = senders(name)
        hears_a_satellite = any(plots.nodes[each].orbit for each in heard)
        if name in plots.moving or hears_a_satellite:
            return True
        return len(heard) > 1 and bool(set(heard) & set(plots.moving))

    listeners = sorted(filter(senders, plots.nodes), key=rank)
    return list(filter(changes_on_its_own, listeners))[:_MOST_FOLLOWED] or listeners[:1]


def _maps(plots: NetworkPlots, node: str) -> list[str]:
    scenario = plots.levels.scenario
    caption = "From above. Triangles are bases and dots are UEs, where they start."
    if plots.moving:
        caption += f" Each route runs for {plots.times[-1]:g} s, to its arrowhead."
    if scenario.satellites:
        caption += " Satellites may lie beyond the edges."
    if plots.shows_links:
        caption += " Dotted lines are links."
    maps = [Plot(plots.draw_map, True, caption)]
    if scenario.gain != "path-loss":
        note = "There is no map of coverage, since distance counts only with gain: path-loss."
        return [pages.figures("Map", maps, _MAP_SIZE), pages.note(note)]

    if plots.nodes[node].orbit:
        note = "There is no map of coverage for a satellite; --node NAME draws one for the ground."
        return [pages.figures("Map", maps, _MAP_SIZE), pages.note(note)]

    coverage = plots.coverage(node)
    reception = coverage.reception
    links = [plots.levels.world.direction(name, node).link.scenario for name in reception.senders]
    has_bases = plots.nodes[reception.senders[coverage.servers[0]]].role == "base"
    server = "base" if has_bases else "sender"
    maps += [
        Plot(
            partial(plots.draw_power_map, coverage=coverage),
            True,
            f"The power that {node} would receive from the strongest {server}, its best server.",
        ),
        Plot(
            partial(plots.draw_server_map, coverage=coverage),
            np.bincount(coverage.best).max() < 0.99 * len(coverage.best),
            f"Which {server} is the strongest, with no margin for handover.",
        ),
        Plot(
            partial(plots.draw_sinr_map, coverage=coverage),
            reception.has_sinr,
            f"The best server's power over the noise and all other nodes that {node} hears.",
        ),
        Plot(
            partial(plots.draw_los_map, coverage=coverage),
            any(len(each.state_scenarios) > 1 for each in links),
            "The place decides whether there is a line of sight (LOS) or none (NLOS).",
        ),
    ]
    return [pages.figures("Maps", maps, _MAP_SIZE), pages.note(_coverage_note(plots, node, links))]


def _coverage_note(plots: NetworkPlots, node: str, links: Sequence[Scenario]) -> str:
    levels = plots.levels
    sentences = [
        f"The coverage is what {node} would receive at each place, {plots.height_of(node):g} m "
        f"up, by the model's own path loss and shadow fading for seed {levels.seed}. The senders "
        "are where they start, and all antennas face as they do then."
    ]
    if (orientation := plots.nodes[node].orientation) and orientation.track:
        sentences.append(f"Only {node} turns, to face {orientation.track} from each place.")
    drawn = [each for each in links if each.environment.kind == "stochastic"]
    if drawn and not levels.scenario.is_spatially_consistent:
        sentences.append(
            "With spatial_consistency: false, shadow fading and line of sight belong to links and "
            f"not to places. These maps are those of the links of {node}, and another node would "
            "have others."
        )
    if any(each.environment.site_file for each in links):
        sentences.append(
            "A recorded link has its file's own levels. Away from the traced places they are "
            "extrapolated, and lack any wall that the recorded paths did not meet."
        )
    if any(map(has_patterns, drawn)):
        sentences.append(
            "The antennas' patterns and beams are averaged over the angle spreads of each place. "
            "The curves along the routes use each link's actual clusters, so they differ from the "
            "maps by about 1 dB rms in a main lobe, and by 10 dB or more in places outside it."
        )
    if any(map(has_extra_paths_or_losses, drawn)):
        sentences.append(
            "The maps leave out the keys scatterers, clusters, visibility and shadowing, which "
            "the curves along the routes include."
        )
    return " ".join(sentences)


def _routes(plots: NetworkPlots, followed: Sequence[str], is_chosen: bool) -> list[str]:
    levels = plots.levels
    units = (
        f"The noise is over {with_prefix(levels.bandwidth, 'Hz')}. Powers are in dBm where the "
        "receiver has a noise figure, and otherwise in dB against the power on one input port."
    )
    note = f"{units} {explanation(levels)}"
    if not plots.moving:
        return [pages.note(f"No node moves, so the levels stay as below. {note}")]
    if levels.is_estimated:
        note += " The curves of each node's three strongest senders are not simplified so."
    curves, rows = [], []
    for name in followed:
        reception = levels.reception(name, plots.times)
        rows.append(_route_row(plots, name, reception))
        curves += [
            Plot(
                partial(plots.draw_powers, node=name, reception=reception),
                bool(reception.powers.any()),
                f"The mean power from each sender that {name} hears.",
            ),
            Plot(
                partial(plots.draw_sinr, node=name, reception=reception),
                reception.has_sinr and bool(reception.powers.any()),
                "Each curve takes one sender as the signal, and all the others as interference.",
            ),
        ]
    header = (
        "Node",
        "Best server",
        "Changes of server",
        "Median power",
        "Median SINR",
        "Lowest SINR",
    )
    body = [
        pages.figures("Along the routes", curves),
        pages.table(rows, header),
        pages.note(note),
    ]
    if not is_chosen and (others := [name for name in plots.moving if name not in followed]):
        body.append(pages.note(f"--node NAME follows another node, such as {others[0]}."))
    return body


def _route_row(plots: NetworkPlots, name: str, reception: Reception) -> list[str]:
    servers = np.array(servers_among(plots.levels, reception.senders))
    best = servers[reception.powers[servers].argmax(axis=0)]
    instants = np.arange(len(best))
    power, sinr_db = reception.powers[best, instants], reception.sinr_db[best, instants]
    has_sinr = reception.has_sinr and power.any()
    return [
        name,
        some_of(dict.fromkeys(reception.senders[index] for index in best)),
        str(np.count_nonzero(np.diff(best))),
        f"{fixed(np.median(reception.level(power)))} {reception.unit}" if power.any() else "-",
        f"{fixed(np.median(sinr_db))} dB" if has_sinr else "-",
        (f"{fixed(sinr_db.min())} dB" if power.all() else "no signal") if has_sinr else "-",
    ]


def _titled(table: Table) -> list[str]:
    return [f"<h2>{escape(table.title)}</h2>", pages.table(table.rows, table.header)]
