"""Positions in latitude and longitude, wherever a position is taken."""

import json

import numpy as np
import pytest

import gbsm
from gbsm.bridge.config import load_config
from support import accept, free_addresses

ORIGIN = [45, 7, 300]
# A thousandth of a degree at 45 degrees north, 300 m up, by the ellipsoid's radii of curvature.
NORTH, EAST = 111.137, 78.851
PLACE = {"latitude": 45.001, "longitude": 7.002, "height": 25}
POSITION = pytest.approx([2 * EAST, NORTH, 25], abs=0.01)


def on_earth(**keys):
    return {"carrier_frequency": 2e9, "environment": "free-space", "origin": ORIGIN} | keys


def position_of(target, node="rx"):
    return accept(target, "get_state")["nodes"][node]["position"]


def heights(tmp_path, altitudes, step=0.001, origin=ORIGIN, **keys):
    rows = "".join(f"{100 * i},{45 + step * i},7,{each}\n" for i, each in enumerate(altitudes))
    (tmp_path / "drive.csv").write_text(f"time (s),lat,lon,ele\n{rows}")
    rx = {"waypoints": {"file": tmp_path / "drive.csv", **keys}}
    return [
        each.position[2] for each in gbsm.load_scenario(on_earth(rx=rx, origin=origin)).rx.waypoints
    ]


def test_terminals_waypoints_and_scatterers_take_places():
    route = [{"position": PLACE, "time": 9}, {"position": PLACE | {"height": "25 m"}, "time": 10}]
    for waypoints in (route, route[:1]):
        loaded = gbsm.load_scenario(
            on_earth(
                tx={"position": PLACE},
                rx={"position": {"latitude": 45, "longitude": 7}, "waypoints": waypoints},
                scatterers=[{"position": PLACE}],
            )
        )
        assert loaded.rx.position == (0, 0, 1.5)
        for each in (loaded.tx, loaded.rx.waypoints[-1], loaded.scatterers[0]):
            assert list(each.position) == POSITION


def test_the_ues_of_a_cell_and_of_a_bridge_take_places(tmp_path):
    assert position_of(gbsm.Cell(on_earth(), {"a": {"position": PLACE}}, 1e4), "a") == POSITION

    (tmp_path / "a.csv").write_text("t,lat,lon\n0,45.001,7.002\n9,45.001,7.003\n")
    ports = free_addresses(3)
    ues = [
        {"name": "a", "rx": ports[1], "position": PLACE},
        {"name": "b", "rx": ports[2], "waypoints": {"file": "a.csv", "height": 25}},
    ]
    keys = {"scenario": on_earth(), "sample_rate": 1e6, "base": {"tx": ports[0]}, "ues": ues}
    (tmp_path / "bridge.json").write_text(json.dumps(keys))
    config = load_config(tmp_path / "bridge.json")
    cell = gbsm.Cell(config.scenario, {ue.name: ue.terminal for ue in config.ues}, 1e4)
    assert position_of(cell, "a") == POSITION and position_of(cell, "b") == POSITION


def test_altitude_follows_the_earths_curve_and_height_does_not(tmp_path, caplog):
    drop = 10_002**2 / (2 * 6_367_700)  # 0.09 degrees north, over the meridian's diameter
    far = {"latitude": 45.09, "longitude": 7}
    loaded = gbsm.load_scenario(
        on_earth(tx={"position": far | {"altitude": 330}}, rx={"position": far | {"height": 30}})
    )
    assert loaded.tx.position[2] == pytest.approx(30 - drop, abs=0.01)
    assert loaded.rx.position[2] == 30 and not caplog.messages
    assert heights(tmp_path, [400, 400], 0.09, on_ground=False) == pytest.approx(
        [100, 100 - drop], abs=0.01
    )
    gbsm.load_scenario(on_earth(rx={"position": far | {"altitude": 301.5}}))
    assert "6.4 m below the ground" in caplog.text and "`height`" in caplog.text


@pytest.mark.parametrize(("altitude", "words"), [(380, "80.0 m above"), (260, "40.0 m below")])
def test_a_hill_or_a_descent_is_warned_of_unless_on_ground(tmp_path, caplog, altitude, words):
    assert heights(tmp_path, [301.5, altitude], on_ground=True, height=2) == [2, 2]
    assert heights(tmp_path, ["high", 19_390_530], on_ground=True) == [1.5, 1.5]
    assert heights(tmp_path, [301.5, 303]) == pytest.approx([1.5, 3], abs=0.01)
    assert not caplog.messages
    assert heights(tmp_path, [301.5, altitude]) == pytest.approx([1.5, altitude - 300], abs=0.01)
    assert words in caplog.text and "`on_ground`" in caplog.text


def test_a_drone_is_not_warned_of_its_height(tmp_path, caplog):
    assert heights(tmp_path, [300, 380], on_ground=False)[1] == pytest.approx(80, abs=0.01)
    assert not caplog.messages


def test_on_the_ground_a_hill_leaves_the_path_loss_as_it_is_on_a_plain(tmp_path):
    def gain_db(top, **keys):
        (tmp_path / "a.csv").write_text(f"t,lat,lon,ele\n0,45.004,7,300\n9,45.005,7,{top}\n")
        rx = {"waypoints": {"file": tmp_path / "a.csv", **keys}}
        keys = on_earth(environment="3gpp/uma-nlos", gain="path-loss", origin=[45, 7], rx=rx)
        channel = gbsm.Channel(keys, 1e3)
        channel.advance(9)
        return 10 * np.log10(channel.paths().powers.sum())

    assert gain_db(320, on_ground=True) == pytest.approx(gain_db(300), abs=0.1)
    assert gain_db(320) > gain_db(300) + 5


def test_a_files_own_origin_comes_first_and_a_change_can_set_the_scenarios(tmp_path, caplog):
    (tmp_path / "a.csv").write_text("t,lat,lon,ele\n0,45.001,7.002,325\n9,45,7,330\n")
    path = tmp_path / "s.json"
    path.write_text(json.dumps(on_earth(origin=None, rx={"waypoints": "a.csv"})))

    def start(**changes):
        return list(gbsm.load_scenario(path, **changes).start("rx"))

    assert start() == [0, 0, 1.5] and start(origin=ORIGIN) == POSITION
    assert start(origin=[0, 0], **{"rx.waypoints.origin": ORIGIN}) == POSITION
    caplog.clear()
    start(**{"tx.waypoints": tmp_path / "a.csv"})
    assert "tx and rx each start at x = 0" in caplog.text and "`origin`" in caplog.text


@pytest.mark.parametrize(
    ("origin", "place", "message"),
    [
        (None, PLACE, "tx.position: .*need the scenario's `origin`"),
        ([45, 7], {"latitude": 45, "longitude": 7, "altitude": 9}, "needs one in `origin` too"),
        (ORIGIN, PLACE | {"altitude": 9}, "tx.position.altitude: give either height or altitude"),
        (ORIGIN, {"latitude": 7, "longitude": 45}, "swapped"),
        (ORIGIN, {"latitude": 95, "longitude": 7}, "tx.position.latitude: 95 deg is above"),
        ([145, 7], PLACE, r"origin\[0\]: 145 deg is above"),
    ],
)
def test_a_place_that_cannot_be_is_refused(origin, place, message):
    with pytest.raises(gbsm.ScenarioError, match=message):
        gbsm.load_scenario(on_earth(origin=origin, tx={"position": place}))


def test_commands_take_places_and_their_log_replays(tmp_path):
    live = gbsm.Channel(on_earth(), 1e4, log=tmp_path / "log")
    assert accept(live, "get_state")["origin"] == ORIGIN
    accept(live, "set_position", node="tx", position=PLACE)
    accept(live, "follow_waypoints", node="rx", waypoints=[{"time": 9, "position": PLACE}])
    live.advance(9)
    assert position_of(live, "tx") == POSITION and position_of(live) == POSITION
    accept(live, "report_position", node="rx", position={"latitude": 45.1, "longitude": 7})
    live.advance(1)
    assert position_of(live) == pytest.approx([0, 100 * NORTH, 1.5], abs=0.2)

    replayed = gbsm.Channel(on_earth(origin=None), 1e4, replay=tmp_path / "log")
    replayed.advance(10)
    assert accept(replayed, "get_state")["nodes"] == accept(live, "get_state")["nodes"]


def test_a_place_counts_from_the_origin_that_holds_when_its_command_acts():
    channel = gbsm.Channel(on_earth(origin=None), 1e4)
    jump = {"cmd": "set_position", "node": "rx", "position": PLACE}
    assert "need the scenario's `origin`" in channel.command(jump)["error"]
    accept(channel, "batch", commands=[{"cmd": "load_scenario", "scenario": on_earth()}, jump])
    assert position_of(channel) == POSITION

    accept(channel, "load_scenario", scenario=on_earth(origin=None), at=1)
    accept(channel, "load_scenario", scenario=on_earth(origin=[45.001, 7.002]), at=3)
    assert channel.command(jump | {"at": 4})["ok"] and channel.command(jump | {"at": 2})["ok"]
    channel.advance(2)
    assert position_of(channel) == POSITION and accept(channel, "get_state")["origin"] == ORIGIN
    channel.advance(2)
    assert position_of(channel) == [0, 0, 25]


def test_ctl_plays_a_log_from_the_running_scenarios_origin(tmp_path, cli):
    (tmp_path / "a.csv").write_text("ms,lat,lon,ele\n0,45,7,300\n9000,45.001,7.002,900\n")
    cell = gbsm.Cell(on_earth(), {"car": {}}, 1e4)
    with gbsm.Server(cell.command, "tcp://127.0.0.1:*") as server:
        keys = ["--node", "car", "--on-ground", "height=25", "columns.time=ms", "units.time=ms"]
        status, said, _ = cli("ctl", "play", tmp_path / "a.csv", *keys, "-a", server.control)
    assert status == 0 and "to 9.000 s" in said
    cell.advance(9)
    assert position_of(cell, "car") == POSITION
