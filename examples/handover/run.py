"""Drives a car from one srsRAN 4G cell into the next, and plots the handover.

    sudo env "PATH=$PATH" .venv/bin/python examples/handover/run.py

It needs srsepc, srsenb and srsue with ZMQ on the PATH, and iproute2, ping and iperf3. Nothing tells
the stack to hand over: the UE measures the two cells through the bridge, and reports them.
"""

import argparse
import csv
import re
import signal
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from srsran_stack import CORE_ADDRESS, PCIS, Stack, StackError, stock_settings

from gbsm.bridge.config import load_config

_STALL = 30.0  # s without samples, after which the stack is taken to hang


@dataclass
class Drive:
    """What was seen during the drive. Each list has the wall clock's time first."""

    progress: list[tuple[float, float, int]] = field(default_factory=list)  # channel time, bytes
    reports: list[tuple[float, dict[str, str]]] = field(default_factory=list)  # the UE's metrics
    pings: list[tuple[float, int]] = field(default_factory=list)  # each reply, with its number

    def channel_times(self, wall_times: list[float]) -> np.ndarray:
        wall, channel, _ = np.transpose(self.progress)
        return np.interp(wall_times, wall, channel, left=np.nan)


def drive(stack: Stack, seconds: float) -> Drive:
    """Ping and download until that channel time."""
    stack.run("ping", ["ping", "-D", "-i", "0.2", CORE_ADDRESS], on_ue=True)
    stack.start_traffic()
    seen, now, moved_at = Drive(), 0.0, time.time()
    while now < seconds:
        time.sleep(0.25)
        stack.check_running()
        before, now = now, stack.channel_time()
        if now > before:
            moved_at = time.time()
        elif time.time() > moved_at + _STALL:
            raise StackError(f"the samples have stopped:\n{stack.output('bridge')[-2000:]}")
        seen.progress.append((time.time(), now, stack.bytes_delivered()))
        # The UE writes its reports in batches, and the last of a batch has just been made.
        lines = (stack.folder / "ue.csv").read_text().split("\n")[:-1]
        rows = list(csv.DictReader(lines, delimiter=";"))[len(seen.reports) :]
        for row in rows:
            age = (float(rows[-1]["time"]) - float(row["time"])) / 1000
            seen.reports.append((time.time() - age, row))
        print(f"\rchannel time {now:.1f} s of {seconds:g}", end="", flush=True)
    print()
    replies = re.findall(r"\[([\d.]+)\] \d+ bytes .* icmp_seq=(\d+)", stack.output("ping"))
    seen.pings = [(float(at), int(number)) for at, number in replies]
    return seen


def plot(seen: Drive, names: list[str], path: Path) -> None:
    figure = Figure(figsize=(8, 6), layout="constrained")
    rsrp, serving, rate = figure.subplots(3, sharex=True, height_ratios=[3, 1, 2])
    times = seen.channel_times([at for at, _ in seen.reports])
    rows = [row for _, row in seen.reports]
    for name, pci in zip(names, PCIS, strict=True):
        levels = [
            {r["pci_neigh"]: r["rsrp_neigh"], r["pci"]: r["rsrp"]}.get(str(pci)) for r in rows
        ]
        rsrp.plot(
            times, [float(each or "nan") or np.nan for each in levels], ".-", ms=3, label=name
        )
    rsrp.set(ylabel="RSRP at srsUE (dBm)", title="A handover by the geometry alone")
    rsrp.legend()

    numbers = {str(pci): index for index, pci in enumerate(PCIS)}
    serving.step(times, [numbers.get(row["pci"], np.nan) for row in rows], "k", where="post")
    serving.set(ylabel="Serving cell", yticks=[0, 1], yticklabels=names, ylim=(-0.3, 1.3))

    _, channel, delivered = np.transpose(seen.progress)
    edges = np.arange(channel[0], channel[-1], 0.5)
    megabits = np.diff(np.interp(edges, channel, delivered)) * 8e-6 / 0.5
    rate.stairs(megabits, edges, baseline=None, color="C2", label="TCP download")
    replies = seen.channel_times([at for at, _ in seen.pings])
    rate.plot(replies, np.full(len(replies), -0.7), "k|", ms=5, label="ping replies")
    rate.set(
        xlabel="Channel time (s)", ylabel="Throughput (Mb/s)", ylim=(-1.5, 1.3 * megabits.max() + 1)
    )
    rate.legend(ncol=2, loc="upper center")
    for axes in (rsrp, serving, rate):
        axes.grid(alpha=0.3)
    figure.savefig(path, dpi=100)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--bridge", type=Path, default=Path(__file__).with_name("bridge.yaml"))
    parser.add_argument("--seconds", type=float, default=36, help="of channel time")
    parser.add_argument("--output", type=Path, default=Path("handover.png"))
    parser.add_argument("--settings", type=Path, help="the folder of enb.conf.example and the rest")
    arguments = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the stack is taken down

    config = load_config(arguments.bridge)
    cells = {name: radio for name, radio in config.all_radios.items() if config.is_base(name)}
    ues = [radio for name, radio in config.all_radios.items() if name not in cells]
    if (len(cells), len(ues)) != (2, 1):
        raise StackError(f"{arguments.bridge} must have two base stations and one UE")
    settings = stock_settings(arguments.settings)
    folder = Path(tempfile.mkdtemp(prefix="handover-"))
    print(f"The settings and logs are in {folder}.")
    with Stack(folder, settings, config.sample_rate) as stack:
        stack.start(arguments.bridge, list(cells.values()), ues[0])
        seen = drive(stack, arguments.seconds)
        said = stack.output("ue")
    plot(seen, list(cells), arguments.output)
    handovers, numbers = said.count("HO successful"), {number for _, number in seen.pings}
    print(
        f"{handovers} handover(s) and {said.count('Radio-Link Failure')} radio link failure(s). "
        f"{len(numbers)} of {max(numbers, default=0)} pings were answered. "
        f"The plot is {arguments.output}."
    )
    return 0 if handovers else 1


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (StackError, ValueError) as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit(130)
