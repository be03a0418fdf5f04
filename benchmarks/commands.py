"""How long each command holds up a stream: python benchmarks/commands.py

One thread filters in calls of a millisecond of channel time, as a live radio would have it. A
command arrives on the control port. The figure is the longest that
one call then takes, from the command's arrival until 30 ms after it has acted, as the median of
some trials. It counts the work of applying the command, and waits for the lock and for the
interpreter. Time that the system gave to other processes is left out.
"""

import json
import statistics
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import zmq
from common import machine, noise, workload

import gbsm
from gbsm.common import limits
from gbsm.control import requests

RATE = 1.92e6
CALL = 1920  # samples
WAIT = 2e-4  # s
TRIALS = 5
ORIGIN = [48.0, 11.0, 500.0]


def waypoints(count: int) -> list[dict[str, Any]]:
    """A bend at 20 m/s, with a fix every second."""
    times = np.arange(1.0, count + 1)
    points = np.column_stack([200 + 300 * np.sin(times / 90), 20 * times, 1.5 + 0 * times])
    return [{"time": t, "position": p} for t, p in zip(times, points.round(2), strict=True)]


def places(count: int) -> list[dict[str, Any]]:
    return [
        {"time": t, "position": {"latitude": 48 + 1.8e-4 * t, "longitude": 11.003, "height": 1.5}}
        for t in range(1, count + 1)
    ]


def commands() -> Iterator[tuple[str, dict[str, Any]]]:
    def of_rx(name: str, **keys: Any) -> dict[str, Any]:
        return {"cmd": name, "node": "rx", **keys}

    yield "get_state", {"cmd": "get_state"}
    yield "set_gain", {"cmd": "set_gain", "gain_db": -3}
    yield "set_snr", {"cmd": "set_snr", "snr_db": 20, "input_power": "auto"}
    yield "set_noise", {"cmd": "set_noise", "noise": {"snr_db": 20, "input_power": 0.005}}
    yield "set_blockage", {"cmd": "set_blockage", "loss_db": 3}
    yield "set_mix", {"cmd": "set_mix", "mix": 0.5}
    yield "set_velocity", of_rx("set_velocity", velocity=[5, 20, 0])
    yield "set_trajectory", of_rx("set_trajectory", acceleration=1, azimuth_rate=5)
    yield "set_speed", of_rx("set_speed", speed=20)
    yield "set_heading", of_rx("set_heading", heading=20)
    yield "set_orientation", of_rx("set_orientation", orientation={"azimuth": 20})
    yield "set_beams", of_rx("set_beams", beams=[{"azimuth": 20}, {"azimuth": -20}])
    yield "report_position", of_rx("report_position", position=[200, 3, 1.5])
    yield "set_position", of_rx("set_position", position=[300, 0, 1.5])
    for count in (1, 1000, 15_000):
        yield f"follow_waypoints, {count}", of_rx("follow_waypoints", waypoints=waypoints(count))
    yield "follow_waypoints, 1000 places", of_rx("follow_waypoints", waypoints=places(1000))

    plain = workload(2, 2)
    routed = plain | {"rx": {"waypoints": waypoints(15_000), "array": {"elements": 2}}}
    yield "load_scenario", {"cmd": "load_scenario", "scenario": plain}
    yield "load_scenario, 15000 waypoints", {"cmd": "load_scenario", "scenario": routed}
    yield "load_scenario, EVA70", {"cmd": "load_scenario", "scenario": "EVA70"}

    report = of_rx("report_position", position=[200, 3, 1.5])
    spread = [report | {"at": 1e3 + index} for index in range(limits.BATCH)]
    yield "batch of 1000 for later", {"cmd": "batch", "commands": spread}
    for command in (
        {"cmd": "set_gain", "gain_db": -3},
        of_rx("set_velocity", velocity=[5, 20, 0]),
        report,
        of_rx("set_position", position=[300, 0, 1.5]),
        of_rx("follow_waypoints", waypoints=waypoints(5)),
    ):
        yield f"batch of 10 {command['cmd']}", {"cmd": "batch", "commands": [command] * 10}


def waited_for_a_core(threads: Sequence[int]) -> float:
    """Seconds so far, for all of these threads together."""
    files = (Path(f"/proc/self/task/{thread}/schedstat") for thread in threads)
    return sum(int(file.read_text().split()[1]) for file in files) / 1e9


def longest_call(request: bytes, seed: int, log: Path) -> float:
    channel = gbsm.Channel(workload(2, 2, origin=ORIGIN), RATE, seed, log=log)
    x = noise(2, CALL)
    with gbsm.Server(channel.command, "tcp://127.0.0.1:*") as server, zmq.Context() as context:
        threads = [each.native_id or 0 for each in threading.enumerate()]
        socket = context.socket(zmq.REQ)
        socket.connect(server.control)
        for _ in range(51):
            channel.process(x)
        socket.send(request)
        longest, calls_after = 0.0, 0
        while calls_after < 35:
            waited = waited_for_a_core(threads)
            began, used = time.perf_counter(), time.thread_time()
            time.sleep(WAIT)  # as if for samples; getting the interpreter back afterwards counts
            channel.process(x)
            took, used = time.perf_counter() - began - WAIT, time.thread_time() - used
            longest = max(longest, used, took - (waited_for_a_core(threads) - waited))
            calls_after += bool(calls_after or socket.poll(0))
        reply = json.loads(socket.recv())
        socket.close()
    if not reply["ok"]:
        sys.exit(reply["error"])
    return longest


def main() -> None:
    print(machine())
    print("| Command | Longest call, ms |\n|---|---|")
    encoded = ((name, requests.encode(request).encode()) for name, request in commands())
    for name, request in encoded:
        if any(word in name for word in sys.argv[1:] or [""]):
            with tempfile.TemporaryDirectory() as folder:
                trials = [
                    longest_call(request, seed, Path(folder, "log")) for seed in range(TRIALS)
                ]
            print(f"| {name} | {1e3 * statistics.median(trials):.1f} |", flush=True)


if __name__ == "__main__":
    main()
