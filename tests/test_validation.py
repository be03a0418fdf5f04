"""The validation command."""

from functools import partial

import numpy as np
import pytest

from gbsm import analysis
from gbsm.analysis import theory
from gbsm.validation import lab, running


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


@pytest.mark.gnuradio
@pytest.mark.usefixtures("few_realisations")
def test_every_experiment_passes(cli, tmp_path):
    others = [
        word for name in running.EXPERIMENTS if name != "trajectories" for word in ("--only", name)
    ]
    status, out, _ = cli("validate", "--quick", "-o", tmp_path, *others)
    assert status == 0 and "MISS" not in out and "not run" not in out
    assert len(list(tmp_path.glob("*.png"))) == len(running.EXPERIMENTS) - 1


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
    assert lab.Check("published", 1, 2, 0.1, "a reason").status == "not reproduced"
