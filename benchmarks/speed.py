"""Every aim for speed, each measured in turns with what it is compared to.

python benchmarks/speed.py                  all of them, in about three minutes
python benchmarks/speed.py cell process-2   those whose names start so
"""

import multiprocessing
import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from common import (
    CHUNK,
    SAMPLE_RATE,
    machine,
    noise,
    process_speed,
    resident_megabytes,
    side_by_side,
    workload,
)
from flowgraphs import our_block, selective_fading, static_filters
from gnuradio import gr
from networks import cell_speed, mesh, network_speed, star

import gbsm

Trial = Callable[[int], float]  # takes a seed, and gives samples a second
# What was measured, what it is compared to, the ratio and its aim.
Row = tuple[str, str, float, str]

SAMPLES = {1: 40_000_000, 2: 20_000_000, 4: 8_000_000}  # for each size


def ours(size: int, chunk: int = CHUNK, **keys: object) -> Trial:
    scenario = workload(size, size) | keys
    return lambda seed: process_speed(scenario, SAMPLES[size], chunk, seed)


def static(size: int) -> Trial:
    return partial(static_filters, size, SAMPLES[size])


def compared(first: Trial, second: Trial, name: str, aim: str, repeats: int = 7) -> Row:
    mine, theirs = side_by_side(first, second, repeats=repeats)
    return f"{mine / 1e6:.3g} MS/s", f"{name}, {theirs / 1e6:.3g} MS/s", mine / theirs, aim


def against_filters(trial: Trial, size: int, aim: float, repeats: int = 7) -> Row:
    return compared(
        trial, static(size), f"{size}x{size} static filters", f"at least {aim}", repeats
    )


def cost_of_noise(input_power: float | str) -> Row:
    noisy = ours(2, noise={"snr_db": 20, "input_power": input_power})
    return compared(ours(2), noisy, "the same with noise", "at most 1.2")


def silent_links() -> Row:
    """A mesh of 8 nodes in which all send zeros, and in which all send a signal."""
    speed = partial(network_speed, mesh(8), 640)
    return compared(speed, partial(speed, senders=()), "the same in silence", "near 0", 1)


def growth(small: dict[str, object], large: dict[str, object], name: str) -> Row:
    """The speeds are summed over the links, so they are equal if cost is linear in those."""
    few, many = (partial(network_speed, each, 640) for each in (small, large))
    return compared(many, few, name, "at least 1", 1)


def pauses(command_every: int | None) -> Row:
    """20,000 chunks of a millisecond at 2x2. Each command turns the receiver a little."""
    channel = gbsm.Channel(workload(2, 2), SAMPLE_RATE)
    x = noise(2, round(SAMPLE_RATE / 1000))
    y, times = channel.process(x), []
    for index in range(20_000):
        if command_every and index % command_every == 0:
            velocity = [3 * np.sin(index / 1000), 30, 0]
            reply = channel.command({"cmd": "set_velocity", "node": "rx", "velocity": velocity})
            assert reply["ok"]
        began = time.perf_counter()
        channel.process(x, y)
        times.append(time.perf_counter() - began)
    median, rare = 1e3 * np.percentile(times, [50, 99.9])
    return (
        f"99.9 % within {rare:.2f} ms",
        f"the median, {median:.2f} ms",
        rare / median,
        "at most 3",
    )


def memory() -> Row:
    """A base and two UEs, at a low sample rate: what could grow is tied to channel time."""
    network, sizes = gbsm.Network(star(2), 2e4), []
    sent = dict.fromkeys(network.ports, noise(1, 20_000))
    for second in range(600):
        network.command({"cmd": "set_heading", "node": "ue0", "heading": second % 360})
        network.process(sent)
        sizes.append(resident_megabytes())
    first, last = sizes[59], sizes[-1]
    return f"{last:.1f} MB after ten minutes", f"{first:.1f} MB after one", last / first, "near 1"


def memory_of_links() -> Row:
    """What a mesh of 8 nodes adds to its process in three seconds."""
    before = resident_megabytes()
    network = gbsm.Network(mesh(8), 2e4)
    network.process(dict.fromkeys(network.ports, noise(1, 60_000)))
    added, pairs = resident_megabytes() - before, len(network.links) // 2
    return f"{added:.0f} MB", f"{pairs} links", added / pairs, "none"


def in_a_new_process(row: Callable[[], Row]) -> Row:
    """Memory that other rows have freed would be used again, and would hide any growth."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(row)


ROWS: dict[str, Callable[[], Row]] = {
    "block-1x1": lambda: against_filters(partial(our_block, 1, SAMPLES[1]), 1, 0.8),
    "block-2x2": lambda: against_filters(partial(our_block, 2, SAMPLES[2]), 2, 1.4),
    "process-1x1": lambda: against_filters(ours(1), 1, 1.2),
    "process-2x2": lambda: against_filters(ours(2), 2, 2.0),
    "process-4x4": lambda: against_filters(ours(4), 4, 3.2),
    "cell": lambda: against_filters(partial(cell_speed, 16, 1280), 1, 0.6, 3),
    "network": lambda: against_filters(partial(network_speed, star(16), 1280), 1, 0.6, 3),
    "mesh": lambda: against_filters(partial(network_speed, mesh(8), 640), 1, 0.6, 3),
    "chunks-1x1": lambda: compared(ours(1, 1024), ours(1), "chunks of 32,768", "at least 0.4", 3),
    "chunks-2x2": lambda: compared(ours(2, 1024), ours(2), "chunks of 32,768", "at least 0.4", 3),
    "gr-channels": lambda: compared(
        partial(our_block, 1, SAMPLES[1]), selective_fading, "its fading model", "at least 250", 3
    ),
    "noise": partial(cost_of_noise, 0.005),
    "noise-auto": partial(cost_of_noise, "auto"),
    "silence": silent_links,
    "links": lambda: growth(star(16), star(63), "16 UEs"),
    "pauses": partial(pauses, None),
    "pauses-steered": partial(pauses, 50),
    "memory": partial(in_a_new_process, memory),
    "memory-of-links": partial(in_a_new_process, memory_of_links),
}
# It takes minutes by itself, so it runs only when it is named in full.
LONG_ROWS = {"largest-mesh": lambda: growth(mesh(8), mesh(64), "a mesh of 8")}


def main(words: list[str]) -> None:
    rows = {name: row for name, row in ROWS.items() if name.startswith(tuple(words or [""]))}
    rows |= {name: row for name, row in LONG_ROWS.items() if name in words}
    if unknown := [word for word in words if not any(name.startswith(word) for name in rows)]:
        sys.exit(f"no row starts with {unknown[0]}; the rows are {', '.join(ROWS | LONG_ROWS)}")
    gr.logging().set_default_level(gr.log_levels.warn)
    print(f"{machine()}, GNU Radio {gr.version()}\n")
    print("| Row | Measured | Against | Ratio | Aim |\n|---|---|---|---|---|")
    for name, row in rows.items():
        measured, against, ratio, aim = row()
        print(f"| `{name}` | {measured} | {against} | {ratio:.3g} | {aim} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
