"""What follows from a network's scenario, in words and tables."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from gbsm.analysis.figures import decibels
from gbsm.analysis.levels import Levels, Reception
from gbsm.analysis.satellite_pass import SatellitePass
from gbsm.analysis.summary import (
    array_in_words,
    clock_in_words,
    consistency_in_words,
    distance_in_words,
    highest_doppler,
    los_probability,
    peak_speed,
    penetration_loss_db,
    state_in_words,
    timing_rows,
)
from gbsm.common.prefixes import fixed, with_prefix
from gbsm.propagation.link import Link
from gbsm.propagation.sightline import Sightline
from gbsm.scenario import Scenario
from gbsm.scenario.nodes import Pair
from gbsm.scenario.noise import Noise

_MOST_LISTED = 30  # directions; a larger network gets a row for each receiver instead
_NONE = "-"


class Table(NamedTuple):
    """Text in rows and columns. The first cell of a row names it."""

    title: str
    header: Sequence[str]
    rows: list[Sequence[str]]


def overview(levels: Levels) -> dict[str, str]:
    """What holds for the network as a whole."""
    scenario = levels.scenario
    links, directions = scenario.link_scenarios, scenario.directions
    bases = sum(node.role == "base" for node in levels.nodes.values())
    size = f"{len(scenario.terminals)} nodes ({counted(bases, 'base')}), "
    size += counted(len(links), "link")
    if one_way := 2 * len(links) - len(directions):
        size += f"; in {counted(one_way, 'direction')} the receiver is tuned to another carrier"
    environments = Counter(own.environment.name for own in links.values())
    carriers = sorted({scenario.carrier_frequency * ratio for ratio in directions.values()})
    dopplers = {pair: _doppler(levels, pair) for pair in directions}
    fastest = max(dopplers, key=dopplers.__getitem__)
    rows = {
        "Network": size,
        "Environment": ", ".join(
            name if len(environments) == 1 else f"{name} on {counted(count, 'link')}"
            for name, count in environments.most_common()
        ),
        "Carrier": ", ".join(map(_megahertz, carriers)),
        "Consistency": consistency_in_words(scenario),
        "Gain": "path loss and shadow fading",
        "Noise": _noise(levels),
        "Highest Doppler": f"{dopplers[fastest]:.1f} Hz",
        **timing_rows(scenario),
    }
    if all(own.environment.kind != "stochastic" for own in links.values()):
        del rows["Consistency"]
    if dopplers[fastest]:
        rows["Highest Doppler"] += f", from {fastest[0]} to {fastest[1]}"
    if scenario.satellites:
        rows["Highest Doppler"] += ", on top of the orbits' shifts"
    if scenario.gain == "normalized":
        rows["Gain"] = "normalized to a mean power of 1 on each link"
    if scenario.gain_db:
        rows["Gain"] += f", then {scenario.gain_db:+g} dB on the samples"
    if not scenario.depends_on_carrier:
        rows["Carrier"] += "; it does not affect this profile"
    return rows


def node_table(levels: Levels, names: Sequence[str] = ()) -> Table:
    """A row for each of some nodes, or of all."""
    scenario, rows = levels.scenario, []
    sent = sent_powers(levels)
    for name, node in levels.nodes.items():
        if names and name not in names:
            continue
        x, y, z = scenario.start(name)
        powers = " or ".join(f"{each + 0.0:g}" for each in sorted(set(sent[name].values())))
        reception = levels.at_start.get(name)
        rows.append(
            {
                "Node": name,
                "Role": node.role,
                "Start (m)": f"{fixed(x, 0)}, {fixed(y, 0)}, {fixed(z)}",
                "Inside": node.inside.type if node.inside and node.inside.type != "none" else _NONE,
                "Speed": "in orbit" if node.orbit else f"{peak_speed(node):.3g} m/s",
                "Sends": f"{powers} dBm" if powers else f"{node.tx_gain_db:+g} dB",
                "Carrier": _megahertz(node.carrier_frequency or scenario.carrier_frequency),
                "Noise": _level(reception, reception.noise) if reception else _NONE,
                "Clock": clock_in_words(node.clock) or _NONE,
                "Ports": str(node.array.num_ports),
                "Antennas": array_in_words(node.array),
            }
        )
    has_fdd = any(node.carrier_frequency for node in levels.nodes.values())
    return _table("Nodes", rows, [] if has_fdd else ["Carrier"])


def link_table(levels: Levels, names: Sequence[str] = ()) -> Table:
    """Who hears whom at the start: every link of some nodes or of a small network, and otherwise
    the strongest at each receiver."""
    when = f"at the start, with seed {levels.seed}"
    if not names and is_abridged(levels.scenario):
        rows = [_strongest_row(levels, name) for name in levels.at_start]
        return _table(f"The strongest sender at each node, {when}", rows)
    rows = [
        _link_row(levels, receiver, index)
        for receiver, reception in levels.at_start.items()
        for index in np.argsort(-reception.powers[:, 0], kind="stable")
        if not names or receiver in names or reception.senders[index] in names
    ]
    has_one_environment = len({row["Environment"] for row in rows}) == 1
    return _table(f"Links {when}", rows, ["Environment"] if has_one_environment else [])


def pass_table(levels: Levels, names: Sequence[str] = ()) -> Table:
    """The pass of each satellite over each node that it is linked with, or over some of them."""
    scenario, pairs = levels.scenario, []
    for ends, own in scenario.link_scenarios.items():
        if own.satellites and (not names or set(names) & set(ends)):
            down = ends if own.tx.orbit else ends[::-1]
            pairs += [pair for pair in (down, down[::-1]) if pair in scenario.directions][:1]
    title = "Passes, under way at the start or next to come"
    if not names and len(pairs) > _MOST_LISTED:
        pairs, title = pairs[:_MOST_LISTED], f"{title} (the first {_MOST_LISTED} of {len(pairs)})"
    rows = [
        {"Sender": pair[0], "Receiver": pair[1]}
        | SatellitePass(levels.world.direction(*pair)).table_row()
        for pair in pairs
    ]
    return _table(title, rows)


def explanation(levels: Levels) -> str:
    """What the received power and the SINR mean."""
    text = (
        "Received power is a mean over fast fading and the receiver's ports, with path loss, "
        "shadow fading and the antennas. The SINR takes every other node that the receiver hears "
        "as interference, sending all the time at full power."
    )
    if levels.is_estimated:
        text += (
            " To save time in so large a network, antenna patterns are averaged over each place's "
            "angle spreads, and the keys scatterers, clusters, visibility and shadowing are left "
            "out. Outside a main lobe, the clusters that a link really has can give 10 dB more or "
            "less."
        )
    return text


def is_abridged(scenario: Scenario) -> bool:
    """Whether `link_table` leaves links out, unless it is given nodes."""
    return len(scenario.directions) > _MOST_LISTED


def sent_powers(levels: Levels) -> dict[str, dict[str, float]]:
    """Each node's power in dBm, as each of its receivers that has a noise figure takes it."""
    powers: dict[str, dict[str, float]] = {name: {} for name in levels.scenario.terminals}
    for sender, receiver in levels.scenario.directions:
        if (power := levels.sent_dbm(sender, receiver)) is not None:
            powers[sender][receiver] = round(power, 1)
    return powers


def counted(count: int, noun: str) -> str:
    """Such as "no links", "1 link" or "2,016 links"."""
    number = f"{count:,}" if count else "no"
    return f"{number} {noun}" if count == 1 else f"{number} {noun}s"


def some_of(names: Iterable[str], most: int = 4) -> str:
    """Names as a phrase, such as "a, b, c and 20 more"."""
    *others, last = listed = list(names)
    if len(listed) > most:
        others, last = listed[: most - 1], f"{len(listed) - most + 1} more"
    return f"{', '.join(others)} and {last}" if others else last


def _link_row(levels: Levels, receiver: str, index: int) -> dict[str, str]:
    reception = levels.at_start[receiver]
    sender = reception.senders[index]
    link = levels.world.direction(sender, receiver).link
    shift = Sightline.of(link, np.zeros(1)).doppler[0] if link.scenario.satellites else 0.0
    return {
        "Sender": sender,
        "Receiver": receiver,
        "Environment": link.scenario.environment.name,
        "Distance": distance_in_words(link, 0),
        **_surroundings(link),
        "Path gain": f"{fixed(decibels(link.mean_gain(0.0, with_shadowing=True)))} dB",
        **_quality(reception, index),
        "Doppler": f"{_doppler(levels, (sender, receiver)) + abs(shift):.0f} Hz",
    }


def _surroundings(link: Link) -> dict[str, str]:
    """The state is left out where the environment's name gives it."""
    probability, loss_db = los_probability(link), penetration_loss_db(link)
    return {
        "State": _NONE if probability is None else state_in_words(link) or _NONE,
        "P(LOS)": _NONE if probability is None else f"{probability:.0%}",
        "Penetration": f"{loss_db:.1f} dB" if loss_db else _NONE,
    }


def _strongest_row(levels: Levels, receiver: str) -> dict[str, str]:
    reception = levels.at_start[receiver]
    powers = reception.powers[:, 0]
    best, *others = np.argsort(-powers, kind="stable")
    row = {
        "Receiver": receiver,
        "Senders": str(len(powers)),
        "Above noise": str(np.sum(powers > reception.noise)) if reception.noise else _NONE,
        "Strongest": reception.senders[best],
        **_surroundings(levels.world.direction(reception.senders[best], receiver).link),
        **_quality(reception, best),
        "Next strongest": _NONE,
    }
    if others:
        margin_db = decibels(powers[others[0]]) - decibels(powers[best])
        row["Next strongest"] = f"{reception.senders[others[0]]}, {fixed(margin_db)} dB"
    return row


def _quality(reception: Reception, index: int) -> dict[str, str]:
    power = reception.powers[index, 0]
    has_snr, has_sinr = power and reception.noise, power and reception.has_sinr
    return {
        "Received": _level(reception, power),
        "SNR": f"{fixed(reception.snr_db[index, 0])} dB" if has_snr else _NONE,
        "SINR": f"{fixed(reception.sinr_db[index, 0])} dB" if has_sinr else _NONE,
    }


def _level(reception: Reception, power: float) -> str:
    return f"{fixed(reception.level(power))} {reception.unit}" if power else _NONE


def _table(title: str, rows: Sequence[dict[str, str]], left_out: Sequence[str] = ()) -> Table:
    """A table of some rows, without the columns that are empty."""
    header = [
        name
        for name in (rows[0] if rows else ())
        if name not in left_out and any(row[name] != _NONE for row in rows)
    ]
    return Table(title, header, [[row[name] for name in header] for row in rows])


def _doppler(levels: Levels, pair: Pair) -> float:
    link = levels.world.direction(*pair).link
    return highest_doppler(link.scenario, link.carrier_frequency)


def _megahertz(frequency: float) -> str:
    return f"{frequency / 1e6:.9g} MHz"


def _noise(levels: Levels) -> str:
    def in_words(noise: Noise | None) -> str:
        if noise is None:
            return "none"
        if noise.snr_db is None:
            return f"a noise figure of {noise.figure_db:g} dB over {bandwidth}"
        return f"an SNR of {noise.snr_db:g} dB on the strongest link at first, without shadowing"

    bandwidth = with_prefix(levels.bandwidth, "Hz")
    groups: dict[str, list[str]] = {}
    for name in levels.scenario.terminals:
        groups.setdefault(in_words(levels.scenario.noise_of(name)), []).append(name)
    if len(groups) == 1:
        return next(iter(groups))
    if len(groups) > 3:
        return f"each node has its own, over {bandwidth}"
    return "; ".join(f"at {some_of(names)}, {words}" for words, names in groups.items())
