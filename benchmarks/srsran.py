"""A real srsRAN 4G stack through the bridge: throughput, SNR and speed. It needs root.

    sudo env "PATH=$PATH" .venv/bin/python benchmarks/srsran.py throughput|snr|speed

The stack has its stock gains. examples/handover/run.py says what it needs.
"""

import contextlib
import csv
import json
import os
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from common import machine

from gbsm.bridge.sections import RadioConfig

sys.path.append(str(Path(__file__).parents[1] / "examples/handover"))
from srsran_stack import Stack, StackError, stock_settings

SECONDS = 5.0  # of channel time, for each figure


def scenario(km_per_hour: float | None, antennas: int = 1) -> dict[str, Any]:
    """An urban macro cell with no line of sight, or with no speed free space."""
    array = {"elements": antennas, "spacing": 4}
    return {
        "carrier_frequency": 2.68e9,
        "environment": "3gpp/uma-nlos" if km_per_hour else "free-space",
        "tx": {"position": [0, 0, 25], "array": array},
        "rx": {
            "position": [200, 0, 1.5],
            "velocity": [0, (km_per_hour or 0) / 3.6, 0],
            "array": {"elements": antennas},
        },
    }


@contextlib.contextmanager
def attached(
    keys: dict[str, Any] | None, antennas: int = 1, rate: float = 5.76e6, flags: Sequence[str] = ()
) -> Iterator[Stack]:
    """One cell and one UE, through a bridge with these keys or else on a wire."""

    def ports(first: int) -> tuple[str, ...]:
        return tuple(f"tcp://127.0.0.1:{first + 10 * index}" for index in range(antennas))

    cell = RadioConfig(tx=ports(2000), rx=ports(2001))
    ue = (
        RadioConfig(tx=ports(2101), rx=ports(2100)) if keys else RadioConfig(tx=cell.rx, rx=cell.tx)
    )
    with tempfile.TemporaryDirectory() as name, Stack(Path(name), stock_settings(), rate) as stack:
        path = Path(name, "bridge.json")
        config = {
            "sample_rate": rate,
            "uplink_frequency": 2.56e9,
            "output_level_db": -20,
            "base": {"tx": cell.tx, "rx": cell.rx},
            "ues": [{"name": "ue", "tx": ue.tx, "rx": ue.rx}],
        }
        path.write_text(json.dumps(config | (keys or {})))
        stack.start(path if keys else None, [cell], ue, flags)
        yield stack


def wait(stack: Stack, seconds: float) -> None:
    until = stack.channel_time() + seconds
    while stack.channel_time() < until:
        stack.check_running()
        time.sleep(0.5)


def megabits(stack: Stack, downlink: bool) -> float:
    stack.start_traffic(downlink)
    wait(stack, 0.5)
    start, before = stack.channel_time(), stack.bytes_delivered(downlink)
    wait(stack, SECONDS)
    result = (stack.bytes_delivered(downlink) - before) * 8e-6 / (stack.channel_time() - start)
    stack.stop_traffic()
    return result


def throughput() -> None:
    """TCP, in Mb/s of channel time, with 25 resource blocks and no noise."""
    for antennas in (1, 2):
        channels = {"wire": None} | {
            f"{speed} km/h": {"scenario": scenario(speed, antennas)} for speed in (3, 30, 60, 120)
        }
        for name, keys in channels.items():
            try:
                with attached(keys, antennas) as stack:
                    result = f"{megabits(stack, True):.1f} down, {megabits(stack, False):.1f} up"
            except StackError as error:
                result = str(error).splitlines()[0]
            print(f"{antennas}x{antennas}, {name}: {result}", flush=True)


def snr() -> None:
    """The SNR that srsUE reports in free space, with an idle cell and with a full one."""

    def reported(stack: Stack) -> float:
        wait(stack, 2.5)
        lines = (stack.folder / "ue.csv").read_text().split("\n")[:-1]
        rows = list(csv.DictReader(lines, delimiter=";"))[-4:]
        return statistics.median(float(row["dl_snr"]) for row in rows)

    for rate, antennas, asked in (
        (1.92e6, 1, 10),
        (5.76e6, 1, 10),
        (5.76e6, 1, 20),
        (5.76e6, 2, 10),
        (23.04e6, 1, 10),
    ):
        keys = {"scenario": scenario(None, antennas) | {"noise": {"snr_db": asked}}}
        flags = ["--rf.time_adv_nsamples=30"] * (rate == 1.92e6)
        with attached(keys, antennas, rate, flags) as stack:
            idle = reported(stack)
            stack.start_traffic()
            print(
                f"{rate / 1e6:g} MS/s, {antennas} antenna(s), {asked} dB asked: "
                f"{idle:.0f} dB idle, {reported(stack):.0f} dB loaded",
                flush=True,
            )


def processor_seconds(stack: Stack) -> dict[str, float]:
    ticks = {
        name: Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
        for name, process in stack.processes.items()
        if name in ("bridge", "enb", "ue")
    }
    return {name: sum(map(int, each)) / os.sysconf("SC_CLK_TCK") for name, each in ticks.items()}


def speed() -> None:
    """Channel time over the clock's time, and each program's processor time over channel time."""
    for rate in (5.76e6, 23.04e6):
        for name, keys in {"wire": None, "bridge": {"scenario": scenario(30)}}.items():
            with attached(keys, rate=rate) as stack:
                for load in ("idle", "loaded"):
                    if load == "loaded":
                        stack.start_traffic()
                    start, began = stack.channel_time(), time.monotonic()
                    before = processor_seconds(stack)
                    wait(stack, SECONDS)
                    passed = stack.channel_time() - start
                    costs = ", ".join(
                        f"{program} {(now - before[program]) / passed:.2f}"
                        for program, now in processor_seconds(stack).items()
                    )
                    ratio = passed / (time.monotonic() - began)
                    print(f"{rate / 1e6:g} MS/s, {name}, {load}: {ratio:.2f}; {costs}", flush=True)


if __name__ == "__main__":
    tables = {each.__name__: each for each in (throughput, snr, speed)}
    if len(sys.argv) != 2 or sys.argv[1] not in tables:
        sys.exit(__doc__)
    print(f"{machine()}\n{tables[sys.argv[1]].__doc__}\n")
    tables[sys.argv[1]]()
