"""The stochastic environments against their tables."""

import numpy as np
import pytest

import gbsm
from gbsm.common.randomness import RandomStream
from gbsm.propagation.stochastic.large_scale import LargeScale
from gbsm.scenario.environment import Environment
from gbsm.standards import elevation
from gbsm.standards.environments import ASA, ESD, environment_names, environment_table
from support import direction_of, scenario


@pytest.mark.parametrize("name", environment_names())
def test_large_scale_parameters_have_the_tables_statistics(name):
    table, rng = environment_table(name, 3.5e9), np.random.default_rng(0)
    fields = [LargeScale(table, Environment(name=name), RandomStream(seed)) for seed in range(20)]
    values = np.hstack([field.at(*rng.uniform(-1e5, 1e5, (2, 3, 250))) for field in fields])
    assert (np.median(values, axis=1) - table.means) / table.deviations == pytest.approx(
        0, abs=0.08
    )
    assert values.std(axis=1) / table.deviations == pytest.approx(1, abs=0.05)
    assert np.corrcoef(values) == pytest.approx(table.correlations, abs=0.06)


@pytest.mark.parametrize("mover", [0, 1])
def test_large_scale_parameters_change_over_their_correlation_distances(mover):
    table = environment_table("imt-a/uma-nlos", 3.5e9)  # 40 m for the delay spread, and else 50 m
    steps = np.array([0, 20, 50, 200])
    places = np.zeros((2, 3, len(steps)))
    places[mover, 1] = steps
    values = np.array(
        [
            LargeScale(table, Environment(name="imt-a/uma-nlos"), RandomStream(seed)).at(*places)
            for seed in range(1500)
        ]
    )
    values = (values - table.means[:, None]) / table.deviations[:, None]
    expected = np.exp(-steps / np.array([40, 50, 50, 50, 50, 50])[:, None])
    assert np.mean(values * values[..., :1], axis=0) == pytest.approx(expected, abs=0.12)


def test_figures_from_the_standards_text():
    uma = environment_table("imt-a/uma-nlos", 2e9)
    assert uma.means.tolist() == [-6.44, 1.41, 1.87, 0.9, 1.26, 0]
    assert (uma.clusters, uma.delay_scaling, uma.cluster_spreads) == (20, 2.3, (2, 15, 3, 7))
    # TR 38.901 Table 7.5-6 at 28 GHz, and held at 6 GHz below that.
    assert environment_table("3gpp/uma-nlos", 28e9).means[0] == pytest.approx(-6.5752, abs=1e-4)
    assert environment_table("3gpp/uma-nlos", 1e9).means[ASA] == pytest.approx(1.8699, abs=1e-4)
    assert environment_table("3gpp/umi-nlos", 28e9).deviations[0] == pytest.approx(0.5140, abs=1e-4)
    assert elevation.mean_log_spread("uma-nlos", 200, 25, 1.5) == pytest.approx(0.48)
    assert elevation.offset("umi-nlos", 100, 1.5, 3.5) == pytest.approx(1.995, abs=1e-3)


def test_only_the_borrowed_elevation_correlations_give_way():
    table = environment_table("imt-a/uma-nlos", 2e9)
    assert table.correlations[0, 1:3].tolist() == [0.4, 0.6]
    assert -0.5 < table.correlations[0, ESD] < -0.25
    assert 0 <= np.linalg.eigvalsh(table.correlations)[0] < 0.02
    assert environment_table("3gpp/uma-nlos", 2e9).correlations[0, ESD] == -0.5


# Worked by hand from ITU-R M.2135-1 Table A1-2 and TR 38.901 Table 7.4.1-1, at 2 GHz.
LOSSES = [
    ("free-space", 25, 1000, 98.47),
    ("imt-a/inh-los", 3, 50, 67.53),
    ("imt-a/inh-nlos", 3, 50, 91.09),
    ("imt-a/umi-los", 10, 100, 78.02),
    ("imt-a/umi-los", 10, 1000, 116.64),
    ("imt-a/umi-nlos", 10, 100, 103.93),
    ("imt-a/uma-los", 25, 1000, 108.98),
    ("imt-a/uma-nlos", 25, 1000, 136.82),
    ("imt-a/sma-los", 35, 100, 79.50),
    ("imt-a/rma-nlos", 35, 1000, 125.56),
    ("3gpp/inh-los", 3, 10, 55.72),
    ("3gpp/inh-nlos", 3, 100, 101.40),
    ("3gpp/umi-los", 10, 100, 80.42),
    ("3gpp/umi-los", 10, 1000, 118.89),
    ("3gpp/umi-nlos", 10, 100, 99.41),
    ("3gpp/uma-los", 25, 1000, 108.90),
    ("3gpp/uma-nlos", 25, 1000, 136.80),
    ("3gpp/rma-los", 35, 1000, 100.59),
]


def at_distance(name, height, distance):
    ground = np.sqrt(distance**2 - (height - 1.5) ** 2)
    ends = {"position": [0, 0, height]}, {"position": [ground, 0, 1.5]}
    return scenario(name, *ends, carrier_frequency=2e9, gain="path-loss")


@pytest.mark.parametrize(("name", "height", "distance", "loss_db"), LOSSES)
def test_path_loss(name, height, distance, loss_db):
    link = direction_of(gbsm.Channel(at_distance(name, height, distance), 1e4)).link
    assert -10 * np.log10(link.mean_gain(0.0)) == pytest.approx(loss_db, abs=0.02)


def test_the_paths_carry_path_loss_and_shadow_fading():
    description = at_distance("imt-a/uma-nlos", 25, 1000) | {"evolution": {"birth_rate": 0.08}}
    gains = [
        10 * np.log10(gbsm.Channel(description, 1e4, seed).paths().powers.sum())
        for seed in range(300)
    ]
    assert np.median(gains) == pytest.approx(-136.82, abs=1.3)
    assert np.percentile(gains, 84) - np.median(gains) == pytest.approx(6, abs=1.3)


@pytest.mark.parametrize("name", environment_names())
def test_path_loss_rises_with_no_step(name):
    law = (
        direction_of(gbsm.Channel(at_distance(name, 25, 100), 1e4))
        .link.newest.source.states[0]
        .path_loss.law
    )
    distances = np.geomspace(0.5, 10_000, 20_000)
    steps = np.diff(law.loss(distances, 25 + 0 * distances, 1.5 + 0 * distances))
    assert steps.min() >= 0 and steps.max() < 0.02
