"""Given clusters, their rays, wavefronts, drift and the frozen mode."""

import numpy as np
import pytest
from scipy import stats

import gbsm
from gbsm.analysis import trace
from gbsm.propagation.stochastic import rays
from support import WAVELENGTH, C, clusters_in, frequency, scenario, urban

TWIN = {
    "departure": {"azimuth": 90, "distance": 30, "concentration": 50},
    "arrival": {"azimuth": 0, "elevation": 30, "distance": 40, "concentration": 8},
}


def clusters_of(description, seed=0):
    return clusters_in(gbsm.Channel(description, 1e4, seed))


def test_given_clusters_have_their_delays_and_powers():
    given = [
        TWIN,
        TWIN | {"delay": "1 us", "power_db": -10},
        {"arrival": {"azimuth": 90, "distance": 150}},
    ]
    paths = gbsm.Channel(scenario("empty", clusters=given), 1e4).paths()
    between = np.linalg.norm([200 + 40 * np.sqrt(0.75), -30, 20])
    assert C * paths.delays == pytest.approx([30 + between + 40 - 200, 1e-6 * C, 250 + 150 - 200])
    assert paths.powers == pytest.approx(np.array([1, 0.1, 1]) / 2.1)


def test_a_moving_cluster_shifts_the_frequency():
    away = {
        "departure": {"azimuth": 0, "distance": 50, "concentration": 1e9, "velocity": [2, 0, 0]}
    }
    away["arrival"] = {"azimuth": 90, "distance": 50, "concentration": 1e9, "velocity": [0, 3, 0]}
    gains = trace(scenario("empty", clusters=[away]), np.arange(10) / 1e3).gains.ravel()
    assert frequency(gains, 1e3) == pytest.approx(-5 / WAVELENGTH, abs=0.01)


def test_given_clusters_are_born_again_around_the_terminals():
    description = scenario("empty", rx={"velocity": [30, 0, 0]}, clusters=[TWIN] * 30)
    lasting, dying = (
        gbsm.Channel(description | {"evolution": {"birth_death": on}}, 1e4) for on in (False, True)
    )
    first = lasting.paths().ids
    for channel in (lasting, dying):
        channel.advance(100)
    assert np.array_equal(lasting.paths().ids, first)
    assert not set(dying.paths().ids) & set(first) and 12 < len(dying.paths().ids) < 50
    assert all(abs(c.last_bounce.points[0, 0] - 3200) < 200 for c in clusters_in(dying))


def test_the_standard_offsets_have_the_tables_spread():
    for cluster in clusters_of(urban()):
        x, y, _ = cluster.first_bounce.points - cluster.first_bounce.terminal[:, None]
        offsets = np.angle((x + 1j * y)[1:] / (x + 1j * y)[0], deg=True)
        assert len(offsets) == 20
        assert np.sort(np.abs(offsets))[[0, -1]] == pytest.approx(2 * np.array([0.0447, 2.1551]))


@pytest.mark.parametrize("kappa", [0, 3, 65, 1e6])
def test_von_mises_fisher_draws_follow_their_density(kappa):
    x, y, z = rays.von_mises_fisher(kappa, 4000, np.random.default_rng(0)).directions
    uniform = np.expm1(kappa * (x - 1)) / np.expm1(-2 * kappa) if kappa else (1 - x) / 2
    assert stats.kstest(uniform, "uniform").statistic < 0.03
    assert stats.kstest(np.arctan2(z, y), "uniform", (-np.pi, 2 * np.pi)).statistic < 0.03


def test_riemann_rays_keep_the_spectrum_of_each_end():
    (cluster,) = clusters_of(scenario("empty", clusters=[TWIN], scattering={"rays": "riemann"}))
    powers = np.abs(cluster.scattering[0, 0]) ** 2
    for bounce, kappa in ((cluster.first_bounce, 50), (cluster.last_bounce, 8)):
        unit = (bounce.points - bounce.terminal[:, None]) / bounce.distance
        assert unit[:, 1:] @ powers == pytest.approx(
            (1 / np.tanh(kappa) - 1 / kappa) * unit[:, 0], abs=1e-3
        )


def test_rays_have_their_own_distances():
    options = {"rays": "vmf", "ray_count": 2000, "distance_spread": 3}
    (cluster,) = clusters_of(scenario("empty", clusters=[TWIN], scattering=options))
    distances = np.linalg.norm(cluster.last_bounce.points[:, 1:].T - [200, 0, 0], axis=1)
    assert (distances.mean(), distances.std()) == pytest.approx((40, 3), abs=0.2)


def test_single_and_multi_bounce_clusters_stand_side_by_side():
    clusters = clusters_of(
        urban(scattering={"single_bounce_share": 0.3}, evolution={"birth_rate": 8})
    )
    single = [c for c in clusters if np.array_equal(c.first_bounce.points, c.last_bounce.points)]
    assert len(single) / len(clusters) == pytest.approx(0.3, abs=0.1)
    assert max(c.virtual_link for c in single) < 1e-6 and min(c.virtual_link for c in clusters) >= 0


@pytest.mark.parametrize("over", ["array", "time"])
def test_wavefronts_are_the_expansions_of_the_distance(over):
    """Within a tenth of the distance, the parabola's error is third order and the plane's
    second."""
    along = np.linspace(-3, 3, 61) if over == "array" else np.linspace(0, 3, 61)
    rx = {"array": {"elements": 61, "spacing": 1}} if over == "array" else {"velocity": [0, 1, 0]}
    expected = {
        "spherical": np.hypot(24, 18 - along),
        "parabolic": 30 - 0.6 * along + 0.64 * along**2 / 60,
        "plane": 30 - 0.6 * along,
    }
    for kind, length in expected.items():
        description = scenario(
            "empty",
            {"position": [224, 118, 0]},
            rx,
            scatterers=[{"position": [224, 18, 0]}],
            wavefront={over: kind},
        )
        gains = trace(description, [0] if over == "array" else along).gains.ravel()
        assert gains == pytest.approx(np.exp(-2j * np.pi * length / WAVELENGTH), abs=1e-4)
    errors = [
        np.abs(expected[kind] - expected["spherical"]).max() for kind in ("parabolic", "plane")
    ]
    assert errors[0] < 0.07 * WAVELENGTH and errors[1] > WAVELENGTH


def test_a_parabolic_wavefront_cannot_run_away_on_a_long_drive():
    description = scenario(
        rx={"position": [20, -15, 0], "velocity": [0, 30, 0]}, wavefront="parabolic"
    )
    gains = trace(description, np.arange(20_000) / 2000).gains.ravel()
    assert np.abs(frequency(gains, 2000)).max() < 1.02 * 30 / WAVELENGTH


def test_a_frozen_channel_is_stationary():
    description = urban(
        30,
        environment="imt-a/umi-los",
        evolution={"frozen": True},
        gain="path-loss",
        scattering={"rays": "vmf", "ray_count": 1},
    )
    early, late = (trace(description, start + np.arange(2) / 1e4) for start in (0, 500))
    assert np.array_equal(early.ids, late.ids) and np.array_equal(early.delays, late.delays)
    assert late.powers == pytest.approx(early.powers)
    assert late.gains[1] / late.gains[0] == pytest.approx(early.gains[1] / early.gains[0], abs=1e-6)
    assert np.abs(np.angle(early.gains[1] / early.gains[0])).max() > 0.05


def test_drift_moves_delays_but_not_phases_and_keeps_their_spread():
    description = scenario(
        "empty", clusters=[TWIN | {"delay": 1e-6}] * 200, evolution={"link_drift": 1}
    )
    traced = trace(description, [0, 0.001, 10, 10.001, 1000])
    assert traced.gains[1:] == pytest.approx(
        np.broadcast_to(traced.gains[0], traced.gains[1:].shape)
    )
    assert traced.delays[0] == pytest.approx(1e-6)
    assert np.abs(traced.delays[[1, 3]] - traced.delays[[0, 2]]).max() < 2e-9
    # Uniform draws over +-1 us, through a first-order filter, at the end of a step.
    spread = 1e-6 * np.sqrt(np.tanh(0.5) / 3)
    assert traced.delays[[2, 4]].std(axis=1) == pytest.approx(spread, rel=0.15)
