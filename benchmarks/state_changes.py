"""How long a change between LOS and NLOS takes, and how much it widens the Doppler spectrum.

A UE circles the mast at a distance where both states are common. Each change is measured in a
window of four times its length, as a tone's power beyond 1.1 times the highest Doppler shift.
"""

from collections.abc import Iterator

import numpy as np
from scipy import signal

import gbsm
from gbsm.common.constants import SPEED_OF_LIGHT

SEEDS = 30
DOPPLER = 100.0  # Hz, so that a second is 100 wavelengths
RATE = 1000.0
# The environment, its carrier, the mast's height and the UE's distance.
CASES = [("3gpp/umi", 3.5e9, 10, 50), ("3gpp/uma", 0.7e9, 25, 70), ("3gpp/inh", 2.4e9, 3, 40)]


def circling(name: str, carrier: float, height: float, radius: float) -> gbsm.Scenario:
    speed = DOPPLER * SPEED_OF_LIGHT / carrier
    turn = {"speed": speed, "azimuth": 90, "azimuth_rate": np.degrees(speed / radius)}
    tx, rx = {"position": [0, 0, height]}, {"position": [radius, 0, 1.5], "trajectory": turn}
    return gbsm.load_scenario(name, carrier_frequency=carrier, gain="path-loss", tx=tx, rx=rx)


def changes(scenario: gbsm.Scenario, seed: int) -> Iterator[tuple[float, float]]:
    """The start and the end of each whole change within 15 s."""
    channel, settled, since = gbsm.Channel(scenario, RATE, seed), None, 0.0
    while channel.time < 15:
        los = channel.command({"cmd": "get_state"})["los"]
        if los in (0, 1):
            if settled == 1 - los:
                yield since, channel.time
            settled, since = los, channel.time
        channel.advance(0.02)


def outside_db(scenario: gbsm.Scenario, seed: int, start: float, end: float) -> float:
    channel, length = gbsm.Channel(scenario, RATE, seed), max(4 * (end - start), 1)
    channel.advance(max((start + end - length) / 2, 0))
    tone = channel.process(np.ones(round(length * RATE)))[50:]
    shifts, powers = signal.periodogram(tone, RATE, "blackmanharris", return_onesided=False)
    return 10 * np.log10(powers[abs(shifts) > 1.1 * DOPPLER].sum() / powers.sum())


def main() -> None:
    print("Wavelengths as median and least, and the power outside in dB as median and most")
    for case in CASES:
        scenario = circling(*case)
        found = [(seed, *each) for seed in range(SEEDS) for each in changes(scenario, seed)]
        lengths = [DOPPLER * (end - start) for _, start, end in found]
        outside = [outside_db(scenario, *each) for each in found]
        print(
            f"{case[0]} at {case[1] / 1e9} GHz, {len(found)} changes: {np.median(lengths):.0f}, "
            f"{min(lengths):.0f}; {np.median(outside):.0f}, {max(outside):.0f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
