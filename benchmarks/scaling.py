"""How time grows with the size of the channel, and how long one takes to build."""

import time
from functools import partial
from typing import Any

import numpy as np
from common import (
    CHUNK,
    SAMPLE_RATE,
    machine,
    process_speed,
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
    "2x2, `eva` at 70 Hz": (workload(2, 2, environment={"name": "eva", "max_doppler": 70}), 1),
    "8x8": (workload(8, 8, **MEDIAN), 0.3),
    "64x4": (workload(64, 4, **MEDIAN), 0.12),
    "128x1": (workload(128, 1, **MEDIAN), 0.12),
}


def growth() -> None:
    trials = [
        partial(process_speed, scenario, share * 3e7, CHUNK) for scenario, share in CASES.values()
    ]
    speeds = side_by_side(*trials, repeats=3)
    print("| Channel | MS/s a port | Time a sample, over 2x2 |\n|---|---|---|")
    for name, speed in zip(CASES, speeds, strict=True):
        print(f"| {name} | {speed / 1e6:.3g} | {speeds[0] / speed:.1f} |")


def start_up(seed: int) -> float:
    began = time.perf_counter()
    gbsm.Channel(workload(2, 2), SAMPLE_RATE, seed).process(np.ones((2, 1)))
    return time.perf_counter() - began


if __name__ == "__main__":
    print(f"{machine()}\n")
    print(f"Building a 2x2 channel, to its first sample: {1e3 * side_by_side(start_up)[0]:.0f} ms")
    growth()
