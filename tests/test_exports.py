"""Traces, exports and the report."""

import json
import re

import numpy as np
import pytest
from scipy import io

import gbsm
from gbsm import analysis
from support import error_db, everything, scenario, urban
from support.spreads import spreads


def test_a_trace_is_paths_at_each_time():
    channel, times = gbsm.Channel(everything(), 1e4, 2), np.array([0, 0.1, 0.2, 0.7, 5])
    traced = analysis.trace(everything(), times, 2)
    for index, time in enumerate(times):
        channel.advance(time - channel.time)
        assert (
            error_db(
                traced.frequency_response([0, 3e6])[index],
                channel.paths().frequency_response([0, 3e6]),
            )
            < -100
        )
    with pytest.raises(ValueError, match="rising"):
        analysis.trace(everything(), [1, 0])


def test_spreads_agree_with_the_geometry():
    channel = gbsm.Channel(urban(environment="imt-a/umi-los"), 1e4, 1)
    channel.advance(2)
    assert analysis.spreads(channel.scenario, [2], 1)[0] == pytest.approx(spreads(channel))


@pytest.mark.parametrize(("name", "load"), [("a.npz", np.load), ("a.mat", io.loadmat)])
def test_export(cli, tmp_path, name, load):
    traced, path = analysis.trace("urban-drive", np.arange(50) / 100, 3), tmp_path / name
    common = "export", "urban-drive", "-o", path, "--duration", 0.5, "--rate", 100, "--seed", 3
    assert cli(*common)[0] == 0
    assert np.array_equal(load(path)["gains"], traced.gains) and load(path)["seed"] == 3
    assert cli(*common, "--bandwidth", "4 MHz", "--points", 4)[0] == 0
    assert load(path)["response"] == pytest.approx(traced.frequency_response([-2e6, -1e6, 0, 1e6]))
    assert "above the limit" in cli(*common, "--rate", "1 GHz")[2]


@pytest.mark.parametrize(
    "description",
    [urban(30, 2, 2), scenario("empty"), scenario("tdl-d")],
    ids=["urban", "empty", "still"],
)
def test_the_report_is_one_page_and_text_stays_text(cli, tmp_path, description, monkeypatch):
    monkeypatch.setattr("gbsm.analysis.report._SEEDS", 2)
    path = tmp_path / "<b>$x^{.yaml"
    path.write_text(
        json.dumps(description | {"description": "<script>alert(1)</script> & $\\frac"})
    )
    assert cli("report", path, "-o", tmp_path / "r.html", "--duration", 0.5) == (0, "", "")
    page = (tmp_path / "r.html").read_text()
    assert "<script" not in page and "<b>" not in page and "&lt;script&gt;alert(1)" in page
    assert re.findall(r'(?:src|href)="(.{14})', page) == ["data:image/png"] * 8
