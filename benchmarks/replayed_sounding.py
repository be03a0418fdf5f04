"""Sounds a known channel, replays the file, and gives the replay's error and cost.

The sounder has its default period, at 2 MS/s and 25 dB of SNR, and calibrates for 0.2 s in bypass.
The error is that of the replay's output against the original channel's, for noise that fills three
quarters of the band. Nothing is fitted.
"""

import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from common import machine, noise, workload

import gbsm
from gbsm.common.arrays import Samples
from gbsm.sounding.receiver import SoundingReceiver
from gbsm.sounding.recording import SoundingWriter
from gbsm.sounding.waveform import Waveform

RATE, SNR_DB, PERIOD = 2e6, 25, 256
CALIBRATION, START, SECONDS = 0.2, 0.3, 2.0


def sound(scenario: dict[str, Any], file: Path) -> float:
    """Write the sounding, and give the channel time of its first record."""
    channel = gbsm.Channel(scenario | {"noise": {"snr_db": SNR_DB}}, RATE)
    channel.command({"cmd": "set_mix", "mix": 0})
    channel.command({"cmd": "set_mix", "mix": 1, "at": CALIBRATION + 0.01})
    waveform = Waveform(channel.num_tx, PERIOD)
    receiver = SoundingReceiver(waveform, channel.num_rx, RATE, 1.0, CALIBRATION, 0.0)
    periods = round((START + SECONDS + 0.01) * RATE / PERIOD)
    found = receiver.push(channel.process(np.tile(waveform.samples(), periods)))
    found = [each for each in found if each.time > START]
    SoundingWriter(file, receiver.layout).write(found)
    return found[0].time + (receiver._origin or 0) / RATE


def timed(channel: gbsm.Channel, x: Samples) -> tuple[Samples, float]:
    """The output, and the core-seconds for each second of it."""
    began = time.process_time()
    return channel.process(x), (time.process_time() - began) / SECONDS


def main() -> None:
    print(machine())
    print("| `imt-a/uma-nlos` at 3.5 GHz | Error | Cost of the replay | Cost of the original |")
    print("|---|---|---|---|")
    count = round(SECONDS * RATE)
    for ports, speed in (1, 1.4), (1, 10), (2, 10), (2, 30):
        scenario = workload(ports, ports, speed)
        spectrum = np.fft.fft(noise(ports, count)) * (np.abs(np.fft.fftfreq(count, 1)) < 0.375)
        x = np.fft.ifft(spectrum).astype(np.complex64)
        original = gbsm.Channel(scenario, RATE)
        with tempfile.TemporaryDirectory() as folder:
            original.advance(sound(scenario, file := Path(folder) / "run.sounding"))
            replay = gbsm.Channel(file, RATE, gain="path-loss")
        (expected, cost), (replayed, replay_cost) = timed(original, x), timed(replay, x)
        error = np.linalg.norm(replayed - expected)
        print(
            f"| {ports}x{ports} at {speed:g} m/s | "
            f"{20 * np.log10(error / np.linalg.norm(expected)):.0f} dB | "
            f"{replay_cost:.2f} | {cost:.2f} |"
        )


if __name__ == "__main__":
    main()
