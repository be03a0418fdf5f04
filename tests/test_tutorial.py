"""The tutorial's programs, run as they are written."""

import re
import shlex

import matplotlib
import numpy as np
import pytest

from support import ROOT

pytestmark = [pytest.mark.gnuradio, pytest.mark.xdist_group("companion")]

TEXT = (ROOT / "docs/tutorial.md").read_text()
FLOWGRAPH, BER_CURVE, STEERING = re.findall(r"```python\n(.*?)```", TEXT, re.DOTALL)


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a program in an empty folder, and gives its variables."""
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")

    def variables(code):
        exec(code, found := {})
        return found

    return variables


def test_the_flowgraph_prints_what_the_text_says(run, capsys):
    run(FLOWGRAPH)
    assert f"`{capsys.readouterr().out.strip()}`" in TEXT


def test_the_ber_curve_lies_on_theory(run, tmp_path, caplog):
    found = run(BER_CURVE)
    # Two seconds hold several hundred independent fades, so the rates stray by some per cent.
    assert found["measured"] == pytest.approx(found["theory"], rel=0.15)
    assert (tmp_path / "ber.png").exists() and not caplog.messages


def test_the_script_steers_the_example(run, load, application, cli):
    graph = load("steered_2x2").steered_2x2()
    control, telemetry = graph.channel.control_address, graph.channel.telemetry_address
    graph.start()
    try:
        typed = re.search(r"^gbsm (ctl .*)", TEXT, re.MULTILINE)[1]
        assert cli(*shlex.split(typed), "-a", control, "--timeout", 30)[0] == 0
        code = STEERING.replace('"tcp://127.0.0.1:5555"', f"{control!r}, 30")
        found = run(code.replace('"tcp://127.0.0.1:5556"', f"{telemetry!r}, 30"))
    finally:
        graph.stop()
        graph.wait()
    first, last = found["drive"][0]["nodes"]["rx"], found["drive"][-1]["nodes"]["rx"]
    assert first["velocity"] == pytest.approx([0, 25, 0], abs=1e-6) and not any(last["velocity"])
    # A quarter circle to the left at 25 m/s in 2 s, and then braking at 8 m/s^2.
    radius = 25 / np.radians(45)
    assert last["position"][0] - first["position"][0] == pytest.approx(
        -radius - 25**2 / 16, abs=0.3
    )
