"""The cost of a low orbit beside that of a car, and of clock offsets. All are 1x1 at 2 GHz."""

import time
from functools import partial
from typing import Any

from common import machine, noise, side_by_side

import gbsm

SAMPLES, CHUNK = 12_000_000, 32_768
CAR = {"position": [200, 0, 1.5], "velocity": [0, 30, 0]}
# The Doppler shift is highest, and the delay changes fastest, as the satellite rises.
ORBIT = {"altitude": 600e3, "max_elevation": 90}


def with_clock(**clock: float) -> dict[str, Any]:
    return {"environment": "tdl-d", "rx": CAR | {"clock": clock}}


CHANNELS = {
    "a car, tdl-d": {"environment": "tdl-d", "rx": CAR},
    "a low orbit to a car, ntn-tdl-c": {
        "environment": "ntn-tdl-c",
        "tx": {"orbit": ORBIT},
        "rx": CAR,
    },
    "a low orbit, free space": {"environment": "free-space", "tx": {"orbit": ORBIT}},
    "the car, 20 kHz off": with_clock(carrier_offset=20e3),
    "the car, 20 ppm off": with_clock(sample_offset_ppm=20),
    "the car, 200 ppm off": with_clock(sample_offset_ppm=200),
}


def speed(keys: dict[str, Any], sample_rate: float, seed: int) -> float:
    """Samples a second, through Channel.process."""
    channel = gbsm.Channel(keys | {"carrier_frequency": 2e9}, sample_rate, seed)
    x, calls = noise(1, CHUNK), SAMPLES // CHUNK
    channel.process(x)
    began = time.perf_counter()
    for _ in range(calls):
        channel.process(x)
    return calls * CHUNK / (time.perf_counter() - began)


if __name__ == "__main__":
    print(machine())
    for rate in (7.68e6, 61.44e6):
        print(f"\nAt {rate / 1e6:g} MS/s:")
        speeds = side_by_side(
            *(partial(speed, keys, rate) for keys in CHANNELS.values()), repeats=5
        )
        for name, each in zip(CHANNELS, speeds, strict=True):
            print(f"  {name}: {each / 1e6:.0f} MS/s, {speeds[0] / each:.2f} times the car's cost")
