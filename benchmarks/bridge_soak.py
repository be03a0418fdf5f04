"""A soak of the bridge: two cells and four stand-in UEs, with restarts and bad frames.

    python benchmarks/bridge_soak.py [MINUTES] [--reloads]

Each radio sends a tone of its own, with srsRAN 4G's power. Three radios are never restarted, and
the links between them are static. So each finds the others' tones at one phase throughout, unless a
sample is lost or added. The other links fade, and their radios are killed and started at random.
"""

import argparse
import json
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from pathlib import Path

import numpy as np
import zmq
from common import machine
from scipy.signal import windows

import gbsm

RATE, SLOT, AMPLITUDE = 1.92e6, 1920, 1000.0
NAMES = ("north", "south", "ue1", "ue2", "ue3", "ue4")
STEADY = {"north": ("ue1", "ue2"), "ue1": ("north",), "ue2": ("north",)}  # whose tones each checks
TONES = {name: 0.05 * np.sqrt(2) * (index - 2.6) for index, name in enumerate(NAMES)}  # cycles
BAD_FRAMES = (b"", b"12345", bytes(8 * SLOT + 4), bytes(8 * (2**22 + 1)))
WINDOW = windows.blackmanharris(SLOT)


def tone(name: str, first: int, count: int) -> np.ndarray:
    return np.exp(2j * np.pi * (TONES[name] * np.arange(first, first + count) % 1))


class Radio(threading.Thread):
    """A radio in lock-step, which never repeats a request."""

    def __init__(self, name: str, seed: int) -> None:
        super().__init__(name=name)
        self.count = self.bad_frames = 0
        self.worst_phase = 0.0  # in samples of the tone that it belongs to
        self.stopping = threading.Event()
        self._rng = np.random.default_rng(seed)
        self._first: dict[str, complex] = {}
        self.start()

    def run(self) -> None:
        context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        tx, rx = context.socket(zmq.REP), context.socket(zmq.REQ)
        tx.bind(address(self.name, "tx"))
        rx.connect(address(self.name, "rx"))
        waiting = np.zeros(0, np.complex64)
        while self._receive(tx) is not None:
            if self._rng.random() < 2e-4:
                tx.send(BAD_FRAMES[self._rng.integers(len(BAD_FRAMES))])
                self.bad_frames += 1
                continue
            tx.send((AMPLITUDE * tone(self.name, self.count, SLOT)).astype(np.complex64))
            while len(waiting) < SLOT and not self.stopping.is_set():
                rx.send(b"\xff")
                waiting = np.append(waiting, np.frombuffer(self._receive(rx) or b"", np.complex64))
            if not self.stopping.is_set():
                self._check(waiting[:SLOT])
                waiting, self.count = waiting[SLOT:], self.count + SLOT
        context.destroy(0)

    def _receive(self, socket: "zmq.Socket[bytes]") -> bytes | None:
        while not self.stopping.is_set():
            if socket.poll(50):
                return socket.recv()
        return None

    def _check(self, samples: np.ndarray) -> None:
        for sender in STEADY.get(self.name, ()) if self.count else ():
            found = np.vdot(tone(sender, self.count, SLOT), WINDOW * samples)
            turn = np.angle(found / self._first.setdefault(sender, found)) if found else np.pi
            self.worst_phase = max(self.worst_phase, abs(turn / (2 * np.pi * TONES[sender])))


def address(name: str, side: str) -> str:
    return f"tcp://127.0.0.1:{22_000 + 2 * NAMES.index(name) + (side == 'rx')}"


def configuration() -> dict[str, object]:
    nodes: dict[str, object] = {
        "north": {"role": "base", "position": [0, 200, 25]},
        "south": {"role": "base", "position": [0, -200, 25]},
        "ue1": {"position": [80, 100, 1.5]},
        "ue2": {"position": [-90, 50, 1.5]},
    }
    for name, radius in (("ue3", 60), ("ue4", 100)):
        circle = {"speed": 20, "azimuth": 90, "azimuth_rate": np.degrees(20 / radius)}
        nodes[name] = {"position": [radius, 0, 1.5], "trajectory": circle}
    static = [{"nodes": ["north", ue], "environment": "free-space"} for ue in STEADY["north"]]
    scenario = {"carrier_frequency": 2.6e9, "environment": "3gpp/uma-nlos", "nodes": nodes}
    radios = {name: {side: address(name, side) for side in ("tx", "rx")} for name in NAMES}
    for name in ("ue3", "ue4"):
        radios[name]["absent"] = "silent"
    return {
        "scenario": scenario | {"links": ["default", *static], "noise": {"snr_db": 40}},
        "sample_rate": RATE,
        "output_level_db": -20,
        "control": "tcp://127.0.0.1:22100",
        "radios": radios,
    }


def megabytes(process: "subprocess.Popen[bytes]") -> float:
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.partition("VmRSS:")[2].split()[0]) / 1000


def soak(minutes: float, reloads: bool, bridge: "subprocess.Popen[bytes]") -> bool:
    rng, events, memory = np.random.default_rng(0), Counter[str](), []
    radios = {name: Radio(name, seed) for seed, name in enumerate(NAMES)}
    until = time.monotonic() + 60 * minutes
    try:
        while time.monotonic() < until:
            before = radios["north"].count
            time.sleep(rng.uniform(1, 3))
            events["stalls"] += radios["north"].count == before > 0
            memory.append(megabytes(bridge))
            if reloads and rng.random() < 0.03:
                with gbsm.Client("tcp://127.0.0.1:22100", 30) as client:
                    client.command("reload")
                events["reloads"] += 1
                continue
            victim = radios[name := str(rng.choice(["south", "ue3", "ue4"]))]
            victim.stopping.set()
            victim.join()
            events.update({"restarts": 1, "bad frames": victim.bad_frames})
            time.sleep(rng.choice([0, 0.05, 0.5]))
            radios[name] = Radio(name, int(rng.integers(2**32)))
    finally:
        for radio in radios.values():
            radio.stopping.set()
    events["bad frames"] += sum(radio.bad_frames for radio in radios.values())
    print(", ".join(f"{count} {name}" for name, count in events.items()))
    for name in STEADY:
        radio = radios[name]
        print(f"{name}: {radio.count} samples, the worst slip {radio.worst_phase:.3f} of a sample")
    fifths = ", ".join(f"{np.median(part):.0f}" for part in np.array_split(memory, 5))
    print(f"The bridge's memory in each fifth of the time: {fifths} MB")
    return not events["stalls"] and all(radios[name].worst_phase < 0.5 for name in STEADY)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("minutes", type=float, nargs="?", default=10)
    parser.add_argument("--reloads", action="store_true", help="reload the bridge now and then")
    arguments = parser.parse_args()
    print(machine())
    with tempfile.TemporaryDirectory() as temporary:
        (path := Path(temporary, "bridge.json")).write_text(json.dumps(configuration()))
        command = [sys.executable, "-m", "gbsm", "bridge", str(path)]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as running:
            try:
                is_sound = soak(arguments.minutes, arguments.reloads, running)
            finally:
                running.send_signal(signal.SIGINT)
    sys.exit(not is_sound)
