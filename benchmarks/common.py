"""The workload, and how it is timed."""

import platform
import resource
import statistics
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

import gbsm
from gbsm.common.arrays import Samples
from gbsm.engine.native_engine import instruction_sets

SAMPLE_RATE = 30.72e6
CHUNK = 32_768


def workload(num_tx: int = 1, num_rx: int = 1, speed: float = 30.0, **keys: Any) -> dict[str, Any]:
    return {
        "carrier_frequency": 3.5e9,
        "environment": "imt-a/uma-nlos",
        "tx": {"position": [0, 0, 25], "array": {"elements": num_tx}},
        "rx": {"position": [200, 0, 1.5], "velocity": [0, speed, 0], "array": {"elements": num_rx}},
    } | keys


def noise(ports: int, count: int) -> Samples:
    parts = np.random.default_rng(0).standard_normal((ports, 2 * count), dtype=np.float32)
    return (0.05 * parts).view(np.complex64)


def process_speed(
    scenario: Mapping[str, Any], samples: float, chunk: int = CHUNK, seed: int = 0
) -> float:
    """Samples a second on each port, through Channel.process."""
    channel = gbsm.Channel(scenario, SAMPLE_RATE, seed)
    x, calls = noise(channel.num_tx, chunk), max(round(samples / chunk), 1)
    began = time.perf_counter()
    for _ in range(calls):
        channel.process(x)
    return calls * chunk / (time.perf_counter() - began)


def side_by_side(*trials: Callable[[int], float], repeats: int = 9) -> list[float]:
    """The median of each. They take turns, and each turn has its own seed."""
    rounds = [[trial(seed) for trial in trials] for seed in range(repeats)]
    return [statistics.median(column) for column in zip(*rounds, strict=True)]


def resident_megabytes() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 1e6


def machine() -> str:
    lines = [
        line for line in Path("/proc/cpuinfo").read_text().splitlines() if "model name" in line
    ]
    model = lines[0].partition(": ")[2] if lines else platform.machine()
    return (
        f"{model}, {len(lines)} cores, {instruction_sets()[0]}, "
        f"Python {platform.python_version()}, NumPy {np.__version__}"
    )
