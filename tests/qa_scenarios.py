"""Run by scripts/check-installs against an installed copy. It applies each shipped scenario."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import gbsm

SAMPLES = 20_000


def check(name, folder):
    scenario = gbsm.load_scenario(name)
    sender, receiver = next(iter(scenario.directions))
    inputs, outputs = (scenario.terminals[each].array.num_ports for each in (sender, receiver))
    np.ones(SAMPLES * inputs, np.complex64).tofile(folder / "in.cf32")
    files = ["in.cf32", "out.cf32"]
    if scenario.nodes:
        files = ["--in", f"{sender}=in.cf32", "--out", f"{receiver}=out.cf32"]
    program = Path(sys.executable).with_name("gbsm")
    for words in ["check", name], ["apply", name, *files, "--sample-rate", "1e6"]:
        subprocess.run([program, *words], cwd=folder, check=True, stdout=subprocess.DEVNULL)
    received = np.fromfile(folder / "out.cf32", np.complex64)
    assert len(received) == SAMPLES * outputs and np.isfinite(received).all() and received.any()


if __name__ == "__main__":
    assert Path(gbsm.__file__).is_relative_to(sys.prefix), "this is not an installed copy"
    names = gbsm.shipped_scenarios()
    assert "traced-street" in names  # the one that needs a data file
    for name in names:
        with tempfile.TemporaryDirectory() as folder:
            check(name, Path(folder))
    print(f"All {len(names)} shipped scenarios run")
