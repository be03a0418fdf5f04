"""`doctor`, `install-blocks` and the extras, with stand-ins for GNU Radio's several releases."""

import ast
import re
import shlex
import subprocess
import sys

import numpy as np
import pytest

from gbsm.cli import diagnosis, installation
from gbsm.common.extras import EXTRAS
from support import ROOT

GR = """
version = lambda: "3.x"
prefix = lambda: "/prefix"
prefs = lambda: None
"""
# The two shapes of GRC's Config. Each lists only the folders that exist.
CONFIG_3_10 = """
import os
class Config:
    hier_block_lib_dir = os.path.expanduser("~/.grc_gnuradio")
    def __init__(self, version, version_parts=None, name=None, prefs=None): pass
    block_paths = [each for each in [hier_block_lib_dir] if os.path.exists(each)]
"""
CONFIG_MAIN = """
from ..paths import get_state_directory
class Config:
    def __init__(self, version, install_prefix, version_parts=None, name=None, prefs=None): pass
    block_paths = [get_state_directory()]
"""
PATHS = """
import os
def get_state_directory():
    os.makedirs(folder := os.path.expanduser("~/.local/state/gnuradio"), exist_ok=True)
    return folder
"""
WORKING = {"gr.py": GR, "grc/core/Config.py": CONFIG_3_10, "gbsm.py": ""}
# Classes that cannot be subscripted in NumPy 1.21 or pyzmq 22.
GENERIC_ONLY_LATER = {"zmq.Socket"} | {
    f"np.{name}" for name in ("dtype", "ndarray", "floating", "integer", "complexfloating")
}


@pytest.fixture
def radio(tmp_path, monkeypatch):
    """Makes a package `gnuradio` of these files the one that the probe finds."""
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))
    for name in ("XDG_DATA_HOME", "GBSM_SIONNA_PYTHON", "PYTHONUSERBASE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(installation, "companion_python", lambda: sys.executable)

    def make(files):
        for name, text in (files | {"__init__.py": ""}).items():
            path = tmp_path / "site/gnuradio" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)

    return make


@pytest.mark.parametrize(
    ("files", "folder"),
    [
        ({}, ".grc_gnuradio"),
        ({"grc/core/Config.py": CONFIG_MAIN, "grc/paths.py": PATHS}, ".local/state/gnuradio"),
    ],
    ids=["3.10", "main"],
)
def test_the_blocks_go_where_each_release_of_grc_looks(cli, radio, tmp_path, files, folder):
    radio(WORKING | files)
    assert cli("install-blocks")[0] == 0 and cli("doctor")[0] == 0
    (tmp_path / folder / "gbsm_channel.block.yml").write_text("id: gbsm_channel")
    assert f"another release, from {tmp_path / folder}" in cli("doctor")[1]


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({}, "No GNU Radio is installed"),
        ({"gr.py": "raise ImportError('libvolk.so')"}, "does not load in .*libvolk.so"),
        ({"gr.py": "import os; os._exit(9)"}, "could not be asked .*status 9"),
        ({"gr.py": GR}, "installed without GNU Radio Companion"),
        (
            WORKING | {"grc/core/Config.py": "import lacking"},
            "GRC 3.x is installed, but .*'lacking'.*GRC_BLOCKS_PATH=",
        ),
        (
            WORKING | {"gbsm.py": "raise ModuleNotFoundError(name='scipy')"},
            "lacks the package scipy.*apt install python3-scipy",
        ),
    ],
)
def test_both_commands_name_what_really_failed(cli, radio, files, words):
    radio(files)
    status, out, _ = cli("doctor")
    assert status == 1 and re.search(words, out, re.DOTALL)
    status, _, err = cli("install-blocks")
    assert status == 2 and re.search(words, err)


@pytest.mark.parametrize(
    ("here", "fault", "cure"),
    [
        ({"numpy": "2.1.0", "error": "multiarray failed to import"}, "NumPy 2.1", "numpy==1.24.2"),
        (
            {"numpy": "2.1.0", "error": "No module named 'gnuradio.gr'", "missing": "gnuradio.gr"},
            "Wrong interpreter",
            "/other/python3 -m venv --system-site-packages",
        ),
    ],
)
def test_doctor_compares_this_python_with_grcs(monkeypatch, here, fault, cure):
    probes = {sys.executable: here, "/other/python3": {"gnuradio": "3.10", "numpy": "1.24.2"}}
    monkeypatch.setattr(installation, "companion_python", lambda: "/other/python3")
    monkeypatch.setattr(installation, "probe", probes.get)
    monkeypatch.setattr(diagnosis, "why_unavailable", lambda: "no compiler")
    findings = diagnosis.examine()
    engine, radio = next(findings), next(findings)
    assert "no compiler" in engine.text and "g++" in engine.remedy
    assert fault in radio.text and cure in radio.remedy


@pytest.mark.parametrize("line", ["#!/opt/python3.12", "#! /opt/python3.12 -sP"])
def test_grcs_python_is_read_from_its_script(tmp_path, monkeypatch, line):
    (tmp_path / "grcc").write_text(f"{line}\n")
    (tmp_path / "grcc").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert installation.companion_python() == "/opt/python3.12"


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("plot", "report EVA70 -o page.html"),
        ("plot", "validate -o pages --quick"),
        ("dask", "export EVA70 -o drops.npz --drops 2 --scheduler tcp://127.0.0.1:0"),
        ("hdf5", "import-site city.h5 -o site.npz"),
    ],
)
def test_a_job_names_the_extra_that_it_needs(cli, tmp_path, monkeypatch, name, line):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "city.h5").write_bytes(b"\x89HDF\r\n\x1a\n" + bytes(100))
    monkeypatch.setitem(sys.modules, EXTRAS[name].module, None)
    monkeypatch.setattr(sys, "prefix", "/an/environment")
    status, _, err = cli(*line.split())
    assert status == 2 and f"gr-gbsm[{name}]" in err
    python, *command, requirement, numpy = shlex.split(err.split("`")[1])
    assert (python, command) == (sys.executable, ["-m", "pip", "install"])
    assert numpy == f"numpy=={np.__version__}"
    assert f'{name} = ["{requirement}"]' in (ROOT / "pyproject.toml").read_text()
    assert [path.name for path in tmp_path.iterdir()] == ["city.h5"]


def test_the_command_line_imports_no_extra():
    modules = {extra.module for extra in EXTRAS.values()}
    code = f"import sys, gbsm.cli; assert not {modules} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_source_avoids_what_only_newer_systems_can_run():
    """Neither ruff nor mypy sees these, and `scripts/check-installs oldest` is too slow for CI."""
    found = []
    for path in [*(ROOT / "python").rglob("*.py"), *(ROOT / "gr-gbsm").rglob("*.py")]:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.FormattedValue) and node.format_spec:
                is_new = "z" in ast.unparse(node.format_spec.values[0])  # Python 3.11
            elif isinstance(node, ast.Subscript) and isinstance(node.value, ast.Attribute):
                is_new = ast.unparse(node.value) in GENERIC_ONLY_LATER
            else:
                continue
            if is_new:
                found.append(f"{path.relative_to(ROOT)}:{node.lineno}")
    assert found == []
