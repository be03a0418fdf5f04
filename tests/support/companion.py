"""GNU Radio Companion in a clean home: fixtures that compile and load the examples."""

import importlib.util
import os
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from support import ROOT

EXAMPLES = sorted((ROOT / "examples").glob("*.grc"))
GBSM = [sys.executable, "-m", "gbsm"]
BASE_PYTHON = Path(sys.base_prefix, "bin/python3")  # the one that GNU Radio was built for


def in_home(home, *command):
    """As a user whose PATH has GNU Radio's own tools, and not this environment."""
    environment = {"HOME": str(home), "PATH": f"{BASE_PYTHON.parent}:/usr/bin:/bin"} | {
        name: os.environ[name] for name in ("QT_QPA_PLATFORM", "GR_CONF_LOG_LOG_LEVEL")
    }
    return subprocess.run(
        command,
        env=environment,
        cwd=home / "elsewhere",
        capture_output=True,
        text=True,
        check=False,
    )


def new_home(path):
    (path / "elsewhere").mkdir()
    return path


@pytest.fixture(scope="session")
def home(tmp_path_factory):
    """A clean home with the blocks installed, and every example compiled."""
    home = new_home(tmp_path_factory.mktemp("home"))
    assert in_home(home, *GBSM, "install-blocks").returncode == 0
    first = yaml.safe_load(EXAMPLES[0].read_text())
    first["options"]["parameters"] |= {
        "id": "cell_and_text",
        "generate_options": "no_gui",
        "run_options": "run",
    }
    text = 'it\'s "quoted" ${1} %s'
    first["blocks"] = [
        {"name": name, "id": kind, "parameters": parameters, "states": {"state": "enabled"}}
        for name, kind, parameters in [
            ("samp_rate", "variable", {"value": "1e6"}),
            ("source", "blocks_null_source", {"num_outputs": "2"}),
            ("cell", "gbsm_cell", {"log": text}),
            ("sink", "blocks_null_sink", {"num_inputs": "4"}),
        ]
    ]
    first["connections"] = [["source", str(i), "cell", str(i)] for i in range(2)] + [
        ["cell", str(i), "sink", str(i)] for i in range(4)
    ]
    (home / "cell.grc").write_text(yaml.dump(first))
    stored = ROOT / "tests/stored/flowgraph-1.grc"
    compiled = in_home(home, "grcc", "-o", home, *EXAMPLES, home / "cell.grc", stored)
    assert compiled.returncode == 0, compiled.stdout + compiled.stderr
    return home


@pytest.fixture(scope="session")
def application():
    from PyQt5 import QtWidgets

    return QtWidgets.QApplication.instance() or QtWidgets.QApplication([])


@pytest.fixture
def load(home, tmp_path, monkeypatch):
    """A compiled example's module. Its fixed control port becomes any free one."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(home)  # for embedded Python blocks
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))

    def module(name):
        source = (home / f"{name}.py").read_text().replace(":5555", ":*").replace(":5556", ":*")
        (tmp_path / f"{name}.py").write_text(source)
        spec = importlib.util.spec_from_file_location(name, tmp_path / f"{name}.py")
        spec.loader.exec_module(loaded := importlib.util.module_from_spec(spec))
        return loaded

    return module
