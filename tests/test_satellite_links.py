"""Links with a satellite: the horizon, compensation, commands, and the tools that describe them."""

import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

import gbsm
from gbsm.analysis import Drops, trace
from support import ROOT, C, accept, frequency, tone

RADIUS, HEIGHT, CARRIER = 6371e3, 600e3, 2e9
TURN_RATE = np.sqrt(3.986004418e14 / (RADIUS + HEIGHT) ** 3)
SETS = np.arccos(RADIUS / (RADIUS + HEIGHT)) / TURN_RATE  # seconds after it is overhead


def overhead(offset=0.0, position=(0, 0, 0), compensation=None, **keys):
    """The satellite flies along x, and at time zero was overhead `offset` seconds ago."""
    start = {"elevation": 90, "offset": offset}
    return {
        "carrier_frequency": CARRIER,
        "environment": "free-space",
        "tx": {"orbit": {"altitude": HEIGHT, "start": start, "compensation": compensation}},
        "rx": {"position": list(position)},
    } | keys


def distance(times, x=0.0):
    angle = TURN_RATE * np.asarray(times)
    return np.hypot(
        (RADIUS + HEIGHT) * np.sin(angle) - x, (RADIUS + HEIGHT) * np.cos(angle) - RADIUS
    )


def shift(time, x=0.0, carrier=CARRIER):
    return (distance(time - 0.01, x) - distance(time + 0.01, x)) / 0.02 * carrier / C


def network(**keys):
    nodes = {
        "sat": {"role": "base", **overhead(-100, compensation={"radius": "50 km"})["tx"]},
        "east": {"position": [40e3, 0, 0], "carrier_frequency": 1.6e9},
        "west": {"position": [-40e3, 0, 0], "carrier_frequency": 1.6e9},
    }
    return {"carrier_frequency": CARRIER, "environment": "free-space", "nodes": nodes} | keys


def test_an_orbit_sets_the_delay_but_neither_the_snapshot_rate_nor_the_doppler_limit():
    loaded = gbsm.load_scenario(overhead(carrier_frequency=100e9))
    assert (loaded.tick_rate, loaded.delay) == (200, "absolute")
    assert gbsm.Channel(overhead(delay="relative"), 1e4).paths().delays == [0]
    with pytest.raises(gbsm.ScenarioError, match="carrier_frequency: this key is required"):
        gbsm.load_scenario(overhead(carrier_frequency=None, environment="NTN-TDLC5-200"))


def test_the_signal_fades_smoothly_to_nothing_at_the_horizon():
    channel = gbsm.Channel(overhead(SETS - 10, carrier_frequency=1e7), 1e4)
    level = np.abs(tone(channel, 11))[200:]
    assert level[:10_000] == pytest.approx(1, abs=2e-3)
    assert not level[101_000:].any() and np.abs(np.diff(level)).max() < 2e-4
    state = accept(channel, "get_state")
    assert not state["satellite"]["in_view"] and state["satellite"]["elevation"] < 0


def test_a_start_below_the_horizon_has_noise_alone_and_a_warning(caplog):
    channel = gbsm.Channel(overhead(SETS + 60, noise={"snr_db": 10}), 1e5)
    assert np.mean(np.abs(tone(channel, 0.2)) ** 2) == pytest.approx(0.1, rel=0.05)
    assert accept(channel, "get_state")["snr_db"] is None
    assert caplog.text.count("no satellite is above the horizon") == 1


def test_compensation_leaves_each_terminal_its_difference_at_each_carrier():
    running = gbsm.Network(network(), 1e5)
    for name, x in ("east", 40e3), ("west", -40e3):
        delay = (distance(-100, x) - distance(-100) + 50e3) / C
        for pair, carrier in (("sat", name), CARRIER), ((name, "sat"), 1.6e9):
            left = shift(-100, x, carrier) - shift(-100, 0, carrier)
            paths, state = running.paths(*pair), accept(running, "get_state")
            told = state["links"][">".join(pair)]["satellite"]
            delays = [*paths.delays, running.direct_delay(*pair), told["delay"]]
            assert delays == pytest.approx([delay] * 3, rel=1e-6)
            assert [*paths.dopplers, told["doppler"]] == pytest.approx([left] * 2, abs=0.01)
    received = running.process({"sat": np.ones((1, 2000))})["east"][0]
    expected = shift(-99.99, 40e3) - shift(-99.99)
    assert frequency(received[200:], 1e5).mean() == pytest.approx(expected, abs=0.1)


def test_a_terminal_outside_the_compensated_circle_is_refused_or_warned_of(caplog):
    with pytest.raises(gbsm.ScenarioError, match=r"tx.orbit.compensation.radius: .* 1500.0 m"):
        gbsm.load_scenario(overhead(position=(1500, 0, 0), compensation=True))
    channel = gbsm.Channel(overhead(100, compensation={"radius": 123}), 1e4)
    accept(channel, "set_position", node="rx", position=[5000, 0, 0])
    channel.advance(1)
    assert channel.paths().delays == [0] and "has left the 123 m" in caplog.text


def test_a_satellite_takes_no_motion_commands_but_can_be_turned():
    channel = gbsm.Channel(overhead(), 1e4)
    for request in (
        {"cmd": "set_velocity", "velocity": [1, 0, 0]},
        {"cmd": "set_speed", "speed": 1},
        {"cmd": "set_heading", "heading": 1},
        {"cmd": "set_trajectory", "acceleration": 1},
        {"cmd": "set_position", "position": [0, 0, 1]},
        {"cmd": "report_position", "position": [0, 0, 1]},
        {"cmd": "follow_waypoints", "waypoints": [{"position": [0, 0, 1], "time": 1}]},
    ):
        assert "tx follows its orbit" in channel.command(request | {"node": "tx"})["error"]
    accept(channel, "set_orientation", node="tx", orientation={"elevation": -45})
    channel.advance(5)
    satellite = accept(channel, "get_state")["nodes"]["tx"]
    assert satellite["orientation"]["elevation"] == pytest.approx(-45)
    assert np.linalg.norm(satellite["position"]) == pytest.approx(distance(5))


def test_a_move_that_waits_is_left_out_once_its_node_is_a_satellite(caplog):
    channel = gbsm.Channel(overhead(tx={"position": [0, 0, 9]}), 1e4)
    accept(channel, "set_velocity", node="tx", velocity=[1, 0, 0], at=2)
    accept(channel, "load_scenario", scenario=overhead(), at=1)
    channel.advance(31)
    assert channel.paths().delays * C == pytest.approx([distance(30)])
    assert "a move at 2 s is left out" in caplog.text and "tx follows its orbit" in caplog.text


@pytest.mark.parametrize(("speed", "warnings"), [(None, 0), (30, 0), (0, 1)])
def test_a_profile_under_a_satellite_is_static_only_if_the_walker_is(speed, warnings, caplog):
    channel = gbsm.Channel(
        "satellite-pass", 1e4, **({} if speed is None else {"rx.velocity": [0, 0, 0]})
    )
    caplog.clear()
    if speed:
        accept(channel, "set_speed", speed=speed)
    accept(channel, "load_scenario", scenario="ntn-tdl-a")
    assert caplog.text.count("does not fade, because nothing moves on the ground") == warnings
    assert len(caplog.messages) == warnings


@pytest.mark.parametrize(
    "request_keys",
    [
        {"scenario": "ntn-tdl-c"},
        {"scenario": {"carrier_frequency": 2e9, "environment": "awgn"}, "keep_terminals": True},
    ],
)
def test_another_environment_leaves_a_satellite_in_its_orbit(request_keys):
    channel = gbsm.Channel(overhead(), 1e4)
    channel.advance(50)
    accept(channel, "load_scenario", **request_keys)
    channel.advance(50)
    paths = channel.paths()
    assert paths.delays[0] * C == pytest.approx(distance(100))
    assert paths.dopplers[0] == pytest.approx(shift(100), abs=0.1)
    reply = channel.command(
        {"cmd": "load_scenario", "scenario": "urban-drive", "keep_terminals": True}
    )
    assert "for links on the ground" in reply["error"]


def test_a_command_reads_no_tle_file():
    scenario = overhead(origin=[0, 0], tx={"orbit": {"tle": "stations.txt"}})
    reply = gbsm.Channel(overhead(), 1e4).command({"cmd": "load_scenario", "scenario": scenario})
    assert "commands read no files" in reply["error"]


def test_a_cell_under_a_satellite_has_each_directions_own_shift():
    ues = {"a": {}, "b": {"position": [30e3, 0, 0]}}
    cell = gbsm.Cell(overhead(-200), ues, 2e5, uplink_frequency=1.6e9)
    down = cell.downlink(np.ones((1, 4000)))["b"][0]
    up = cell.uplink({"a": np.zeros((1, 4000)), "b": np.ones((1, 4000))})[0]
    for received, carrier in (down, CARRIER), (up, 1.6e9):
        expected = shift(-199.985, 30e3, carrier)
        assert frequency(received[2000:], 2e5).mean() == pytest.approx(expected, abs=0.1)
    assert cell.direct_delays["b"] * C == pytest.approx(distance(-199.98, 30e3))


def test_check_prints_the_pass(cli, tmp_path):
    (path := tmp_path / "pass.json").write_text(str(overhead(-500)).replace("None", "null"))
    rows = dict(re.findall(r"^(\w[\w ]*): +(.*)", cli("check", path)[1], re.MULTILINE))
    assert "below the horizon" in rows["Start"]
    assert rows["Rises"] == f"{500 - SETS:.1f} s, elevation 0.0 deg, compass bearing 270 deg"
    assert rows["Highest"] == "500.0 s, elevation 90.0 deg"
    assert rows["Sets"].startswith(f"{500 + SETS:.1f} s")
    assert rows["Delay"] == f"2.001 ms to {distance(SETS) / C * 1e3:.4g} ms"
    assert rows["Doppler shift"].startswith(f"{shift(SETS) / 1e3:.4g} kHz to")


def test_check_and_report_take_a_network_with_a_satellite(cli, tmp_path):
    (path := tmp_path / "net.json").write_text(str(network(gain="path-loss")))
    assert re.search(r"sat +east +[\d.]+ deg +-\d+ s +\d+ s +90\.0 deg", cli("check", path)[1])
    page = tmp_path / "net.html"
    assert cli("report", path, "-o", page, "--node", "sat", "--link", "east", "sat")[0] == 0
    assert {"Elevation", "Delay", "Doppler shift", "Gain"} <= set(
        re.findall('alt="(.*?)"', page.read_text())
    )


def test_the_reports_snr_follows_the_range(cli, tmp_path):
    from gbsm.analysis.figures import new_figure
    from gbsm.analysis.satellite_pass import SatellitePass
    from gbsm.analysis.summary import first_direction

    loaded = gbsm.load_scenario(overhead(gain="path-loss", noise={"snr_db": 20}))
    _, (axes,) = new_figure()
    SatellitePass(first_direction(loaded, 0, None, 1e6)).plots(SETS + 20)[3].draw(axes)
    times, snr_db = axes.lines[0].get_data()
    up = times < SETS - 10
    expected = 20 - 20 * np.log10(distance(times[up]) / HEIGHT)
    assert snr_db[up] == pytest.approx(expected, abs=0.01) and np.isnan(snr_db[times > SETS]).all()


def test_drops_lie_on_the_ground_around_the_origin():
    drops = Drops(5, min_distance=100e3, max_distance=200e3)
    for index in range(5):
        scenario, seed = drops.draw(overhead(-200, (0, 0, 2)), index)
        x, y, z = trace(scenario, [0], seed).rx_positions[0]
        assert 100e3 <= np.hypot(x, y) <= 200e3
        assert np.linalg.norm([x, y, z + RADIUS]) - RADIUS == pytest.approx(2, abs=0.1)
    with pytest.raises(ValueError, match="tx follows its orbit"):
        Drops(1, x=(0, 1), node="tx").draw(overhead(), 0)


@pytest.mark.skipif(not shutil.which("atest"), reason="needs Dire Wolf")
def test_a_real_modem_decodes_a_pass_only_with_doppler_correction():
    output = subprocess.check_output(
        [sys.executable, ROOT / "examples/satellite_modem.py"], text=True
    )
    sent, corrected, fixed = map(int, re.findall(r"\d+", output.splitlines()[-1]))
    assert corrected == sent > 100 and 0 < fixed < 0.2 * sent
