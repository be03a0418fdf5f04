"""The report of a network: its coverage, and the levels along its routes."""

import json
import math
import re

import numpy as np
import pytest

import gbsm
from gbsm import analysis
from gbsm.analysis.coverage import Coverage
from gbsm.analysis.figures import new_figure
from gbsm.analysis.levels import Levels
from gbsm.analysis.network_plots import NetworkPlots

TIMES = np.linspace(0, 20, 6)


def decibels(ratio):
    return 10 * np.log10(ratio)


def along_the_route(scenario, seed, sender="north", node="car", times=TIMES):
    """In dB: the map's power at the route's places, the report's curve, and the paths' power."""
    levels = Levels(scenario, seed, 1e6)
    traced = analysis.trace(scenario, times, seed, link=(sender, node))
    mapped = Coverage(levels, node, traced.rx_positions.T).reception
    index = mapped.senders.index(sender)
    of_paths = traced.powers.sum(axis=1) * traced.gains.shape[2]
    return decibels([mapped.powers[index], levels.reception(node, times).powers[index], of_paths])


@pytest.mark.parametrize(
    "changes",
    [
        {"environment": "3gpp/uma", "nodes.car.inside": "car"},
        {"environment": "3gpp/umi", "spatial_consistency": False},
        # Between peers the car is the link's first end.
        {"nodes.north.role": "ue", "links": ["default", {"nodes": ["north", "car"], "loss_db": 7}]},
    ],
)
def test_the_map_has_the_power_that_the_route_meets(changes):
    mapped, curve, of_paths = along_the_route(gbsm.load_scenario("two-cells", **changes), 3)
    assert np.ptp(mapped) > 20 and mapped == pytest.approx(curve, abs=1e-6)
    assert mapped == pytest.approx(of_paths, abs=0.5)


def test_the_map_has_the_exact_pattern_in_free_space():
    array = {"elements": 8, "element": "sector", "beams": [{"azimuth": -40}]}
    scenario = gbsm.load_scenario(
        "two-cells", environment="free-space", **{"nodes.north.array": array}
    )
    mapped, curve, of_paths = along_the_route(scenario, 0)
    assert np.ptp(mapped) > 30
    assert mapped == pytest.approx(of_paths, abs=0.01) and curve == pytest.approx(
        of_paths, abs=0.01
    )


def sector(environment, azimuth, **keys):
    panel = {"type": "upa", "rows": 4, "columns": 2, "element": "sector", "polarization": "slant"}
    mast = {"role": "base", "position": [0, 0, 25], "orientation": {"azimuth": azimuth}}
    nodes = {
        "north": mast | {"array": panel | {"beams": [{"azimuth": 0, "elevation": -8}]}},
        "car": {"position": [300, 0, 1.5], "velocity": [0, 10, 0], "array": {"polarization": "v"}},
    }
    keys |= {"carrier_frequency": 2.6e9, "environment": environment, "gain": "path-loss"}
    return gbsm.load_scenario(keys | {"nodes": nodes})


def test_the_map_agrees_with_the_route_in_a_main_lobe():
    mapped, curve, of_paths = along_the_route(sector("3gpp/uma", 10), 0, times=np.arange(4.0))
    assert curve == pytest.approx(of_paths, abs=0.01)
    # Three times the standard deviation that benchmarks/coverage_map.py measures.
    assert mapped == pytest.approx(of_paths, abs=3)


@pytest.mark.parametrize("environment", ["3gpp/uma-nlos", "3gpp/uma-los"])
def test_beside_a_main_lobe_the_map_has_the_mean_over_many_drops(environment):
    scenario, ratios = sector(environment, 60, spatial_consistency=False), []
    for seed in range(20):
        levels = Levels(scenario, seed, 1e6)
        mapped = Coverage(levels, "car", np.array([[300], [0], [1.5]])).reception
        ratios.append(levels.reception("car", np.zeros(1)).powers / mapped.powers)
    # One drop strays by about 3 dB, so the mean of 20 is good to 0.7 dB.
    assert decibels(np.mean(ratios)) == pytest.approx(0, abs=2)


def test_a_large_network_draws_clusters_for_the_strongest_senders_alone(monkeypatch):
    scenario = gbsm.load_scenario("two-cells", **{"nodes.car.array.element": "sector"})
    exact = Levels(scenario, 0, 1e6).reception("car", np.zeros(1))
    monkeypatch.setattr("gbsm.analysis.levels._MOST_TRACED", 1)
    reception = Levels(scenario, 0, 1e6).reception("car", np.zeros(1), traced=1)
    is_exact = np.isclose(reception.powers, exact.powers, atol=0)[:, 0]
    assert dict(zip(exact.senders, is_exact, strict=True)) == {"north": False, "south": True}
    assert decibels(reception.powers) == pytest.approx(decibels(exact.powers), abs=6)


def test_the_best_server_is_drawn_where_it_is_nearest():
    changes = {"environment": "free-space", "nodes.north.position": [300, 100, 25]}
    plots = NetworkPlots(Levels(gbsm.load_scenario("two-cells", **changes), 0, 1e6), 1)
    _, (servers, powers) = new_figure(1, 2)
    plots.draw_server_map(servers, coverage := plots.coverage("car"))
    plots.draw_power_map(powers, coverage)
    legend = servers.get_legend()
    colours = {
        text.get_text().strip(): patch.get_facecolor()[:3]
        for text, patch in zip(legend.get_texts(), legend.get_patches(), strict=True)
    }

    def pixel(axes, x, y):
        (image,) = axes.images
        left, right, bottom, top = image.get_extent()
        rows, columns = image.get_array().shape[:2]
        row, column = (y - bottom) / (top - bottom) * rows, (x - left) / (right - left) * columns
        return image.get_array()[int(row), int(column)]

    for name, place in (("north", (330, -200)), ("south", (-30, 50)), ("south", (100, -200))):
        assert tuple(pixel(servers, *place)) == pytest.approx(colours[name])
    friis = 43 - 20 * math.log10(4 * math.pi * math.hypot(30, 300, 23.5) * 2.6e9 / 299_792_458)
    assert pixel(powers, 330, -200) == pytest.approx(friis, abs=0.1)


@pytest.fixture
def page(cli, tmp_path, monkeypatch):
    """Makes a report whose plots are drawn but not rendered."""
    monkeypatch.setattr("gbsm.analysis.pages.png", lambda figure: b"")
    monkeypatch.setattr("gbsm.analysis.network_plots._PLACES", 300)
    monkeypatch.setattr("gbsm.analysis.report._SEEDS", 1)
    monkeypatch.setattr("gbsm.analysis.drive_statistics._INSTANTS", 10)
    monkeypatch.setattr("gbsm.analysis.drive_statistics._SPREADS", 2)

    def make(*words):
        assert cli("report", *words, "-o", tmp_path / "r.html") == (0, "", "")
        text = (tmp_path / "r.html").read_text()
        return text, re.findall('<img alt="(.*?)"', text)

    return make


def test_the_report_shows_a_handover(page):
    text, plots = page("two-cells", "-s", "environment=free-space", "-s", "description=<i>x")
    maps = ["Nodes and routes", "Coverage", "Best server", "SINR of the best server"]
    assert plots == [*maps, "Received at car", "SINR at car"]
    assert "<td>south and north</td><td>1</td>" in text and "as interference" in text
    assert "<i>" not in text


def test_the_report_says_whose_map_it_is_and_adds_a_link(page):
    settings = "-s", "spatial_consistency=false", "-s", "environment=3gpp/uma"
    text, plots = page("two-cells", *settings, "--duration", 0.2, "--link", "car", "south")
    assert "those of the links of car" in text and "from car (tx) to south (rx)" in text
    assert {"Line of sight to the best server", "Power delay profile"} <= set(plots)


def test_a_network_without_path_loss_or_motion_has_only_its_map(page, tmp_path):
    (path := tmp_path / "n.yaml").write_text(
        json.dumps({"environment": "awgn", "nodes": {"_a": {}, "b": {}}})
    )
    text, plots = page(path)
    assert plots == ["Nodes and routes"] and "No node moves" in text
