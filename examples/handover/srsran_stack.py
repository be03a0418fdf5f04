"""Runs srsRAN 4G's core network, eNB and UE in network namespaces of their own.

The programs keep their stock settings, which are the `*.conf.example` files that they install. Only
the radio, the list of cells and a few keys for a slow machine are set here.
"""

import contextlib
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from gbsm.bridge.sections import RadioConfig

CORE_ADDRESS = "172.16.0.1"  # the core network's, as the UE sees it
PCIS = (1, 6)  # they differ modulo 3, so the cells' reference signals do not overlap
_PROGRAMS = ("srsepc", "srsenb", "srsue", "ip", "ss", "ping", "iperf3")
_SETTINGS = ("epc.conf", "user_db.csv", "enb.conf", "rr.conf", "rb.conf", "sib.conf", "ue.conf")
_PRBS = {1.92e6: 6, 5.76e6: 25, 11.52e6: 50, 23.04e6: 100}

# The UE reports a neighbour that has been 3 dB above its own cell for 160 ms. That is event A3.
_CELL = """{{
  rf_port = {index}; cell_id = {number}; pci = {pci}; tac = 7; dl_earfcn = 3350;
  root_seq_idx = {root}; ho_active = true;
  meas_cell_list = ({neighbours});
  meas_report_desc = ({{
    eventA = 3; a3_offset = 6; hysteresis = 0; time_to_trigger = 160; trigger_quant = "RSRP";
    max_report_cells = 1; report_interv = 120; report_amount = 1;
  }});
  meas_quant_desc = {{ rsrq_config = 8; rsrp_config = 8; }};
}}"""
_STOCK_ENB_ID = 0x19B


class StackError(Exception):
    """The error for a stack that cannot run here, or that did not come up."""


def stock_settings(folder: Path | None = None) -> Path:
    """The folder of srsRAN's example settings. Raises StackError if the stack cannot run here."""
    if missing := [name for name in _PROGRAMS if not shutil.which(name)]:
        raise StackError(f"these programs are not on the PATH: {', '.join(missing)}")
    if os.geteuid():
        raise StackError('network namespaces need root; start this with `sudo env "PATH=$PATH"`')
    try:
        socket.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_SCTP).close()
    except OSError:
        raise StackError(
            "srsRAN needs SCTP, which this kernel lacks; try `modprobe sctp`"
        ) from None
    folder = folder or Path(shutil.which("srsenb") or "").resolve().parents[1] / "share/srsran"
    for name in _SETTINGS:
        if not (folder / f"{name}.example").is_file():
            raise StackError(f"{folder} has no {name}.example; name the folder that has it")
    return folder


class Stack(contextlib.ExitStack):
    """The running programs. Their settings and logs are in `folder`.

    Leaving the `with` block stops them, and removes the namespaces.
    """

    def __init__(self, folder: Path, settings: Path, sample_rate: float) -> None:
        super().__init__()
        self.folder = folder
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        self._settings = settings
        self._sample_rate = sample_rate
        self._core, self._phone = (f"gbsm-{os.getpid()}-{name}" for name in ("core", "ue"))
        self._clock_port = ""

    def start(
        self,
        bridge: Path | None,
        cells: Sequence[RadioConfig],
        ue: RadioConfig,
        ue_flags: Sequence[str] = (),
    ) -> None:
        """Start everything, and wait until the UE has attached. With no bridge there is a wire."""
        for name in (self._core, self._phone):
            subprocess.run(["ip", "netns", "add", name], check=True)
            self.callback(subprocess.run, ["ip", "netns", "delete", name])
            subprocess.run(["ip", "-n", name, "link", "set", "lo", "up"], check=True)
        self._write_settings(len(cells))
        self._clock_port = cells[0].tx[0].rpartition(":")[2]
        if bridge:
            self.run("bridge", [sys.executable, "-m", "gbsm", "bridge", str(bridge.resolve())])
            self._wait_for("bridge", "Ctrl-C stops")
        self.run("epc", ["srsepc", "epc.conf", "--log.filename=epc.log"])
        self._wait_for("epc", "SP-GW Initialized")
        antennas = len(ue.rx)
        enb = [
            f"--enb.n_prb={_PRBS[self._sample_rate]}",
            f"--enb.nof_ports={antennas}",
            f"--enb.tm={3 if antennas > 1 else 1}",
            "--expert.nof_phy_threads=1",
            "--expert.rrc_inactivity_timer=3600000",
        ]
        self.run("enb", ["srsenb", "enb.conf", *enb, *self._radio_flags("enb", cells)])
        phone = [
            f"--rf.nof_antennas={antennas}",
            f"--gw.netns={self._phone}",
            "--phy.nof_phy_threads=1",
            "--general.metrics_period_secs=0.25",
            "--general.metrics_csv_enable=true",
            "--general.metrics_csv_filename=ue.csv",
            "--general.metrics_csv_flush_period_sec=1",
            *ue_flags,
        ]
        self.run("ue", ["srsue", "ue.conf", *phone, *self._radio_flags("ue", [ue])])
        self._wait_for("ue", "Network attach successful")

    def run(self, name: str, command: Sequence[str], on_ue: bool = False) -> None:
        """Start a program beside the core network, or else behind the UE. It writes to NAME.txt."""
        with (self.folder / f"{name}.txt").open("wb") as output:
            self.processes[name] = process = subprocess.Popen(
                ["ip", "netns", "exec", self._phone if on_ue else self._core, *command],
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
            )
        self.callback(process.wait)
        self.callback(process.kill)  # a radio that waits for samples does not stop when asked

    def start_traffic(self, downlink: bool = True) -> None:
        """Fill one direction with a TCP stream, until `stop_traffic`."""
        self.run("server", ["iperf3", "--server", "--forceflush", "--bind", CORE_ADDRESS])
        self._wait_for("server", "listening")
        client = ["iperf3", "--client", CORE_ADDRESS, "--time", "0", "--window", "128K"]
        self.run("client", client + ["--reverse"] * downlink, on_ue=True)

    def stop_traffic(self) -> None:
        for name in ("client", "server"):
            self.processes[name].kill()
            self.processes[name].wait()

    def output(self, name: str) -> str:
        return (self.folder / f"{name}.txt").read_text(errors="replace")

    def channel_time(self) -> float:
        """In seconds, from the bytes that the first cell has sent. This works on a wire too."""
        command = ["ss", "-N", self._core, "-tinH", f"sport = :{self._clock_port}"]
        sent = re.findall(r"bytes_acked:(\d+)", subprocess.check_output(command, text=True))
        return sum(map(int, sent)) / 8 / self._sample_rate

    def bytes_delivered(self, downlink: bool = True) -> int:
        """Those of the IP packets that have come out of the radio link so far."""
        name, device = (self._phone, "tun_srsue") if downlink else (self._core, "srs_spgw_sgi")
        table = subprocess.check_output(["ip", "netns", "exec", name, "cat", "/proc/net/dev"])
        found = re.search(rf"{device}:\s*(\d+)", table.decode())
        return int(found[1]) if found else 0

    def check_running(self) -> None:
        for name in ("bridge", "epc", "enb", "ue"):
            if name in self.processes and self.processes[name].poll() is not None:
                raise StackError(f"the {name} has stopped:\n{self.output(name)[-2000:]}")

    def _wait_for(self, name: str, text: str, seconds: float = 300) -> None:
        deadline = time.monotonic() + seconds
        while text not in self.output(name):
            self.check_running()
            if time.monotonic() > deadline:
                raise StackError(f"the {name} never said '{text}':\n{self.output(name)[-2000:]}")
            time.sleep(0.1)

    def _radio_flags(self, name: str, radios: Sequence[RadioConfig]) -> list[str]:
        """srsRAN numbers the ports of all its cells and antennas in one row."""
        pairs = [pair for radio in radios for pair in zip(radio.tx, radio.rx, strict=True)]
        ports = [f"tx_port{i}={tx},rx_port{i}={rx}" for i, (tx, rx) in enumerate(pairs)]
        arguments = ",".join([*ports, f"base_srate={self._sample_rate:.0f}", f"id={name}"])
        return [
            "--rf.device_name=zmq",
            f"--rf.device_args={arguments}",
            f"--log.filename={name}.log",
        ]

    def _write_settings(self, cells: int) -> None:
        for name in _SETTINGS:
            shutil.copyfile(self._settings / f"{name}.example", self.folder / name)
        if cells == 1:
            return
        neighbours = ", ".join(
            f"{{ eci = {_STOCK_ENB_ID * 256 + index + 1}; dl_earfcn = 3350; pci = {pci}; }}"
            for index, pci in enumerate(PCIS)
        )
        entries = [
            _CELL.format(
                index=index, number=index + 1, pci=pci, root=204 + 64 * index, neighbours=neighbours
            )
            for index, pci in enumerate(PCIS)
        ]
        stock = (self.folder / "rr.conf").read_text()
        start = re.split(r"^cell_list", stock, flags=re.MULTILINE)[0]
        (self.folder / "rr.conf").write_text(
            f"{start}cell_list = ({', '.join(entries)});\nnr_cell_list = ();\n"
        )
