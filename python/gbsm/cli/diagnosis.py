"""The checks that `gbsm doctor` makes."""

import importlib.util
import sys
from collections.abc import Iterator
from pathlib import Path

from gbsm.cli import installation
from gbsm.cli.installation import Finding, Probe
from gbsm.common.extras import EXTRAS
from gbsm.engine.native_engine import instruction_sets, why_unavailable
from gbsm.tracer.environment import tracer_python
from gbsm.tracer.process import TracerError, try_tracer

_SIGNS_OF_WRONG_NUMPY = ("numpy", "_array_api", "multiarray")


def examine() -> Iterator[Finding]:
    yield _engine()
    python = installation.companion_python()
    here = installation.probe(sys.executable)
    companion = here if python == sys.executable else installation.probe(python)
    yield _gnuradio(here, python, companion)
    # If GNU Radio fails in both Pythons, it has just been reported.
    if "gnuradio" in here or "gnuradio" in companion:
        fault = installation.fault_of(python, companion)
        yield fault or Finding(f"GRC's Python, {python}, imports the blocks")
    if "block_paths" in companion:
        yield _block_tree(companion["block_paths"])
    yield from _extras()
    yield examine_tracer()


def _engine() -> Finding:
    if reason := why_unavailable():
        return Finding(
            f"No native (C++) engine: {reason}", "Install g++ and python3-dev, then gr-gbsm again"
        )
    return Finding(f"The native (C++) engine runs, with {instruction_sets()[0]} instructions")


def _gnuradio(here: Probe, python: str, companion: Probe) -> Finding:
    """Whether GNU Radio loads in this Python. `python` is GRC's, and `companion` its probe."""
    if "gnuradio" in here:
        return Finding(
            f"GNU Radio {here['gnuradio']} and NumPy {here['numpy']} load in {sys.executable}"
        )
    if "numpy" in here and any(sign in here["error"].lower() for sign in _SIGNS_OF_WRONG_NUMPY):
        if "gnuradio" in companion:
            cure = f"install numpy=={companion['numpy']}`"
        else:
            cure = "uninstall numpy`, which leaves the system's own"
        return Finding(
            f"NumPy {here['numpy']} is not the one that GNU Radio was built for ({here['error']})",
            f"Run `{sys.executable} -m pip {cure}",
        )
    is_absent = here.get("missing") in ("gnuradio", "gnuradio.gr")
    if is_absent and "gnuradio" in companion:
        return Finding(
            f"Wrong interpreter: GNU Radio is installed for {python}, not for {sys.executable}",
            "Install gr-gbsm in an environment made by "
            f"`{python} -m venv --system-site-packages FOLDER`",
        )
    if is_absent:  # GRC's Python may have one that is broken
        fault = installation.fault_of(python, companion)
    else:
        fault = installation.fault_of(sys.executable, here)
    assert fault is not None
    return fault


def _block_tree(folders: list[str]) -> Finding:
    """Whether GRC finds this release's definitions. Of two with one name, it takes the later."""
    visible = {
        path.name: path for folder in folders for path in Path(folder).rglob("gbsm_*.block.yml")
    }
    definitions = installation.block_definitions()
    remedy = "Run `gbsm install-blocks`, and restart GRC"
    if not all(each.name in visible for each in definitions):
        return Finding("The blocks are not in GRC's tree", remedy)
    for each in definitions:
        if visible[each.name].read_bytes() != each.read_bytes():
            return Finding(
                f"GRC shows the blocks of another release, from {visible[each.name].parent}",
                f"{remedy}. If they stay, uninstall that release",
            )
    return Finding("The blocks are in GRC's tree")


def _extras() -> Iterator[Finding]:
    for name, extra in EXTRAS.items():
        if not importlib.util.find_spec(extra.module):
            yield Finding(f"The optional extra [{name}] is left out; `{extra.command}` adds it")


def examine_tracer() -> Finding:
    python = tracer_python()
    if python is None:
        return Finding(
            "No ray tracer, which only `gbsm trace` needs; `gbsm install-tracer` adds it"
        )
    try:
        return Finding(f"Sionna RT {try_tracer()} traces, in {python}")
    except TracerError as error:
        return Finding(error.cause, error.remedy or "Run `gbsm install-tracer`")
