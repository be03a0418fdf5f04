"""The tutorial's programs, run as they are written."""

import re
import shlex

import matplotlib.pyplot
import numpy as np
import pytest

from support import ROOT

pytestmark = [pytest.mark.gnuradio, pytest.mark.xdist_group("companion")]

TEXT = (ROOT / "docs/tutorial.md").read_text()
PROGRAMS = re.findall(r"```python\n(.*?)```", TEXT, re.DOTALL)
FLOWGRAPH, BER_CURVE, STEERING, HANDOVER, HIDDEN_NODE, MEETING, STREET = PROGRAMS


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a program in an empty folder, and gives its variables."""
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")

    def variables(code):
        exec(code, found := {})
        return found

    yield variables
    matplotlib.pyplot.close("all")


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


def test_the_car_is_handed_over_to_the_north_cell(run, capsys):
    found = run(HANDOVER)
    assert capsys.readouterr().out.endswith("from south to north\n")
    # TR 38.901's path loss for UMa NLOS, from 43 dBm. The shadow fading has 6 dB rms.
    y = 20 * np.array(found["times"])[:, None] - 200
    distances = np.sqrt(60**2 + 23.5**2 + (y - [250, -250]) ** 2)
    expected = 43 - (13.54 + 39.08 * np.log10(distances) + 20 * np.log10(2.6))
    assert np.mean(found["levels"] - expected) == pytest.approx(0, abs=8)


def test_the_cars_are_hidden_from_each_other_and_not_from_the_van(run, capsys):
    found = run(HIDDEN_NODE)
    assert f"`{capsys.readouterr().out.splitlines()[0]}`" in TEXT
    assert found["quiet"]["van"] == pytest.approx(-174 + 70 + 9, abs=0.2)
    assert max(found["west"]["south"], found["south"]["west"]) < -85
    assert min(found["west"]["van"], found["south"]["van"]) > -85


def test_two_users_who_meet_end_with_one_channel(run):
    found = run(MEETING)
    distances, shared, correlations = (
        np.array(found[name]) for name in ("distances", "shared", "correlations")
    )
    assert shared[0] < 0.05 and shared[distances < 0.1].min() > 0.95
    assert correlations[distances > 100].mean() < 0.5 and correlations[-1] > 0.99


def test_the_car_meets_the_same_fades_on_its_way_back(run, capsys, caplog):
    found = run(STREET)
    assert f"`{capsys.readouterr().out.strip()}`" in TEXT and not caplog.messages
    # On the square, where both ways are driven at a steady speed.
    site = found["site"]
    legs = np.diff(np.column_stack([site.rx_positions, site.times])[site.times < 3][-2:], axis=0)[0]
    forward, back = np.abs(found["forward"][4000:4500]), np.abs(found["back"][::-1])
    lags = np.arange(500) * np.linalg.norm(legs[:3]) / legs[3] / 5
    windows = np.interp(np.arange(7000, 10_000)[:, None] + lags, np.arange(len(back)), back)
    assert np.abs(windows - forward).max(axis=1).min() < 0.1 * np.ptp(forward)
