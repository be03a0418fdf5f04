"""A site in a scenario: its keys and messages, networks, commands and the command line."""

import dataclasses
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml

import gbsm
from gbsm.analysis import spreads, trace
from gbsm.bridge.config import load_config
from gbsm.scenario.fingerprint import fingerprint
from support import C, accept, error_db, noise, room, tone
from support.room import ACCESS_POINT, CARRIER, OFFSETS, Room, playing

OTHER_POINT = np.array([21.0, 8.3, 3.0])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sites")
    room.write(folder / "walk.npz", room.walk(), times=100 + np.arange(19) / 2)
    room.write(folder / "other.npz", room.walk(), OTHER_POINT)
    room.write(folder / "floor.npz", room.floor(), times=0)
    (folder / "walk.yaml").write_text("environment: {name: recorded, file: walk.npz}\n")
    return folder


def position(emulator, node="rx"):
    return accept(emulator, "get_state")["nodes"][node]["position"]


def is_true(paths, tx, rx, carrier=CARRIER):
    truth = Room()(np.array(tx), np.array(rx)).response(carrier=carrier) * CARRIER / carrier
    return error_db(paths.frequency_response(OFFSETS)[0, 0], truth) < -45


def test_the_carrier_and_the_routes_are_the_files_and_the_end_is_told(folder, caplog):
    channel = gbsm.Channel(folder / "walk.yaml", 1e3)
    assert channel.scenario.carrier_frequency == CARRIER
    channel.advance(8.75)
    assert position(channel) == pytest.approx([21.5, 6.075, 1.5], abs=1e-6)
    assert position(channel, "tx") == pytest.approx(ACCESS_POINT)
    tone(channel, 0.25)
    assert not caplog.messages
    tone(channel, 3)
    assert position(channel) == pytest.approx(room.walk()[-1])
    assert len(caplog.messages) == 1 and "ended after 9 s" in caplog.text


def test_a_place_or_a_motion_replaces_the_files_route_even_after_loading(folder):
    loaded = gbsm.load_scenario(folder / "walk.yaml")
    for changes, expected in (
        ({"rx.position": [9, 5, 1.5]}, [9, 5, 1.5]),
        ({"rx.velocity": [1, 0, 0]}, [6, 5.2, 1.5]),
        ({"rx.array.elements": 2}, [8, 5.4, 1.5]),
        ({"file": folder / "floor.npz"}, [8, 2, 1.5]),
        ({"environment": "free-space"}, [200, 0, 1.5]),
    ):
        assert trace(gbsm.load_scenario(loaded, **changes), [2]).rx_positions[0] == pytest.approx(
            expected
        )


def test_a_file_is_found_beside_its_scenario_and_a_changed_one_from_here(
    folder, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    shutil.copy(folder / "other.npz", "walk.npz")
    assert gbsm.load_scenario(folder / "walk.yaml", snr_db=9).start("tx") == tuple(ACCESS_POINT)
    assert gbsm.load_scenario(folder / "walk.yaml", file="walk.npz").start("tx")[0] == 21
    bridge = {
        "scenario": {"environment": {"name": "recorded", "file": "walk.npz"}},
        "sample_rate": 1.92e6,
        "base": {"tx": ["tcp://127.0.0.1:2000"], "rx": ["tcp://127.0.0.1:2001"]},
        "ues": [{"name": "a", "tx": ["tcp://127.0.0.1:2101"], "rx": ["tcp://127.0.0.1:2100"]}],
    }
    (folder / "bridge.yaml").write_text(yaml.safe_dump(bridge))
    assert load_config(folder / "bridge.yaml").scenario.start("tx") == tuple(ACCESS_POINT)


def test_a_fingerprint_goes_by_the_content_and_a_copy_needs_no_file(folder, tmp_path):
    copy = Path(shutil.copy(folder / "walk.npz", tmp_path / "renamed.npz"))
    first, second = gbsm.load_scenario(folder / "walk.yaml"), gbsm.load_scenario(copy)
    assert first == second and fingerprint([first]) == fingerprint([second])
    room.write(copy, room.walk(), tracer=Room(1), times=100 + np.arange(19) / 2)
    assert fingerprint([gbsm.load_scenario(copy)]) != fingerprint([first])
    copy.unlink()
    sent = pickle.loads(pickle.dumps(second))  # as to another process of an export
    assert error_db(trace(sent, [1.1]).gains, trace(first, [1.1]).gains) < -200
    assert dataclasses.asdict(first)["carrier_frequency"] == CARRIER


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"carrier_frequency": "28 GHz"},
            "carrier_frequency: 'walk.npz' was made for a carrier of 3.5 GHz",
        ),
        ({"file": "nowhere.npz"}, "environment.file: cannot read 'nowhere.npz': No such file"),
        ({"file": __file__}, "environment.file: "),
        ({"file": 3}, "expected the name of a file"),
        ({"environment": "recorded"}, "recorded needs a file"),
        ({"environment": "walk.npz"}, "{name: recorded, file: street.npz}"),
        ({"environment.name": "3gpp/uma"}, "name the environment recorded"),
        ({"k_factor_db": 3}, "does not apply to recorded"),
        ({"evolution.frozen": True}, "evolution.frozen: this key does not apply to a recording"),
    ],
)
def test_a_mistake_is_named(folder, changes, words):
    with pytest.raises(gbsm.ScenarioError) as error:
        gbsm.load_scenario(folder / "walk.yaml", **changes)
    assert words in str(error.value)


def test_times_that_are_not_seconds_are_refused_only_for_a_terminal_that_follows_them(tmp_path):
    path = room.write(tmp_path / "fast.npz", room.walk(), times=np.arange(19) * 1e-6)
    with pytest.raises(gbsm.ScenarioError, match=r"rx\.position: .* in seconds"):
        gbsm.load_scenario(path)
    assert is_true(
        gbsm.Channel(playing(path, rx={"velocity": [1, 0, 0]}), 1e6).paths(),
        ACCESS_POINT,
        room.walk()[0],
    )


def test_warnings_about_the_file(folder, tmp_path, caplog):
    def unrelated(tx, rx):
        paths = Room()(tx, rx)
        return dataclasses.replace(paths, lengths=paths.lengths + 3 * (rx[0] % 2) + 1)

    wide = room.write(tmp_path / "wide.npz", room.walk(9))
    noisy = room.write(tmp_path / "noisy.npz", room.walk(), tracer=unrelated)
    site = gbsm.read_site(folder / "walk.npz")
    phases = np.exp(-2j * np.pi * CARRIER * np.nan_to_num(site.delays))[..., None, None]
    dataclasses.replace(site, gains=site.gains * phases).save(tmp_path / "phased.npz")
    first = np.nanmin(site.delays, axis=1, keepdims=True)
    dataclasses.replace(site, delays=site.delays - first).save(tmp_path / "relative.npz")
    turned = {"tx.position": [9, 5.45, 1.5], "rx.position": list(ACCESS_POINT)}
    for path, changes, words in (
        (wide, {}, "9.01 m apart, are too coarse"),
        (tmp_path / "phased.npz", {}, "hold the carrier's phase"),
        (tmp_path / "relative.npz", {}, "delays must count from the moment of sending"),
        (noisy, {}, "of the power is in paths that the next record lacks"),
        (folder / "walk.npz", {"carrier_frequency": 3.6e9}, "made for 3.5 GHz, but a link uses it"),
        (folder / "walk.npz", turned, "change environment.swap_ends"),
    ):
        caplog.clear()
        gbsm.Channel(path, 1e6, **changes).paths()
        assert len(caplog.messages) == 1 and words in caplog.text


def test_a_network_has_a_file_for_each_link(folder, caplog):
    def link(first, second, name):
        return {"nodes": [first, second], "environment": {"name": "recorded", "file": name}}

    keys = {
        "environment": "free-space",
        "gain": "path-loss",
        "delay": "absolute",
        "nodes": {"west": {"role": "base"}, "zed": {}, "car": {}},
        # A base is the file's tx wherever it is named. Between peers, the first is.
        "links": ["default", link("car", "west", "walk.npz"), link("zed", "car", "other.npz")],
    }
    (folder / "network.yaml").write_text(yaml.safe_dump(keys))
    network = gbsm.Network(folder / "network.yaml", 1e6, **{"links.car.zed.loss_db": 0})
    network.advance(2.25)
    car = [8.5, 5.425, 1.5]
    assert position(network, "car") == pytest.approx(car)
    assert is_true(network.paths("west", "car"), ACCESS_POINT, car)
    assert is_true(network.paths("car", "zed"), OTHER_POINT, car)
    distance = np.linalg.norm(OTHER_POINT - ACCESS_POINT)
    assert network.paths("west", "zed").delays == pytest.approx([distance / C])
    assert not caplog.messages


def test_one_area_serves_all_ues_of_a_network_on_both_carriers(folder):
    places = {"a": [9.3, 4.4, 1.5], "b": [14.6, 2.8, 1.5]}
    ues = {name: {"position": at, "carrier_frequency": 3.3e9} for name, at in places.items()}
    network = gbsm.Network(playing(folder / "floor.npz", nodes={"ap": {"role": "base"}} | ues), 1e6)
    for name, place in places.items():
        assert is_true(network.paths("ap", name), ACCESS_POINT, place)
        assert is_true(network.paths(name, "ap"), ACCESS_POINT, place, 3.3e9)


def test_a_cells_ues_follow_the_file_unless_they_have_a_place(folder):
    ues = {"walker": {}, "sitter": {"position": [15, 5.75, 1.5]}}
    cell, x = gbsm.Cell(folder / "walk.yaml", ues, 1e5), noise(1, 3000)
    received = cell.downlink(x)
    for name, keys in ues.items():
        alone = gbsm.Channel(folder / "walk.yaml", 1e5, rx=keys).process(x)
        assert error_db(received[name], alone) < -100
    assert error_db(received["walker"], received["sitter"]) > -10


def test_a_command_loads_only_files_that_are_open_and_a_log_replays_elsewhere(
    folder, tmp_path, caplog
):
    def run(site_folder, **keys):
        scenario = playing(site_folder / "walk.npz", recordings=[site_folder / "other.npz"])
        return gbsm.Channel(scenario, 1e4, **keys)

    channel = run(folder, log=tmp_path / "log.jsonl")
    reply = channel.command({"cmd": "load_scenario", "scenario": playing(folder / "floor.npz")})
    assert (
        "commands read no files" in reply["error"] and "'other.npz', 'walk.npz'" in reply["error"]
    )
    moved = tmp_path / "moved"
    shutil.copytree(folder, moved)
    assert not channel.command({"cmd": "load_scenario", "scenario": playing(moved / "other.npz")})[
        "ok"
    ]
    accept(channel, "load_scenario", scenario=playing("other.npz"), at=0.25)
    y = tone(channel, 0.5)
    assert is_true(channel.paths(), OTHER_POINT, [4.5, 5.225, 1.5])
    assert np.array_equal(tone(run(moved, replay=tmp_path / "log.jsonl"), 0.5), y)
    assert not caplog.messages


def test_a_command_loads_the_shipped_street():
    channel = gbsm.Channel("EVA70", 1e4)
    accept(channel, "load_scenario", scenario="traced-street", at=1)
    channel.advance(3)
    assert error_db(channel.paths().gains, trace("traced-street", [2]).gains[0]) < -100


def test_a_networks_link_changes_to_a_site(folder):
    nodes = {"ap": {"role": "base", "position": list(ACCESS_POINT)}, "a": {"position": [9, 4, 1.5]}}
    keys = playing("", nodes=nodes, recordings=folder / "floor.npz", carrier_frequency=CARRIER)
    network = gbsm.Network(keys | {"environment": "free-space"}, 1e4)
    change = {"environment": {"name": "recorded", "file": "floor.npz"}}
    accept(network, "load_scenario", link=["ap", "a"], scenario=change)
    network.advance(0.1)
    assert is_true(network.paths("ap", "a"), ACCESS_POINT, [9, 4, 1.5])


def test_the_map_has_the_true_places_of_single_bounces(folder):
    frames, channel = [], gbsm.Channel(folder / "walk.npz", 1e3)
    channel.watch(frames.append)
    tone(channel, 0.35)
    frame = frames[-1]
    rx, walls = np.array(frame["nodes"]["rx"]["position"]), 0
    for points, delay in zip(frame["bounces"][1:], frame["delays"][1:], strict=True):
        way = np.linalg.norm(np.diff([ACCESS_POINT, *points, rx], axis=0), axis=1)
        assert way.sum() == pytest.approx(np.linalg.norm(rx - ACCESS_POINT) + C * delay, abs=0.01)
        walls += way[1] < 0.1 and np.abs([points[0], room.SIZE - points[0]]).min() < 0.05
    assert frame["bounces"][0] is None and walls == 6


def test_the_spreads_are_those_of_the_files_paths(folder):
    truth = Room()(ACCESS_POINT, room.walk()[4])
    powers = truth.matrices()[:, 0, 0] ** 2
    elevations = np.degrees(room.angles(truth.arrivals)[1])
    expected = [
        np.cov(each, aweights=powers, ddof=0) ** 0.5 for each in (truth.lengths / C, elevations)
    ]
    assert spreads(folder / "walk.npz", [2])[0, [0, 4]] == pytest.approx(expected, rel=0.03)


def test_check_apply_export_and_report(folder, cli, tmp_path):
    scenario = folder / "walk.yaml"
    status, out, err = cli("check", scenario)
    assert (status, err) == (0, "") and "walk.npz, with 19 record(s) over 9 s, about 1 m" in out

    x = noise(1, 2000)
    x.tofile(tmp_path / "in.cf32")
    files = tmp_path / "in.cf32", tmp_path / "out.sigmf-meta"
    assert cli("apply", scenario, *files, "--sample-rate", 1e6)[0] == 0
    y = np.fromfile(tmp_path / "out.sigmf-data", np.complex64)
    assert error_db(y[:2000], gbsm.Channel(scenario, 1e6).process(x)[0]) < -100

    timing = "--duration", 1, "--rate", 10
    assert cli("export", scenario, "-o", tmp_path / "out.npz", *timing)[0] == 0
    assert np.load(tmp_path / "out.npz")["delays"].shape[-1] == 25
    assert cli("export", scenario, "-o", folder / "walk.npz", *timing)[0] != 0
    assert cli("report", scenario, "-o", tmp_path / "page.html")[0] == 0
    assert "paths of one bounce" in (tmp_path / "page.html").read_text()


def test_impulse_responses_give_the_ports_and_take_no_patterns(tmp_path, cli, caplog):
    gains = np.arange(1, 13).reshape(1, 3, 2, 2) * np.ones((4, 1, 1, 1)) + 0j
    path = tmp_path / "cir.npz"
    np.savez(path, times=np.arange(4), delays=[0, 1e-6], gains=gains, carrier_frequency=2e9)
    channel = gbsm.Channel(playing(path), 1e6)
    assert (channel.scenario.carrier_frequency, channel.direct_delay) == (2e9, 0)
    assert channel.paths().gains == pytest.approx(gains[0], rel=1e-5)
    assert channel.paths().delays == pytest.approx([0, 1e-6])
    swapped = gbsm.Channel(playing(path, {"swap_ends": True}), 1e6)
    assert swapped.paths().gains == pytest.approx(gains[0].swapaxes(0, 1), rel=1e-5)
    network = gbsm.Network(playing(path, nodes={"a": {}, "b": {}}), 1e6)
    assert network.ports == {"a": 2, "b": 3} and not caplog.messages

    accept(channel, "set_speed", speed=10)
    channel.advance(0.1)
    gbsm.Channel(path, 1e6, carrier_frequency=5e9)
    assert "do not follow a terminal's motion" in caplog.text and "made for 2 GHz" in caplog.text
    with pytest.raises(gbsm.ScenarioError, match=r"rx\.array: .* 3 antenna"):
        gbsm.load_scenario(path, num_rx=2)
    with pytest.raises(gbsm.ScenarioError, match="no directions for a pattern"):
        gbsm.load_scenario(path, tx={"array": {"elements": 2, "element": "dipole"}})
    assert "4 impulse responses of a 2x3 channel" in cli("check", path)[1]


@pytest.mark.gnuradio
def test_the_block_plays_a_site(folder):
    from gnuradio import gbsm as gr_gbsm

    from support.flowgraphs import run

    x, path = noise(2, 5000), str(folder / "walk.npz")
    y, _ = run(gr_gbsm.channel(path, 1e6, num_tx=2), x, 1)
    assert error_db(y, gbsm.Channel(path, 1e6, num_tx=2).process(x)) < -100
