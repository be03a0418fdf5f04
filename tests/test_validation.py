"""The validation command."""

import base64
import math
import re
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

import gbsm
from gbsm import analysis
from gbsm.analysis import theory
from gbsm.standards import elevation, penetration
from gbsm.standards.environments import environment_names
from gbsm.standards.path_loss import PathLoss
from gbsm.standards.profiles import profile_names
from gbsm.standards.realised import reference_names, reference_spreads
from gbsm.validation import (
    calibration,
    comparisons,
    deployments,
    drops,
    environments,
    pages,
    probe,
    running,
)
from gbsm.validation.checks import Check
from gbsm.validation.expected import figures
from gbsm.validation.shared import Runner


@pytest.fixture
def runner():
    """In this process, with a twentieth of a full run. The tolerances follow from that."""
    with ThreadPoolExecutor(1) as executor:
        yield Runner(executor, 1000)


def misses(result):
    return [pages.cells(check) for check in result.checks if check.status in ("MISS", "not run")]


@pytest.fixture
def few_realisations(monkeypatch):
    """1,000 with --quick. The tolerance for their noise follows from that number."""
    monkeypatch.setattr(running, "REALISATIONS", 8000)


@pytest.mark.usefixtures("few_realisations")
def test_a_dask_cluster_gives_the_same_numbers(cli, tmp_path):
    from distributed import LocalCluster

    function = partial(analysis.spreads, "urban-drive", [0])
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address=None,
    ) as cluster:
        remote = analysis.ensemble(function, 12, cluster.scheduler_address)
        assert (
            cli(
                "validate",
                "--quick",
                "--only",
                "trajectories",
                "-o",
                tmp_path / "a",
                "--scheduler",
                cluster.scheduler_address,
            )[0]
            == 0
        )
    assert np.array_equal(remote, [function(seed) for seed in range(12)])
    assert cli("validate", "--quick", "--only", "trajectories", "-o", tmp_path / "b")[0] == 0
    assert (tmp_path / "a/validation.md").read_text() == (tmp_path / "b/validation.md").read_text()


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.gnuradio] * (name == "through-the-block"))
        for name in running.EXPERIMENTS
        # The first is timed, the second runs above, and a part of the calibration runs below.
        if name not in ("wavefronts-cost", "trajectories") and "calibration" not in name
    ],
)
def test_an_experiment_passes(runner, name):
    result = running.EXPERIMENTS[name](runner)
    assert result.checks and misses(result) == []
    assert all(check.reason for check in result.checks if check.published)


def test_umi_meets_the_calibration_and_misses_it_with_other_walls(runner, monkeypatch):
    monkeypatch.setattr(calibration, "_CASES", calibration._CASES[:1])
    assert misses(calibration.levels(runner)) == []
    result = calibration.spreads(runner)
    assert misses(result) == [] and [bool(check.reason) for check in result.checks].count(True) == 1
    monkeypatch.setattr(penetration, "INDOOR_LOSS", 2.0)
    assert any("50 % point of the coupling" in row[0] for row in misses(calibration.levels(runner)))


def test_the_calibrations_layout_is_the_standards():
    umi = deployments.DEPLOYMENTS[0]
    distances = np.sort(np.hypot(*umi.masts[:2]))
    assert distances == pytest.approx([0, *np.repeat([200, 200 * 3**0.5, 400], 6)])
    x, y, z = umi.draw_places("building", 20_000, np.random.default_rng(0))
    assert np.hypot(x, y).min() >= 10 and np.hypot(x, y).max() == pytest.approx(115.5, abs=1.5)
    assert np.unique(z).tolist() == [1.5 + 3 * floor for floor in range(8)]
    assert z.mean() == pytest.approx(9, abs=0.15)  # a building has six floors on average


@pytest.mark.parametrize("name", figures("variants"))
def test_the_tables_for_indoors_and_release_19_are_the_expected_ones(name):
    entry = figures("variants")[name]
    keys = {"environment": entry["environment"], "rx": {"inside": entry.get("inside")}}
    table = gbsm.load_scenario({"carrier_frequency": 3.5e9} | keys).table
    means = table.means.copy()
    if law := table.departure_elevation:
        means[3] += elevation.mean_log_spread(law, entry["site"][1], entry["site"][0], 1.5)
    assert means == pytest.approx(entry["means"], abs=1e-4)
    assert table.deviations == pytest.approx(entry["deviations"], abs=1e-4)
    assert [table.cluster_spreads[i] for i in (0, 1, 3)] == [
        entry["cluster_spreads"][i] for i in (0, 1, 3)
    ]
    names = [*drops.SPREADS, "SF", "K"]
    for pair, value in entry["correlations"].items():
        assert table.correlations[tuple(map(names.index, pair.split("-")))] == value


def test_every_environment_and_profile_has_expected_figures():
    assert sorted(figures("environments")) == sorted(environment_names())
    profiles = figures("profiles")
    assert sorted([*profiles["tapped"], *profiles["clustered"]]) == sorted(profile_names())


@pytest.mark.parametrize("name", reference_names())
def test_the_plain_procedure_realises_sionnas_spreads(name):
    sionna = reference_spreads(name)
    found = np.percentile(environments.reference(name, 1000)[:, :6], [10, 50, 90], axis=0)
    errors = np.abs(np.log(found / sionna.percentiles / [1e9, 1, 1, 1, 1, 1]))
    # The median of the effective count strays by no more than 3 % in 200 drops, and a tail strays
    # about twice as far as a median.
    sampling = np.append(sionna.median_errors, 0.03) * math.sqrt(200 / 1000 + 200 / sionna.drops)
    assert (errors < 4 * np.outer([2, 1, 2], sampling)).all()


def test_rays_are_measured_as_they_are_solved_by_hand():
    scenario = {
        "carrier_frequency": 2.99792458e9,
        "environment": "free-space",
        "tx": {"position": [0, 0, 0], "array": {"elements": 3, "element": "sector"}},
        "rx": {"position": [30, 0, 0], "velocity": [0, 5, 0]},
        "scatterers": [{"position": [30, 32, 24], "power_db": -10}],
    }
    rays = probe.find_rays(scenario, 0, 0)
    assert rays.powers == pytest.approx([1 / 1.1, 0.1 / 1.1], rel=1e-5)
    assert rays.delays == pytest.approx([0, (50 + 40 - 30) / 299792458], abs=1e-12)
    assert rays.departures == pytest.approx(np.array([[1, 0, 0], [0.6, 0.64, 0.48]]), abs=1e-5)
    assert rays.arrivals == pytest.approx(np.array([[-1, 0, 0], [0, 0.8, 0.6]]), abs=1e-5)
    assert rays.dopplers == pytest.approx([0, 40], abs=1e-3)
    assert 299792458 * rays.delay_rates == pytest.approx([0, -4], abs=1e-3)


def test_a_faulty_model_cannot_widen_its_own_tolerance():
    reference = np.exp(np.random.default_rng(0).normal(0, 0.3, (400, len(drops.FEATURES))))
    (right,), (wild,) = (
        comparisons.compare([comparisons.percentile("DS", 50)], measured, reference, {})
        for measured in (reference[:100], 2 * reference[:100] ** 3)
    )
    # The standard error of the median of a normal variable.
    assert right.error == wild.error == pytest.approx(1.253 * 0.3 / 10 * 1.25**0.5, rel=0.25)
    assert (right.check("").status, wild.check("").status) == ("ok", "MISS")


def test_a_little_more_path_loss_misses_in_every_environment(runner, monkeypatch):
    loss = PathLoss.loss
    monkeypatch.setattr(PathLoss, "loss", lambda *geometry: loss(*geometry) + 2.5)
    missed = misses(running.EXPERIMENTS["environment-path-loss"](runner))
    assert len(missed) == 3 * len(environment_names())
    assert all("path loss" in name for name, *_ in missed)


@pytest.mark.parametrize(
    ("check", "status"),
    [
        (Check("", 1, 1.05, 0.1), "ok"),
        (Check("", 1, 0.8, 0.1), "MISS"),
        (Check("", 1, math.nan, 0.1), "MISS"),
        (Check("", 1, None, 0.1, reason="It needs GNU Radio."), "not run"),
        (Check("", 1, 9, 0.1, "at least"), "ok"),
        (Check("", 1, 0.8, 0.1, "at least"), "MISS"),
        (Check("", 1, -9, 0.1, "at most"), "ok"),
        (Check("", 1, 1.2, 0.1, "at most"), "MISS"),
        (Check("", 4, 7, 2, "factor"), "ok"),
        (Check("", 4, 1.9, 2, "factor"), "MISS"),
        (Check("", 1, 1.05, 0.1, published="7", reason="Why."), "not reproduced"),
        (Check("", 1, 2, 0.1, published="7", reason="Why."), "MISS"),
    ],
)
def test_the_result_of_a_check(check, status):
    assert check.status == status


def test_a_miss_fails_the_command(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(
        theory.Cluster,
        "correlation",
        lambda self, *args: (
            np.ones(np.broadcast_shapes(np.shape(args[3])[:-1], np.shape(args[4]))) * 0.5 + 0j
        ),
    )
    assert cli("validate", "--quick", "--only", "riemann", "-o", tmp_path)[0] == 1
    assert "| MISS |" in (tmp_path / "validation.md").read_text()
    assert "Failed: 1 MISS" in (tmp_path / "validation.html").read_text()


def test_the_page_holds_its_figures(cli, tmp_path):
    status, out, err = cli("validate", "--only", "Clustered", "--only", "slip", "-o", tmp_path)
    page = (tmp_path / "validation.html").read_text()
    assert status == 0 and "validation.html" in out and "'slip'" in err
    (image,) = re.findall(r'src="data:image/png;base64,([^"]*)"', page)
    assert base64.b64decode(image) == (tmp_path / "clustered-delay-lines.png").read_bytes()
    assert re.findall(r'href="(.*?)"', page) == ["#clustered-delay-lines"]
    assert "Passed" in page and "cdl-e: XPR in dB" in page
    status, _, err = cli("validate", "--only", "slip", "-o", tmp_path)
    assert status == 2 and "environment-drops" in err


def test_a_miss_in_a_long_table_is_seen_at_once():
    checks = [Check("fine", 0, 0, 1)] * 40 + [Check("a < b", 0, 2, 1)]
    in_sight, folded = pages.html([pages.PageSection("long", "", b"", checks)], "").split(
        "<details>"
    )
    assert "a &lt; b" in in_sight and "fine" not in in_sight and folded.count("fine") == 40
