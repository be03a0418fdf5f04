"""The Python environment that holds Sionna RT, apart from GNU Radio's older NumPy."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

REQUIREMENT = "sionna-rt>=2.2,<2.3"
PYTHON_VARIABLE = "GBSM_SIONNA_PYTHON"


def own_folder() -> Path:
    """Where `gbsm install-tracer` makes the environment."""
    data = os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share"
    return Path(data).absolute() / "gbsm/sionna-rt"


def tracer_python() -> str | None:
    """The interpreter that is meant to have Sionna RT, or None if there is none."""
    if named := os.environ.get(PYTHON_VARIABLE):
        return named
    return str(own_folder() / "bin/python") if own_folder().exists() else None


def install() -> Path:
    """Make the environment anew, and let pip install Sionna RT there. pip shows its progress."""
    folder = own_folder()
    make = [sys.executable, "-m", "venv", "--clear", str(folder)]
    fill = [str(folder / "bin/python"), "-I", "-m", "pip", "install", REQUIREMENT]
    try:
        if subprocess.run(make, check=False).returncode:
            raise ValueError(
                "no environment could be made; on Debian and Ubuntu that needs the package "
                "python3-venv"
            )
        if subprocess.run(fill, check=False).returncode:
            raise ValueError(f"pip could not install {REQUIREMENT}; its own message is above")
    except BaseException:
        remove()  # half of an environment would look like a broken one
        raise
    return folder


def remove() -> bool:
    """Delete the environment, and say whether there was one."""
    existed = own_folder().exists()
    if existed:
        shutil.rmtree(own_folder())
    return existed
