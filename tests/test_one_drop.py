"""The steps of the standards' drop, each seen in the clusters that a channel starts with."""

from functools import cache

import numpy as np
import pytest
from scipy import stats

import gbsm
from gbsm.analysis import trace
from gbsm.propagation import ids
from gbsm.propagation.stochastic import drop
from gbsm.standards.environments import environment_table
from support import WAVELENGTH, C, clusters_in, scenario, urban
from support.spreads import spreads

# From the mast, the handset is 30 m off along the ground at an azimuth of 120 degrees.
MAST, HANDSET = {"position": [5, 0, 10]}, {"position": [-10, 15 * np.sqrt(3), 1.5]}
DOWN = np.degrees(np.arctan2(8.5, 30))


def channel_of(environment, seed=0, uplink=False, **keys):
    ends = (HANDSET, MAST) if uplink else (MAST, HANDSET)
    keys = {"carrier_frequency": 3.5e9, "evolution": {"birth_death": False}} | keys
    return gbsm.Channel(scenario(environment, *ends, **keys), 1e4, seed)


def clusters_of(channel):
    return clusters_in(channel)


def directions(bounce):
    """(2, 1 + rays): the azimuths and elevations in degrees of its centre, and then of its rays."""
    x, y, z = bounce.points - bounce.terminal[:, None]
    return np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])


def wrapped(degrees):
    return (np.asarray(degrees) + 180) % 360 - 180


def four_angles(cluster, uplink=False):
    """(4, 1 + rays): the azimuth and elevation at the mast, and then at the handset."""
    bounces = cluster.first_bounce, cluster.last_bounce
    return np.vstack([directions(bounce) for bounce in bounces[:: -1 if uplink else 1]])


@pytest.mark.parametrize("uplink", [False, True])
def test_clusters_lie_about_the_direct_path_and_above_it_at_the_mast(uplink):
    """TR 38.901 Table 7.5-8 gives an offset of 10^(3.3 - 1.5 lg 30) = 12.1 degrees."""
    clusters = [
        c for seed in range(25) for c in clusters_of(channel_of("3gpp/umi-nlos", seed, uplink))
    ]
    centres = np.radians([four_angles(cluster, uplink)[:, 0] for cluster in clusters])
    means = np.angle([cluster.power for cluster in clusters] @ np.exp(1j * centres), deg=True)
    errors = wrapped(means - [120, 12.1 - DOWN, -60, DOWN])
    assert np.all(np.abs(errors) < [8, 0.4, 20, 3])


@pytest.mark.parametrize("seed", range(3))
def test_with_a_line_of_sight_the_earliest_cluster_lies_along_it(seed):
    environment = {"name": "3gpp/umi-los", "delay_spread": 1e-6}
    earliest = min(clusters_of(channel_of(environment, seed)), key=lambda c: c.nominal_excess)
    assert four_angles(earliest)[:, 0] == pytest.approx([120, -DOWN, -60, DOWN])


@pytest.mark.parametrize("uplink", [False, True])
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("imt-a/uma-los", [5, 3, 11, 7]),
        # The elevation spread at the mast is 3/8 of 10^(0.2 - 3.1 * 0.03).
        ("3gpp/umi-nlos", [10, 0.4798, 22, 7]),
    ],
)
def test_rays_have_the_tables_cluster_spreads(name, expected, uplink):
    every = np.array([four_angles(c, uplink) for c in clusters_of(channel_of(name, 0, uplink))])
    clear_of_the_poles = every[np.abs(every[:, 1::2, 0]).max(axis=1) < 70]
    offsets = wrapped(clear_of_the_poles[..., 1:] - clear_of_the_poles[..., :1])
    assert len(offsets) > 5
    assert offsets.std(axis=-1) / expected == pytest.approx(1, abs=1e-3)
    # Step 8 couples the four sets of rays at random.
    correlations = np.corrcoef(offsets.transpose(1, 0, 2).reshape(4, -1))
    assert correlations == pytest.approx(np.eye(4), abs=0.3)


def test_the_mast_keeps_its_spreads_when_the_handset_transmits():
    """Also after a drive, which the powers' tilt has a part in."""
    ends = {"position": [200, 0, 1.5], "velocity": [0, 30, 0]}, {"position": [0, 0, 25]}
    measured = gbsm.analysis.spreads(scenario("imt-a/uma-nlos", *ends), 60 * np.arange(30))
    at_handset, at_mast = np.median(measured, axis=0)[1:3]
    assert at_handset == pytest.approx(76, rel=0.15) and at_mast == pytest.approx(26, rel=0.35)


@pytest.mark.parametrize(("name", "r", "shadowing_db"), [("uma-nlos", 2.3, 3), ("inh-los", 3.6, 6)])
def test_power_falls_with_delay_and_each_cluster_has_its_own_shadowing(name, r, shadowing_db):
    table, rng = environment_table(f"3gpp/{name}", 3.5e9), np.random.default_rng(0)
    delays = np.array([drop.cluster_delays(table, rng) for _ in range(300)])
    powers_db = 10 * np.log10([drop.cluster_powers(table, each, rng) for each in delays])
    assert stats.kstest(delays[:, 1:].ravel(), "expon", (0, r)).statistic < 0.03
    shadowing = powers_db + 10 * np.log10(np.e) * delays * (r - 1) / r
    assert np.sqrt(shadowing.var(axis=1, ddof=1).mean()) == pytest.approx(shadowing_db, rel=0.04)


def test_clusters_more_than_25_db_down_are_removed():
    drops = [channel_of("3gpp/inh-los", seed) for seed in range(15)]
    powers = [np.array([cluster.power for cluster in clusters_of(each)]) for each in drops]
    assert -25 <= min(10 * np.log10(each.min() / each.max()) for each in powers) < -23
    assert 9 < np.mean([len(each) for each in powers]) < 14


@pytest.mark.parametrize(
    ("environment", "mean", "deviation"),
    [
        ("3gpp/uma-nlos", 7, 3),
        ("imt-a/sma-nlos", 4, 0),
        ({"name": "3gpp/umi-los", "xpr_db": 20}, 20, 0),
    ],
)
def test_each_ray_has_its_own_xpr_and_four_random_phases(environment, mean, deviation):
    clusters = [c for seed in range(4) for c in clusters_of(channel_of(environment, seed))]
    matrices = np.concatenate([cluster.scattering for cluster in clusters], axis=-1)
    powers_db = 20 * np.log10(np.abs(matrices))
    xpr_db = powers_db[0, 0] - powers_db[0, 1]
    assert (xpr_db.mean(), xpr_db.std()) == pytest.approx((mean, deviation), abs=0.25)
    assert powers_db[1, ::-1] == pytest.approx(powers_db[0])
    phasors = (matrices / np.abs(matrices)).reshape(4, -1)
    assert phasors @ phasors.conj().T / len(xpr_db) == pytest.approx(np.eye(4), abs=0.12)


@pytest.mark.parametrize(
    ("name", "later_ns"),
    [
        ("imt-a/uma-nlos", [5, 10]),
        ("3gpp/umi-nlos", [1.28 * 11, 2.56 * 11]),
        ("3gpp/uma-los", [1.28 * 3.91, 2.56 * 3.91]),  # 6.5622 - 3.4084 lg 6
    ],
)
def test_the_two_strongest_clusters_are_split_in_three(name, later_ns):
    channel = channel_of(name)
    paths, clusters = channel.paths(), sorted(clusters_of(channel), key=lambda c: -c.power)
    owners = ids.cluster_of(paths.ids)
    assert len(set(paths.ids)) == len(paths.ids) == len(clusters) + 4 + name.endswith("-los")
    assert ids.count_clusters(paths.ids) == len(clusters) and paths.powers.sum() == pytest.approx(1)
    for cluster in clusters[:2]:
        delays, powers = paths.delays[owners == cluster.id], paths.powers[owners == cluster.id]
        assert 1e9 * (delays[1:] - delays[0]) == pytest.approx(later_ns, abs=0.02)
        assert powers / powers.sum() == pytest.approx([0.5, 0.3, 0.2])
        assert np.ptp(paths.arrival_azimuths[owners == cluster.id]) == 0
        # The last sub-cluster has rays 13 to 16 of Table 7.5-3, in all four angles.
        angles = four_angles(cluster)
        offsets = wrapped(angles[:, 1:] - angles[:, :1])
        last = np.sort(offsets[:, -4:] / offsets.std(axis=1, keepdims=True))
        assert last == pytest.approx(np.tile([-1.1481, -0.8844, 0.8844, 1.1481], (4, 1)), abs=1e-3)


def test_a_split_cluster_keeps_its_power_on_a_polarised_link():
    ends = {"array": {"polarization": "v"}}, {"array": {"polarization": "v"}}
    unpolarised, polarised = (
        gbsm.Channel(scenario("3gpp/uma-nlos", *each), 1e4).paths() for each in ((), ends)
    )
    assert polarised.powers == pytest.approx(unpolarised.powers, rel=1e-3)


@cache
def starts(name):
    """For some seeds: the gain and the Rice factor in dB, and the logarithms of the spreads."""
    rows = []
    for seed in range(60):
        channel = channel_of(name, seed, gain="path-loss")
        paths = channel.paths()
        total, direct = paths.powers.sum(), paths.powers[paths.ids == 0].sum() or 1e-30
        rows.append(np.log10([total**10, (direct / (total - direct)) ** 10, *spreads(channel)]))
    return dict(zip(("sf", "k", "ds", "asd", "asa", "esd", "esa"), np.array(rows).T, strict=True))


@pytest.mark.parametrize(
    ("name", "pair", "in_the_table"),
    [
        ("3gpp/umi-nlos", "sf-ds", -0.7),  # more power goes with a shorter delay spread
        ("3gpp/umi-nlos", "ds-esd", -0.5),
        ("3gpp/umi-nlos", "asd-esd", 0.5),
        ("3gpp/umi-los", "k-ds", -0.7),
        ("3gpp/umi-los", "sf-k", 0.5),
        ("3gpp/umi-los", "sf-asd", -0.5),
        ("3gpp/umi-los", "ds-asa", 0.8),
    ],
)
def test_the_paths_have_the_tables_cross_correlations(name, pair, in_the_table):
    first, second = (starts(name)[key] for key in pair.split("-"))
    assert np.corrcoef(first, second)[0, 1] == pytest.approx(in_the_table, abs=0.3)


def test_the_direct_path_has_the_rice_factor():
    k_db = starts("3gpp/umi-los")["k"]
    assert (k_db.mean(), k_db.std()) == pytest.approx((9, 5), abs=1.6)
    fixed = channel_of({"name": "3gpp/umi-los", "k_factor_db": 10}).paths()
    assert fixed.powers[fixed.ids == 0] == pytest.approx(10 / 11)


@pytest.mark.parametrize("k_db", [-40, -10, 40])
def test_a_rice_factor_beyond_the_standards_polynomials_gives_sound_clusters(k_db):
    """The one for elevation is zero at -10 dB, and would scatter the clusters at random."""
    channels = [
        channel_of({"name": "imt-a/sma-los", "k_factor_db": k_db}, seed) for seed in range(5)
    ]
    assert np.median([spreads(channel)[3] for channel in channels]) < 10  # the table's is 5 degrees


def test_moving_clusters_go_in_any_direction_at_a_uniform_speed():
    evolution = {"birth_rate": 20, "moving_share": 0.6, "max_speed": 8}
    clusters = clusters_of(gbsm.Channel(urban(0, evolution=evolution), 1e4))
    velocities = np.array([[c.first_bounce.velocity, c.last_bounce.velocity] for c in clusters])
    moves = velocities.any(axis=-1)
    assert moves.mean() == pytest.approx(0.6, abs=0.07) and np.all(moves[:, 0] == moves[:, 1])
    x, y, z = velocities[moves].T
    for values, start, width in (
        (np.sqrt(x * x + y * y + z * z), 0, 8),
        (np.arctan2(y, x), -np.pi, 2 * np.pi),
        (np.arctan2(z, np.hypot(x, y)), -np.pi / 2, np.pi),
    ):
        assert stats.kstest(values, "uniform", (start, width)).statistic < 0.07


def test_moving_clusters_shift_and_delay_their_paths_between_still_terminals():
    description = urban(
        0,
        evolution={"birth_death": False, "moving_share": 1, "max_speed": 8},
        scattering={"rays": "vmf", "ray_count": 1, "concentration": 1e9},
    )
    lengthening = np.zeros(len(clusters := clusters_of(gbsm.Channel(description, 1e4))))
    for index, cluster in enumerate(clusters):
        for bounce in cluster.first_bounce, cluster.last_bounce:
            lengthening[index] += (
                bounce.velocity @ (bounce.points[:, 0] - bounce.terminal) / bounce.distance
            )
    traced = trace(description, [0, 1e-3])
    turns = np.angle(traced.gains[1, 0, 0] / traced.gains[0, 0, 0]) / (2 * np.pi)
    assert np.abs(lengthening).max() > 3
    assert -turns * WAVELENGTH / 1e-3 == pytest.approx(lengthening, abs=0.02)
    assert C * np.diff(traced.delays, axis=0)[0] / 1e-3 == pytest.approx(lengthening, abs=0.02)
