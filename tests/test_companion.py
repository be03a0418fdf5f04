"""The blocks in GNU Radio Companion: installing, compiling and running the examples."""

import ast
import inspect

import numpy as np
import pmt
import pytest
import yaml
from gnuradio import blocks
from gnuradio import gbsm as gr_gbsm
from PyQt5 import QtCore, QtTest

import gbsm
from gbsm.scenario.environment import ENVIRONMENTS
from support import ROOT, wait_until
from support.companion import BASE_PYTHON, EXAMPLES, GBSM, in_home, new_home

pytestmark = pytest.mark.xdist_group("companion")


def test_every_example_compiles(home):
    assert len(EXAMPLES) == 11
    for example in EXAMPLES:
        source = (home / f"{example.stem}.py").read_text()
        assert ("uhd.usrp_sink(" in source) == example.stem.startswith("usrp")


def test_a_stored_flowgraph_of_version_1_runs_under_grcs_own_python(home):
    result = in_home(home, BASE_PYTHON, home / "flowgraph_1.py", "--packets", "300")
    packets = np.fromfile(home / "elsewhere/received.bin", np.uint8).reshape(-1, 64)
    assert result.returncode == 0 and 150 < len(packets) <= 300
    assert (packets == np.arange(64)).all()


def test_the_ofdm_link_counts_the_packets_that_it_loses(load, application):
    graph = load("ofdm_link").ofdm_link()
    sent, good, rate = blocks.vector_sink_b(), blocks.vector_sink_b(), blocks.vector_sink_f()
    for source, sink in (graph.data, sent), (graph.checksum, good), (graph.error_rate, rate):
        graph.connect(source, sink)
    graph.start()
    try:
        wait_until(lambda: len(good.data()) >= 300 * 64)
        graph.set_snr(0)
        wait_until(lambda: rate.data()[-1] == 100)
    finally:
        graph.stop()
        graph.wait()
    # The data repeat after 100 packets, so a packet's bytes tell how many were lost before it.
    known = [bytes(sent.data()[start : start + 64]) for start in range(0, 6400, 64)]
    packets = np.reshape(good.data(), (-1, 64)).astype(np.uint8)
    numbers = [known.index(packet.tobytes()) for packet in packets[:300]]
    counts = np.cumsum(np.diff(numbers, prepend=-1) % 100)
    assert 300 < counts[-1] < 600
    true_rates = 100 * (1 - np.arange(1, 301) / counts)
    shown = [value for value in dict.fromkeys(rate.data()) if value][:2]
    assert len(shown) == 2
    assert all(np.abs(true_rates - value).min() < 1e-3 for value in shown)


def test_the_standard_profile_follows_its_snr_slider_and_draws_a_u(load, application):
    graph = load("standard_profile").standard_profile()
    view = graph.view.widget()
    graph.start()
    try:
        graph.set_snr(7)
        wait_until(lambda: view.latest and view.latest["time"] > 0.15)
    finally:
        graph.stop()
        graph.wait()
    view.refresh()
    assert "SNR 7.0 dB" in view.caption.text() and not view.map.plot.isVisible()
    shifts, power_db = view.spectrum.getData()
    assert (shifts.min(), shifts.max()) == pytest.approx((-70, 70), abs=0.1)
    assert power_db[[1, -2]].min() > power_db[len(shifts) // 2] + 5


def test_a_cells_ports_follow_its_scenario_and_text_stays_text(load, tmp_path):
    graph = load("cell_and_text").cell_and_text()
    assert graph.cell.emulator.ue_ports == {"ue1": 2, "ue2": 2}
    assert (tmp_path / 'it\'s "quoted" ${1} %s').exists()


def test_the_first_look_follows_its_sliders_and_draws(load, application):
    graph = load("first_look").first_look()
    view = graph.view.widget()
    graph.start()
    try:
        graph.set_speed(40)
        graph.set_heading(180)
        graph.set_gain(-10)
        wait_until(lambda: view.latest and view.latest["gain_db"] == -10)
    finally:
        graph.stop()
        graph.wait()
    view.refresh()
    frame = view.latest
    assert frame["nodes"]["rx"]["velocity"] == pytest.approx([-40, 0, 0], abs=1e-9)
    assert (
        len(view.map.last_bounces.getData()[0]) == len(frame["ids"]) >= frame["cluster_count"] > 5
    )
    assert view.heads.getData()[1].max() == max(frame["powers_db"])
    shifts, power_db = view.spectrum.getData()
    assert not view.map.legend.sceneBoundingRect().intersects(view.map.plot.vb.sceneBoundingRect())
    assert np.average(shifts, weights=10 ** (power_db / 10)) == pytest.approx(
        frame["doppler_mean"], abs=25
    )
    assert "gain -10.0 dB" in view.caption.text()


def test_the_view_shows_text_as_text_and_an_empty_channel(application):
    view, frames = gr_gbsm.view("<img src=x>"), []
    channel = gbsm.Channel({"carrier_frequency": 1e9, "environment": "empty"}, 1e4)
    channel.watch(frames.append)
    channel.process([1])
    view._on_frame(pmt.from_long(1))
    view._on_frame(pmt.to_pmt(frames[0]))
    view.widget().refresh()
    assert "&lt;img" in view.widget().caption.text() and "0 paths" in view.widget().caption.text()


def test_the_two_cells_follow_their_sliders_and_the_view_chooses_the_link(load, application):
    graph = load("two_cells").two_cells()
    view = graph.view.widget()
    graph.start()
    try:
        graph.set_speed(0)
        graph.set_heading(-90)
        graph.set_speed(7)
        graph.set_north_gain(-12)
        wait_until(lambda: view.latest and view.latest["nodes"]["north"]["tx_gain_db"] == -12)
        view.refresh()
        assert view.latest["link"] == ("north", "car") and view.chooser.sender_menu.isEnabled()
        QtTest.QTest.keyClick(view.chooser.sender_menu, QtCore.Qt.Key_Down)
        wait_until(lambda: view.latest["link"] == ("south", "car"))
    finally:
        graph.stop()
        graph.wait()
    view.refresh()
    assert view.latest["nodes"]["car"]["velocity"] == pytest.approx([0, -7, 0], abs=1e-9)
    assert np.ravel(view.map.terminals[0].getData()).tolist() == [0, -250]


def test_the_hidden_node_shows_noise_at_a_car_and_packets_at_the_van(load, application):
    graph = load("hidden_node").hidden_node()
    west, van = blocks.vector_sink_f(), blocks.vector_sink_f()
    graph.connect(graph.west_dbm, west)
    graph.connect(graph.van_dbm, van)
    graph.start()
    try:
        wait_until(lambda: min(len(west.data()), len(van.data())) >= 130)
    finally:
        graph.stop()
        graph.wait()
    noise_dbm = -174 + 10 * np.log10(500e3) + 9
    assert np.median(van.data()[45:125]) == pytest.approx(noise_dbm, abs=0.5)
    assert max(west.data()) < -85 < np.median(van.data()[:40])


def test_the_steered_example_obeys_its_control_port(load, application):
    graph = load("steered_2x2").steered_2x2()
    graph.start()
    try:
        with (
            gbsm.Client(graph.channel.control_address, 30) as client,
            gbsm.Subscriber(graph.channel.telemetry_address, 30) as frames,
        ):
            client.command("set_velocity", node="rx", velocity=[7, 0, 0])
            frame = next(frame for frame in frames if frame["nodes"]["rx"]["velocity"] == [7, 0, 0])
    finally:
        graph.stop()
        graph.wait()
    assert (frame["num_tx"], frame["num_rx"]) == (2, 2)
    assert np.abs(frame["dopplers"]).max() <= (7 + 2 * 5) * 3.5e9 / 299_792_458


@pytest.mark.parametrize("name", ["channel", "cell", "network", "sounder_tx", "sounder_rx", "view"])
def test_a_definition_has_help_and_the_defaults_of_python(name):
    definition = yaml.safe_load((ROOT / f"grc/gbsm_{name}.block.yml").read_text())
    assert definition["documentation"] and definition["asserts"]
    functions = [getattr(gr_gbsm, name), *[gr_gbsm.simple_scenario] * (name == "channel")]
    defaults = {
        p.name: p.default
        for f in functions
        for p in inspect.signature(f).parameters.values()
        if p.default is not p.empty
    }
    written = {parameter["id"]: parameter.get("default") for parameter in definition["parameters"]}
    assert defaults.keys() - written.keys() <= {"engine"}
    for key in defaults.keys() & written.keys():
        assert defaults[key] == (
            written[key] if isinstance(defaults[key], str) else ast.literal_eval(written[key])
        ), key
    for parameter in definition["parameters"]:
        if parameter["id"] == "environment":
            assert parameter["options"] == [
                each for each in ENVIRONMENTS if each not in ("empty", "recorded")
            ]


def test_doctor_finds_what_install_blocks_cures(tmp_path):
    home = new_home(tmp_path)
    before = in_home(home, *GBSM, "doctor")
    assert (
        before.returncode == 1
        and "cannot import the blocks" in before.stdout
        and "not in GRC's tree" in before.stdout
    )
    in_home(home, *GBSM, "install-blocks")
    assert in_home(home, *GBSM, "doctor").returncode == 0
    in_home(home, *GBSM, "install-blocks", "--remove")
    assert not [path for path in home.rglob("*gbsm*") if path.is_file()]
