"""gbsm check, export, bench and ctl with networks, and what refuses a network."""

import json
import math
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy import io, stats

import gbsm
from gbsm import analysis
from gbsm.analysis.speed import Trial, most_links
from gbsm.cli.watching import frame_line, frames_about
from support import ROOT, WAVELENGTH, C, accept, error_db, noise, urban

ANY_PORT = "tcp://127.0.0.1:*"
FREE_SPACE = {
    "carrier_frequency": C / WAVELENGTH,
    "environment": "free-space",
    "gain": "path-loss",
    "gain_db": 50,
    "noise": {"figure_db": 7, "tx_power_dbm": 30},
    "nodes": {
        "near": {"role": "base", "position": [100, 0, 0]},
        "far": {"role": "base", "position": [-1000, 0, 0]},
        "ue": {"position": [0, 0, 0], "tx_gain_db": -10},
    },
}
FDD = {
    "carrier_frequency": 2.655e9,
    "environment": "3gpp/uma-nlos",
    "nodes": {
        "mast": {"role": "base", "position": [0, 0, 25], "array": {"elements": 3}},
        "phone": {
            "position": [200, 0, 1.5],
            "velocity": [0, 20, 0],
            "carrier_frequency": 2.535e9,
            "array": {"elements": 2},
        },
    },
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("free.yaml").write_text(json.dumps(FREE_SPACE))
    Path("fdd.yaml").write_text(json.dumps(FDD))


def link_row(out, sender, receiver):
    """A row of the table of links, by the titles of its columns."""
    header = re.search(r"^ +(Sender .*)", out, re.MULTILINE)[1]
    row = re.search(rf"^ +({sender} +{receiver} .*)", out[out.index(header) - 2 :], re.MULTILINE)
    return dict(zip(re.split("  +", header), re.split("  +", row[1]), strict=True))


def figure(cell):
    return float(cell.split()[0].rstrip("%"))


def test_check_gives_the_link_budget_of_friis(cli):
    status, out, _ = cli("check", "free.yaml", "--sample-rate", "10 MS/s")
    near, far = (30 - 20 * math.log10(4 * math.pi * d / WAVELENGTH) for d in (100, 1000))
    floor = -173.98 + 70 + 7
    row = link_row(out, "near", "ue")
    assert status == 0 and "Warning" not in out and row["Received"].endswith("dBm")
    assert figure(row["Received"]) == pytest.approx(near, abs=0.06)
    assert figure(row["SNR"]) == pytest.approx(near - floor, abs=0.06)
    sinr = near - 10 * math.log10(10 ** (far / 10) + 10 ** (floor / 10))
    assert figure(row["SINR"]) == pytest.approx(sinr, abs=0.06)
    assert figure(link_row(out, "ue", "far")["Received"]) == pytest.approx(far - 10, abs=0.06)


def test_checks_snr_is_that_of_the_samples(cli):
    panel = {"elements": 4, "element": "sector"}
    changes = {"nodes.far.array": panel, "nodes.ue.array.elements": 2}
    words = [f"-s{name}={json.dumps(value)}" for name, value in changes.items()]
    stated = figure(link_row(cli("check", "free.yaml", *words)[1], "far", "ue")["SNR"])
    network = gbsm.Network("free.yaml", 1e6, **changes)
    floor, total = (
        np.mean(np.abs(network.process(inputs, 20_000)["ue"]) ** 2)
        for inputs in ({}, {"far": noise(4, 20_000)})
    )
    assert 10 * math.log10(total / floor - 1) == pytest.approx(stated, abs=0.25)


def test_check_states_the_line_of_sight_and_the_walls(cli):
    inside = "nodes.car.inside={type: building, loss_db: 12, depth: 4}"
    out = cli("check", "two-cells", "-s", "environment=3gpp/umi", "-s", inside)[1]
    row, outdoors = link_row(out, "south", "car"), math.hypot(60, 50) - 4
    probability = 18 / outdoors + math.exp(-outdoors / 36) * (1 - 18 / outdoors)
    assert figure(row["P(LOS)"]) == pytest.approx(100 * probability, abs=0.5)
    assert row["Penetration"] == "14.0 dB" and "LOS" in row["State"]
    assert "spatial consistency is on" in out
    out = cli("check", "urban-drive", "-s", "environment=3gpp/uma", "-s", "rx.inside=car")[1]
    assert "probability of LOS" in out and "rx is in a car" in out and "consistency is off" in out


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["links=[[near, ue]]"], "No samples pass to or from far"),
        (["nodes.ue.position=[100, 0, 0]"], "near-ue start on one spot"),
        (["nodes.ue.position=null"], "No position is given for ue"),
        (["gain=normalized", "noise=null"], "a far node is as strong as a near one"),
        (["nodes.near.noise={figure_db: 5, tx_power_dbm: 20}"], "disagree about the power of ue"),
        (["nodes.near.array.elements=2"], "The power of far is below"),
        (["tx_power_dbm=43", "nodes.ue.tx_gain_db=0"], "ue is that of a base station"),
        (["tx_power_dbm=-20"], "every signal at far has an SNR below"),
        (["gain_db=0"], "gain_db: 67 would bring it to -15 dB"),
        (["noise=null", "nodes.ue.noise.snr_db=9"], "no noise at near and far"),
        (["nodes.far.carrier_frequency=2.998e9", "nodes.ue.rx_frequency=2.998e9"], "bands overlap"),
    ],
)
def test_check_warns_of_a_likely_mistake(cli, settings, words):
    status, out, _ = cli("check", "free.yaml", *(f"-s{each}" for each in settings))
    assert status == 0 and words in " ".join(out.split())


def test_check_gives_a_large_network_a_row_for_each_node(cli):
    nodes = {f"n{i}": {"position": [10 * i**1.1, 0, 0]} for i in range(12)}
    Path("mesh.yaml").write_text(json.dumps(FREE_SPACE | {"nodes": nodes}))
    out = cli("check", "mesh.yaml")[1]
    assert len(out.splitlines()) < 50 and re.search(r"n11 +11 +11 +n10 .* n9, ", out)
    out = cli("check", "mesh.yaml", "--node", "n3")[1]
    assert len(re.findall(r"n\d+ +n\d+ +\d+ m ", out)) == 22


def test_a_setting_that_the_shell_split_is_taken_whole(cli):
    out = cli("check", "-s", "nodes.ue.position=[0,", "-30,", "0]", "free.yaml")[1]
    assert "0, -30, 0.0" in out


def test_check_tells_of_one_direction_at_its_own_carrier(cli):
    out = cli("check", "fdd.yaml", "--link", "phone", "mast")[1]
    assert "2.535 GHz" in out and "2 tx x 3 rx" in out and f"{20 * 2.535e9 / C:.1f} Hz" in out


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("check free.yaml --link near far", "no link between near and far"),
        ("check free.yaml --node neer", "did you mean"),
        ("check urban-drive --node rx", "needs a network"),
        ("export free.yaml -o x.npz --link near ue --link near ue", "given twice"),
        ("export hidden-node -o x.npz --drops 2 --max-distance 9", "none to count from"),
        ("bridge bridge.yaml --check", "this is a network"),
    ],
)
def test_what_cannot_be_done_is_refused(cli, line, words):
    radios = {
        "base": {"tx": ["tcp://127.0.0.1:1"]},
        "ues": [{"name": "a", "rx": ["tcp://127.0.0.1:2"]}],
    }
    config = {"scenario": "free.yaml", "sample_rate": 1e6} | radios
    Path("bridge.yaml").write_text(json.dumps(config))
    status, _, err = cli(*line.split())
    assert status == 2 and words in err


def test_what_takes_one_link_refuses_a_network(cli):
    (sounding,) = (ROOT / "tests/stored").glob("*.sounding")
    assert "this is a network" in cli("compare", sounding, "free.yaml")[2]
    for function in (analysis.trace, analysis.spreads):
        with pytest.raises(gbsm.ScenarioError, match="name one `link`"):
            function("free.yaml", [0])


def test_the_spreads_of_the_other_direction_are_exchanged():
    down, up = (
        analysis.spreads("two-cells", [0], link=link)[0]
        for link in (("north", "car"), ("car", "north"))
    )
    assert up == pytest.approx(down[[0, 2, 1, 4, 3]]) and down[1] != pytest.approx(down[2])


def test_an_export_has_every_link_as_the_network_has_it(cli):
    network = gbsm.Network(FDD, 1e3, 3, log="run.jsonl")
    accept(network, "set_velocity", node="phone", velocity=[9, 0, 0], at=0.02)
    flags = "--duration 0.1 --rate 20 --bandwidth 4e6 --points 4 --seed 3 --replay run.jsonl"
    assert cli("export", "fdd.yaml", "-o", "all.mat", *flags.split()) == (0, "", "")
    data = io.loadmat("all.mat")
    links = [
        (a.strip(), b.strip()) for a, b in zip(data["senders"], data["receivers"], strict=True)
    ]
    assert links == network.links and list(data["carrier_frequencies"][0]) == [2.655e9, 2.535e9]
    network.advance(0.05)
    for number, link in enumerate(links):
        expected = network.paths(*link).frequency_response(data["frequencies"][0])
        assert error_db(data[f"link{number}_response"][1], expected) < -80


def test_an_export_of_one_chosen_link_is_laid_out_as_one_links(cli):
    assert (
        cli("export", "fdd.yaml", "-o", "up.npz", "--duration=0", "--link", "phone", "mast")[0] == 0
    )
    assert cli("export", "urban-drive", "-o", "one.npz", "--duration=0")[0] == 0
    up, one = np.load("up.npz"), np.load("one.npz")
    assert up.files == one.files
    assert up["gains"].shape[:3] == (1, 3, 2) and up["carrier_frequency"] == 2.535e9


def test_drops_of_a_network_are_the_networks_that_draw_gives():
    drops, links = analysis.Drops(2, max_distance=90), [("ue", "far"), ("near", "ue")]
    data = analysis.dataset(FREE_SPACE, drops=drops, links=links, frequencies=[0], jobs=1)
    scenario, seed = drops.draw(FREE_SPACE, 1)
    network = gbsm.Network(scenario, 1e6, seed)
    for number, link in enumerate(links):
        expected = network.paths(*link).frequency_response([0])
        assert error_db(data[f"link{number}_response"][1, 0], expected) < -80
    assert np.array_equal(data["link0_tx_positions"], data["link1_rx_positions"])


@pytest.mark.parametrize("other", [(0, 0), (30, 70)])  # the second fills less of its bounding box
def test_ues_are_dropped_evenly_over_cells_that_overlap(other):
    scenario = gbsm.load_scenario(FREE_SPACE, **{"nodes.far.position": [*other, 0]})
    drops = analysis.Drops(400, min_distance=20, max_distance=100, keep_heading=True)
    places = np.array([drops.draw(scenario, i)[0].start("ue")[:2] for i in range(400)])
    grid = np.array(np.meshgrid(np.arange(-100, 200), np.arange(-100, 200))).reshape(2, -1).T + 0.5

    def distances(points):
        """To the nearer base, and to the farther."""
        return np.sort([np.hypot(*(points - base).T) for base in (other, (100, 0))], axis=0)

    (nearer, farther), ground = distances(places), distances(grid)
    assert nearer.min() >= 20 and nearer.max() <= 100
    allowed = (ground[0] >= 20) & (ground[0] <= 100)
    assert stats.ks_2samp(farther, ground[1, allowed]).pvalue > 0.01


def test_the_limit_on_an_export_is_for_all_links_together(monkeypatch):
    monkeypatch.setattr("gbsm.common.limits.EXPORT_VALUES", 3000)
    arguments = {"times": np.arange(10), "frequencies": np.arange(100)}
    assert analysis.dataset(FREE_SPACE, links=[("ue", "far"), ("far", "ue")], **arguments)
    with pytest.raises(ValueError, match="fewer of a network's links"):
        analysis.dataset(FREE_SPACE, **arguments)


def test_bench_judges_a_network_and_advises(cli):
    status, out, _ = cli("bench", "free.yaml", "--sample-rate", "10 GS/s", "--seconds", 0.01)
    assert status == 0 and "3 nodes with 2 links" in out and "does not run in real time" in out
    assert "`receivers`" in out and "In one process: none" in out


def test_bench_counts_links_in_one_process_and_in_several(cli, monkeypatch):
    def prepared(trial):
        return lambda seconds: 5.5 / len(trial.scenario.link_table)

    monkeypatch.setattr(Trial, "_prepared", prepared)
    monkeypatch.setattr("gbsm.cli.bench.workers", lambda _, n: ThreadPoolExecutor(n))
    out = cli("bench", "free.yaml", "--sample-rate", "1e6", "--jobs", 3)[1]
    assert "In one process: 5, at 1.10 times real time; 6 were too slow" in out
    assert "In 3 processes at once: 15, at 1.10 times real time; 18 were too slow" in out


@pytest.mark.parametrize(("held", "guess"), [(0, 3), (1, 1), (11, 40), (24, 2), (500, 90)])
def test_the_count_of_links_is_one_that_was_timed(held, guess):
    timed = []

    def measure(trial):
        """A machine on which each link costs more than the one before."""
        timed.append(len(trial.scenario.link_table))
        assert len(trial.receivers) == timed[-1]
        return ((held + 0.5) / timed[-1]) ** 1.3

    found = most_links(Trial(gbsm.load_scenario(urban()), 1e6, 1000, 1, None), measure, guess)
    most = min(held, 63)  # a base and 63 UEs are the largest network
    assert most / 1.1 <= found.links <= most and (found.links in timed or not held)
    assert found.too_many in timed if held < 63 else found.too_many is None


@pytest.mark.parametrize(
    ("name", "changes", "is_shared"),
    [
        ("urban-drive", {}, False),
        ("urban-drive", {"spatial_consistency": True}, True),
        ("two-cells", {}, True),
        ("two-cells", {"spatial_consistency": False}, False),
    ],
)
def test_bench_counts_links_of_the_scenarios_own_kind(name, changes, is_shared):
    """Links in a shared world have more paths, and so cost more."""
    trial = Trial(gbsm.load_scenario(name, **changes), 1e6, 1000, 1, None).with_links(3)
    links = trial.scenario.link_scenarios.values()
    assert [link.is_spatially_consistent for link in links] == [is_shared] * 3


def test_ctl_steers_a_network(cli):
    network = gbsm.Network(FREE_SPACE, 1e3)
    with gbsm.Server(network.command, ANY_PORT) as server:
        at = "-a", server.control
        assert cli("ctl", "send", "set_blockage", "link=[far,", "ue]", "loss_db=9", *at)[0] == 0
        route = ROOT / "examples/route.csv"
        assert cli("ctl", "play", route, "--node", "ue", *at)[0] == 0
        status, _, err = cli("ctl", "play", route, *at)
        assert status == 2 and "--node" in err and "near, far" in err
    network.advance(15)
    state = accept(network, "get_state")
    assert [state["links"][f"{base}>ue"]["blockage_db"] for base in ("near", "far")] == [0, 9]
    assert state["nodes"]["ue"]["position"] == pytest.approx([150, 42.5, 1.5])


def test_ctl_watch_gives_the_sinr_of_the_strongest_sender():
    network, frames = gbsm.Network(FREE_SPACE, 1e3), []
    network.watch(frames.append, link=("far", "ue"))
    network.process({"near": np.ones(500), "far": np.ones(500)})
    # Ten times the distance is 20 dB, and the noise in 1 kHz is far below both.
    power_db = 50 - 20 * math.log10(4 * math.pi * 100 / WAVELENGTH)
    line = frame_line(frames[-1], "ue")
    assert f"from near: power {power_db:.1f} dB" in line and "SINR 20.0 dB" in line
    assert "SINR -20.0 dB" in frame_line(frames[-1], None)


def test_export_drops_within_a_sector(cli, tmp_path):
    flags = "--drops 8 --max-distance 200 --min-distance 50 --azimuth -60 -30 --jobs 1"
    assert cli("export", "urban-drive", "-o", tmp_path / "a.npz", *flags.split())[0] == 0
    x, y, _ = np.load(tmp_path / "a.npz")["rx_positions"].reshape(-1, 3).T
    assert len(x) == 8 and np.degrees(np.arctan2(y, x)) == pytest.approx([-45] * 8, abs=15)


def test_report_replays_a_log_of_one_link_only(cli, tmp_path):
    log, page = tmp_path / "run.log", tmp_path / "a.html"
    accept(gbsm.Channel("EVA5", 1e4, log=log), "set_gain", gain_db=-20, at=10.5)
    assert cli("report", "EVA5", "-o", page, "--replay", log)[0] == 0
    assert "11.5 s" in page.read_text()  # it runs a second past the last command
    assert cli("report", "EVA5", "-o", log, "--replay", log)[0] == 2
    assert "single link" in cli("report", "two-cells", "-o", page, "--replay", log)[2]


def test_ctl_watch_tells_of_a_link_or_of_a_node():
    network, frames = gbsm.Network(FREE_SPACE, 1e3), []
    network.watch(frames.append, link=("far", "ue"))
    network.process({}, 1)
    gain_db = 50 - 20 * math.log10(4 * math.pi * 1000 / WAVELENGTH)
    assert re.search(rf"far > ue \(0.0, .* gain {gain_db:.1f} dB", frame_line(frames[0], None))
    assert f"hears near {gain_db + 20:.1f} dB, far {gain_db:.1f} dB" in frame_line(frames[0], "ue")
    with pytest.raises(ValueError, match="--node"):
        next(frames_about("rx", frames))
