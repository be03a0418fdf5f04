"""Warnings about networks that are valid, but probably not what was meant."""

import math
from collections.abc import Iterator

from gbsm.analysis.figures import decibels
from gbsm.analysis.levels import Levels
from gbsm.analysis.network_summary import sent_powers, some_of
from gbsm.runtime.plan import close_carriers
from gbsm.scenario import Scenario
from gbsm.scenario.nodes import Nodes

_ONE_SPOT = 0.5  # m
_MAST_HEIGHT = 10.0  # m
_HIGHEST_UE_DBM = 33.0  # above any handset's or vehicle's
_LOST_DB = -10.0  # an SNR at which few receivers work
_FAINT_DB = -60.0  # an output that leaves a 16-bit converter few bits


def likely_mistakes(levels: Levels) -> list[str]:
    """The warnings about a network, each a sentence or two that say what to change."""
    scenario = levels.scenario
    nodes = levels.nodes
    return [
        *_of_links(scenario, nodes, levels.bandwidth),
        *_of_places(scenario, nodes),
        *_of_powers(levels, nodes),
        *_of_levels(levels),
    ]


def _of_links(scenario: Scenario, nodes: Nodes, bandwidth: float) -> Iterator[str]:
    joined = {name for pair in scenario.directions for name in pair}
    if alone := [name for name in nodes if name not in joined]:
        yield f"No samples pass to or from {some_of(alone)}. See `links` and `rx_frequency`."
    if overlapping := [f"from {a} to {b}" for a, b in close_carriers(scenario, bandwidth)]:
        yield (
            f"Nothing passes {some_of(overlapping)}, though the two carriers are closer than the "
            "sample rate. To have two bands overlap, give both one carrier and shift the samples."
        )
    links = scenario.link_scenarios
    if still := [f"{a}-{b}" for (a, b), own in links.items() if own.cannot_fade]:
        where = " on the ground" if scenario.satellites else ""
        yield (
            f"There is no fading on {some_of(still)}, because nothing moves{where} and the profile "
            "has no max_doppler."
        )


def _of_places(scenario: Scenario, nodes: Nodes) -> Iterator[str]:
    links = scenario.link_scenarios
    placed = {
        ends
        for ends, own in links.items()
        if (own.gain == "path-loss" and own.environment.kind != "responses")
        or own.environment.kind in ("stochastic", "free-space", "recorded")
    }
    needs_place = {name for ends in placed for name in ends}
    unplaced = [name for name in nodes if not scenario.has_place(name)]
    if names := [name for name in unplaced if name in needs_place]:
        yield f"No position is given for {some_of(names)}, so the default is used."
    if together := [
        f"{a}-{b}"
        for a, b in sorted(placed)
        if math.dist(scenario.start(a), scenario.start(b)) < _ONE_SPOT
    ]:
        yield f"Both ends of {some_of(together)} start on one spot, where no path loss law holds."
    if placed and scenario.gain == "normalized" and len(links) > 1:
        yield (
            "With gain: normalized, a far node is as strong as a near one. "
            "Give gain: path-loss for distance to count."
        )
    if scenario.links is None and len(nodes) > 2 and all(n.role == "ue" for n in nodes.values()):
        high = [name for name in nodes if scenario.start(name)[2] >= _MAST_HEIGHT]
        masts = [name for name in high if not nodes[name].speed]
        if masts and len(high) < len(nodes):
            yield (
                "No node has role: base, so every node is linked with every other. "
                f"Give that role to {some_of(masts)} if a cell is meant."
            )


def _of_powers(levels: Levels, nodes: Nodes) -> Iterator[str]:
    scenario, sent = levels.scenario, sent_powers(levels)
    if unclear := [name for name, powers in sent.items() if len(set(powers.values())) > 1]:
        yield (
            f"The receivers disagree about the power of {some_of(unclear)}. In a node's `noise`, "
            "tx_power_dbm is the power of the largest sender that it hears, and not its own. "
            "A node's own power is set by tx_gain_db."
        )
    weaker: list[str] = []
    for sender, powers in sent.items():
        for receiver, power in powers.items():
            noise = scenario.noise_of(receiver)
            stated = ((noise and noise.tx_power_dbm) or 0.0) + nodes[sender].tx_gain_db
            if power < stated - 0.1 and sender not in weaker + unclear:
                weaker.append(sender)
    if weaker:
        yield (
            f"The power of {some_of(weaker)} is below tx_power_dbm plus tx_gain_db. Every port "
            "sends the same power, and tx_power_dbm is the total of the sender with the most "
            "ports. Raise tx_gain_db to make up for fewer ports."
        )
    too_strong = [
        name
        for name, node in nodes.items()
        if node.role == "ue"
        and not node.tx_gain_db
        and any(
            nodes[to].role == "base" and dbm > _HIGHEST_UE_DBM for to, dbm in sent[name].items()
        )
    ]
    if too_strong:
        yield (
            f"The power of {some_of(too_strong)} is that of a base station. A handset sends about "
            "23 dBm, and tx_gain_db turns a node down."
        )


def _of_levels(levels: Levels) -> Iterator[str]:
    receptions = levels.at_start
    quiet = [name for name, each in receptions.items() if not each.noise]
    if 0 < len(quiet) < len(receptions):
        yield f"There is no noise at {some_of(quiet)}, though other nodes have it."
    if lost := [n for n, each in receptions.items() if each.noise and each.snr_db.max() < _LOST_DB]:
        yield f"At the start, every signal at {some_of(lost)} has an SNR below {_LOST_DB:g} dB."
    if levels.scenario.gain != "path-loss":
        return
    totals = {name: each.powers.sum() + each.noise for name, each in receptions.items()}
    strongest = max(totals, key=totals.__getitem__)
    level_db = float(decibels(totals[strongest]))
    if totals[strongest] and not _FAINT_DB < level_db < 0:
        effect = "clip in" if level_db >= 0 else "be lost in the rounding of"
        yield (
            f"The strongest output, that of {strongest}, starts at {level_db:+.0f} dB against the "
            f"inputs, so it may {effect} a radio or an integer file. "
            f"gain_db: {levels.scenario.gain_db - level_db - 15:.0f} would bring it to -15 dB."
        )
