"""How time grows with the size of the channel; start-up; stalls; and memory over ten minutes."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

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

import gbsm


def spread(seconds: float) -> dict[str, Any]:
    return {"environment": {"name": "imt-a/uma-nlos", "delay_spread": seconds}}


MEDIAN = spread(363e-9)
CASES = {
    "2x2": (workload(2, 2, **MEDIAN), 1),
    "2x2, four times the samples": (workload(2, 2, **MEDIAN), 4),
    "2x2, ten times the clusters": (workload(2, 2, evolution={"birth_rate": 8}, **MEDIAN), 0.3),
    "2x2, ten times the rays": (
        workload(2, 2, scattering={"rays": "vmf", "ray_count": 200}, **MEDIAN),
        0.3,
    ),
    "2x2, ten times the Doppler": (workload(2, 2, 300, **MEDIAN), 0.3),
    "2x2, ten times the delay spread": (workload(2, 2, **spread(3.63e-6)), 0.3),
    "2x2, with noise": (workload(2, 2, noise={"snr_db": 20}, **MEDIAN), 1),
    "8x8": (workload(8, 8, **MEDIAN), 0.3),
    "64x4": (workload(64, 4, **MEDIAN), 0.12),
    "128x1": (workload(128, 1, **MEDIAN), 0.12),
}


def growth() -> None:
    trials = [
        partial(process_speed, scenario, share * 1e7, CHUNK) for scenario, share in CASES.values()
    ]
    speeds = side_by_side(*trials, repeats=3)
    print("| Channel | MS/s a port | Time a sample, over 2x2 |\n|---|---|---|")
    for name, speed in zip(CASES, speeds, strict=True):
        print(f"| {name} | {speed / 1e6:.3g} | {speeds[0] / speed:.1f} |")


def start_up(seed: int) -> float:
    began = time.perf_counter()
    gbsm.Channel(workload(2, 2), SAMPLE_RATE, seed).process(np.zeros((2, 1)))
    return time.perf_counter() - began


def stalls() -> None:
    """In turns with a channel in which nothing moves, whose pauses are mostly the machine's own."""
    channel = gbsm.Channel(workload(2, 2), SAMPLE_RATE)
    x = noise(2, round(SAMPLE_RATE / 1000))
    y = channel.process(x)
    frozen = workload(2, 2) | {"rx": {"array": {"elements": 2}}}
    other = gbsm.Channel(frozen, SAMPLE_RATE)
    trials: dict[str, Callable[[], object]] = {
        "The channel": partial(channel.process, x, y),
        "A channel that stands still": partial(other.process, x, y),
    }
    taken: dict[str, list[float]] = {name: [] for name in trials}
    for _ in range(60):
        for name, trial in trials.items():
            for _ in range(1000):
                began = time.perf_counter()
                trial()
                taken[name].append(time.perf_counter() - began)
    print(
        "| A chunk of 1 ms at 2x2 (ms) | Median | 99 % | 99.9 % | Longest |\n|---|---|---|---|---|"
    )
    for name, times in taken.items():
        figures = 1e3 * np.percentile(times, [50, 99, 99.9, 100])
        print(f"| {name} | " + " | ".join(f"{figure:.2f}" for figure in figures) + " |")


def memory() -> None:
    """At a low sample rate, since what could grow is tied to channel time and not to samples."""
    channel, x, sizes = gbsm.Channel(workload(2, 2), 2e4), noise(2, 2000), []
    for _ in range(10):
        for _ in range(600):
            channel.process(x)
        sizes.append(resident_megabytes())
    print(
        f"Resident memory after 1, 5 and 10 minutes: {sizes[0]:.1f}, "
        f"{sizes[4]:.1f} and {sizes[9]:.1f} MB"
    )


if __name__ == "__main__":
    print(f"{machine()}\n")
    print(f"Building a 2x2 channel, to its first sample: {1e3 * side_by_side(start_up)[0]:.0f} ms")
    stalls()
    memory()
    growth()
