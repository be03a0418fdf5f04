"""Sends AX.25 packets from a satellite through one pass, and decodes them with Dire Wolf.

The downlink is that of many small satellites: 9600 baud G3RUH on FM, at 437 MHz. Two receivers get
the same samples. One stays on its frequency, and the other retunes by the predicted Doppler shift.

It needs `gen_packets` and `atest`, from `apt install direwolf`.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import signal
from scipy.io import wavfile

import gbsm
from gbsm.common.arrays import Complexes, Floats

SAMPLE_RATE = 48_000
BAUD = 9600
DEVIATION = 3000.0  # Hz
BANDWIDTH = 15_000.0  # Hz, of the receiver's channel filter
INTERVAL = 5.0  # s between packets
PACKETS_IN_A_ROW = 12  # of the table
SCENARIO = {
    "carrier_frequency": "437 MHz",
    "environment": "free-space",
    "gain": "path-loss",
    "gain_db": 140,
    "noise": {"figure_db": 3, "tx_power_dbm": 44},  # 1 W, and a Yagi of 14 dBi
    "tx": {"orbit": {"altitude": "550 km", "max_elevation": 70, "start": {"elevation": 5}}},
    "rx": {"position": [0, 0, 2]},
}


def packet(number: int, folder: Path) -> Complexes:
    """One numbered packet as FM, and then silence that outlasts the delay."""
    text, audio = folder / "packet.txt", folder / "packet.wav"
    text.write_text(f"SAT>CQ:Packet {number:04d} of this pass, with some telemetry to fill it")
    options = ["-B", str(BAUD), "-r", str(SAMPLE_RATE), "-o", str(audio), str(text)]
    subprocess.run(["gen_packets", *options], check=True, capture_output=True)
    baseband = wavfile.read(audio)[1].astype(float)
    cycles = np.cumsum(baseband / np.abs(baseband).max()) * DEVIATION / SAMPLE_RATE
    return np.pad(np.exp(2j * np.pi * cycles), (0, SAMPLE_RATE // 50))


def demodulated(samples: Complexes, tuned_to: float) -> Floats:
    """The audio of an FM receiver that is tuned some Hz from the carrier."""
    mixed = samples * np.exp(-2j * np.pi * tuned_to * np.arange(len(samples)) / SAMPLE_RATE)
    filtered = signal.lfilter(signal.firwin(63, BANDWIDTH / 2, fs=SAMPLE_RATE), 1, mixed)
    audio = np.angle(filtered[1:] * filtered[:-1].conj()) / np.pi
    # A sound card passes no DC, so a small error in tuning does no harm.
    return audio - audio.mean()


def decoded(audio: list[Floats], folder: Path) -> set[int]:
    """The numbers of the packets that Dire Wolf decodes, with their checksums right."""
    path = folder / "received.wav"
    wavfile.write(path, SAMPLE_RATE, (16_000 * np.concatenate(audio)).astype(np.int16))
    result = subprocess.run(["atest", "-B", str(BAUD), str(path)], check=True, capture_output=True)
    return {int(number) for number in re.findall(rb"Packet (\d{4}) of this pass", result.stdout)}


def main() -> None:
    if not (shutil.which("gen_packets") and shutil.which("atest")):
        sys.exit("This needs Dire Wolf: apt install direwolf")
    channel = gbsm.Channel(SCENARIO, SAMPLE_RATE)
    seen: list[dict[str, float]] = []
    fixed, corrected = [], []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        while (satellite := channel.command({"cmd": "get_state"})["satellite"])["elevation"] > 4.9:
            received = channel.process(packet(len(seen), folder)[None])[0]
            fixed.append(demodulated(received, 0.0))
            corrected.append(demodulated(received, satellite["doppler"]))
            seen.append(satellite)
            channel.advance(len(seen) * INTERVAL - channel.time)
        results = [decoded(audio, folder) for audio in (corrected, fixed)]

    print("Time (s)  Elevation (deg)  Shift (kHz)  Sent  Corrected  Uncorrected")
    for first in range(0, len(seen), PACKETS_IN_A_ROW):
        sent = set(range(len(seen))[first : first + PACKETS_IN_A_ROW])
        good, lucky = (len(sent & each) for each in results)
        elevation, shift = seen[first]["elevation"], seen[first]["doppler"] / 1e3
        print(
            f"{first * INTERVAL:8.0f}  {elevation:15.1f}  {shift:11.2f}  {len(sent):4}  "
            f"{good:9}  {lucky:11}"
        )
    print(
        f"Of {len(seen)} packets, {len(results[0])} were decoded with Doppler correction, "
        f"and {len(results[1])} without."
    )


if __name__ == "__main__":
    main()
