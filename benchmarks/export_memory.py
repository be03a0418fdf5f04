"""The peak memory of `gbsm export`, beside the size of the file that it writes."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from common import machine

EXPORTS = [
    ("paths", "urban-drive --duration 20"),
    ("response", "urban-drive --duration 4 --bandwidth 20e6 --points 256"),
    ("response", "urban-drive --duration 4 --bandwidth 20e6 --points 2048"),
    (
        "taps of drops",
        "campus --drops 300 --max-distance 250 --duration 0.004 --sample-rate 7.68e6",
    ),
]


def measure(arguments: str, path: Path) -> tuple[float, float, float]:
    """The file's size and the largest process's resident peak in MB, and all CPU seconds."""
    command = [sys.executable, "-m", "gbsm", "export", "-o", str(path), *arguments.split()]
    _, status, usage = os.wait4(subprocess.Popen(command).pid, 0)
    if status:
        raise SystemExit(f"failed: {arguments}")
    size = path.stat().st_size
    path.unlink()
    return size / 1e6, usage.ru_maxrss * 1024 / 1e6, usage.ru_utime + usage.ru_stime


def main() -> None:
    print(machine())
    print(f"{'':20}{'File (MB)':>10}{'Peak (MB)':>11}{'CPU (s)':>9}")
    with tempfile.TemporaryDirectory() as folder:
        for name, arguments in [("one instant", "urban-drive --duration 0.001"), *EXPORTS]:
            for suffix in (".npz", ".mat"):
                size, peak, seconds = measure(arguments, Path(folder, f"export{suffix}"))
                print(
                    f"{name + ', ' + suffix:20}{size:10.0f}{peak:11.0f}{seconds:9.1f}", flush=True
                )


if __name__ == "__main__":
    main()
