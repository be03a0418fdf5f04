"""Telemetry frames as the lines that `gbsm ctl watch` prints."""

import math
from collections.abc import Iterable, Iterator

from gbsm.common.prefixes import with_prefix
from gbsm.control.telemetry import Frame
from gbsm.parsing.errors import inside
from gbsm.scenario.nodes import known_node

_MOST_SENDERS = 3


def frames_about(node: str | None, frames: Iterable[Frame]) -> Iterator[Frame]:
    """The frames that tell of a node, or all. A cell sends one for each UE in turn."""
    others: set[str] = set()
    for frame in frames:
        if node is not None and node not in frame["nodes"]:
            is_whole = "node" not in frame or frame["node"] in others
            others.update(frame["nodes"])
            if is_whole:
                with inside("--node"):
                    known_node(node, sorted(others))
            continue
        others.clear()
        yield frame


def frame_line(frame: Frame, node: str | None) -> str:
    """The time, a node's place, its link or the senders that it hears, and the load."""
    if "links" not in frame:
        about = f"{_place(frame, node or frame.get('node', 'rx'))}  {_paths(frame)}"
    elif node is not None:
        about = f"{_place(frame, node)}  {_senders(frame, node)}"
    elif "link" in frame:
        sender, receiver = frame["link"]
        about = f"{sender} > {_place(frame, receiver)}  {_paths(frame)}"
    else:
        about = "no links"
    return f"{frame['time']:9.3f} s  {about}  load {frame['load']:.0%}"


def _place(frame: Frame, node: str) -> str:
    x, y, z = frame["nodes"][node]["position"]
    return f"{node} ({x:.1f}, {y:.1f}, {z:.1f}) m"


def _paths(frame: Frame) -> str:
    return (
        f"{frame['cluster_count']:2d} clusters  gain {frame['channel_gain_db']:5.1f} dB  "
        f"delay spread {with_prefix(frame['delay_spread'], 's'):>8}  "
        f"Doppler {frame['doppler_mean']:+.0f} +-{frame['doppler_spread']:.0f} Hz"
        f"{_ratios(frame)}"
    )


def _ratios(link: Frame) -> str:
    """The SNR and the SINR of a link, as far as they are known."""
    ratios = {"SNR": link.get("received_snr_db"), "SINR": link.get("sinr_db")}
    return "".join(f"  {name} {db:.1f} dB" for name, db in ratios.items() if db is not None)


def _senders(frame: Frame, node: str) -> str:
    """The strongest, each with its mean gain between isotropic antennas and any blockage."""
    nodes = frame["nodes"]
    links = {link["tx"]: link for link in frame["links"].values() if link["rx"] == node}
    gains = {
        sender: link["path_gain_db"] + link["gain_db"] + nodes[sender]["tx_gain_db"]
        for sender, link in links.items()
    }
    words = []
    for sender in sorted(gains, key=gains.__getitem__, reverse=True)[:_MOST_SENDERS]:
        words.append(f"{sender} {gains[sender]:5.1f} dB")
        if links[sender]["mix"] < 1:
            words[-1] += " (bypassed)"
        elif blockage_db := links[sender]["blockage_db"]:
            words[-1] += f" (direct path {-blockage_db:.0f} dB)"
    if len(gains) > _MOST_SENDERS:
        words.append(f"{len(gains) - _MOST_SENDERS} more")
    return f"hears {', '.join(words) or 'no node'}{_best_reception(links)}"


def _best_reception(links: dict[str, Frame]) -> str:
    """The power, SNR and SINR of the sender that is received best, once one has sent a signal."""
    powers = {name: power for name, link in links.items() if (power := link.get("received_power"))}
    if not powers:
        return ""
    best = max(powers, key=powers.__getitem__)
    return f"  from {best}: power {10 * math.log10(powers[best]):.1f} dB{_ratios(links[best])}"
