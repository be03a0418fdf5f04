"""A place keeps its channel, whoever is there and however they came."""

import numpy as np
import pytest
from scipy import stats

import gbsm
from gbsm.analysis import trace
from gbsm.common.randomness import RandomStream
from gbsm.propagation.stochastic.large_scale import LargeScale
from gbsm.propagation.stochastic.regions import COORDINATES, Regions, presence
from gbsm.propagation.stochastic.walls import Walls
from gbsm.scenario.environment import Environment
from gbsm.standards.environments import SF, environment_table
from support import (
    WAVELENGTH,
    C,
    accept,
    direction_of,
    error_db,
    noise,
    outside_band_db,
    scenario,
    tone,
    urban,
)
from support.spreads import by_cluster

MAST = {"role": "base", "position": [0, 0, 25]}
SPOT = [200, 40, 1.5]
PAIR = {"elements": 2, "polarization": "vh"}


def network(nodes, environment="3gpp/uma", seed=0, **keys):
    description = {"carrier_frequency": C / WAVELENGTH, "environment": environment, "nodes": nodes}
    return gbsm.Network(description | {"gain": "path-loss"} | keys, 1e4, seed)


def response(paths):
    return paths.frequency_response(np.linspace(-1e7, 1e7, 11))


def assert_same(one, other):
    assert sorted(one.ids) == sorted(other.ids) and len(one.ids) > 10
    assert error_db(response(one), response(other)) < -70


def clusters(paths):
    return set(by_cluster(paths)) - {0}


@pytest.mark.parametrize(
    ("environment", "keys"),
    [
        ("3gpp/uma", {}),
        ("3gpp/uma-los", {"wavefront": "parabolic"}),
        ("3gpp/umi-los", {"scattering": {"single_bounce_share": 0.5, "rays": "vmf"}}),
        ("imt-a/sma-nlos", {"evolution": {"max_speed": 5, "link_drift": 2}, "delay": "absolute"}),
        ("imt-a/uma-nlos", {"evolution": {"birth_rate": 1, "death_rate": 0.05}}),
    ],
)
def test_two_nodes_on_one_spot_have_one_channel(environment, keys):
    antennas = {"array": PAIR, "orientation": {"azimuth": 30}}
    driver = {"position": [110, 0, 1.5], "velocity": [9, 4, 0]}
    nodes = {"mast": MAST, "parked": {"position": SPOT} | antennas, "driver": driver | antennas}
    world = network(nodes, environment, **keys)
    assert error_db(*(response(world.paths("mast", name)) for name in ("driver", "parked"))) > -10
    world.advance(10)
    assert_same(world.paths("mast", "driver"), world.paths("mast", "parked"))


def test_each_floor_of_a_building_has_its_own_clusters_whoever_comes_there():
    ground, third = ({"position": [120, 40, z], "inside": "building"} for z in (1.5, 10.5))
    nodes = {"mast": MAST, "below": ground, "lift": third | {"velocity": [0, 0, -1]}}
    world = network(nodes, "3gpp/umi")
    assert not clusters(world.paths("mast", "lift")) & clusters(world.paths("mast", "below"))
    world.advance(9)
    assert_same(world.paths("mast", "lift"), world.paths("mast", "below"))


@pytest.mark.parametrize("step", [0.01, 0.02])
def test_a_very_short_jump_keeps_the_level(step):
    nodes = {"a": {"position": [0, 0, 0]}, "b": {"position": [90, 0, 0]}}
    world = network(nodes, "free-space", gain="normalized")
    accept(world, "set_position", node="b", position=[90 + step, 0, 0], at=0.01)
    assert np.abs(world.process({"a": np.ones(400)})["b"][0, 40:]) == pytest.approx(1, abs=0.01)


def test_they_receive_the_same_samples():
    moving = {"position": SPOT, "velocity": [20, 0, 0]}
    y = network({"mast": MAST, "a": moving, "b": moving}).process({"mast": noise(1, 1000)})
    assert error_db(y["a"], y["b"]) < -70


@pytest.mark.parametrize("node", ["mast", "car"])
@pytest.mark.parametrize("way", ["driving", "jumping", "jumping back"])
def test_a_node_that_comes_back_finds_its_channel(node, way):
    world = network({"mast": MAST, "car": {"position": SPOT}}, "3gpp/uma-los")
    before, home = world.paths("mast", "car"), MAST["position"] if node == "mast" else SPOT
    legs = [[30, 0, 0], [0, 30, 0], [-30, -30, 0], [0, 0, 0]]
    if way == "jumping":
        accept(world, "set_position", node=node, position=np.add(home, [300, 0, 0]), at=1)
    else:
        for index, velocity in enumerate(legs):
            accept(world, "set_velocity", node=node, velocity=velocity, at=1 + 10 * index)
    world.advance(15)
    assert len(clusters(world.paths("mast", "car")) & clusters(before)) < len(before.ids) / 10
    if way != "driving":
        accept(world, "set_position", node=node, position=home, at=25)
        accept(world, "set_velocity", node=node, velocity=[0, 0, 0], at=25)
    world.advance(20)
    assert_same(world.paths("mast", "car"), before)
    assert 0 in before.ids


def test_paths_keep_distinct_ids_while_a_short_jump_cross_fades():
    world = network({"mast": MAST, "car": {"position": SPOT}}, "3gpp/uma-los")
    accept(world, "set_position", node="car", position=[201, 40, 1.5], at=1, duration=1)
    world.advance(1.5)
    ids = world.paths("mast", "car").ids.tolist()
    assert len(set(ids)) == len(ids) and {0, 10**12} <= set(ids)


@pytest.mark.parametrize("command", ["set_position", "load_scenario"])
def test_a_cross_fade_to_the_same_channel_changes_nothing(command):
    nodes = {"mast": MAST, "car": {"position": SPOT}, "bus": {"position": [0, 90, 2]}}
    world, untouched = network(nodes), network(nodes)
    if command == "set_position":
        accept(world, command, node="car", position=SPOT, at=0.01)
    else:
        keys = {"carrier_frequency": C / WAVELENGTH, "environment": "3gpp/uma", "gain": "path-loss"}
        moved = nodes | {"bus": {"position": [0, 300, 2]}}
        accept(world, command, scenario=keys | {"nodes": moved}, at=0.01)
    x = {"mast": noise(1, 400)}
    assert error_db(world.process(x)["car"], untouched.process(x)["car"]) < -70


def test_a_cross_fade_to_another_channel_at_one_place_keeps_the_power():
    world = network({"mast": MAST, "car": {"position": SPOT}}, "3gpp/uma-nlos", gain="normalized")
    other = {"environment": "3gpp/umi-nlos"}
    accept(world, "load_scenario", node="car", scenario=other, at=1, duration=1)
    world.advance(1.5)
    assert world.paths("mast", "car").powers.sum() == pytest.approx(1, abs=0.01)


def test_sectors_of_a_mast_share_clusters_and_shadow_fading():
    sectors = {
        f"s{azimuth}": MAST | {"orientation": {"azimuth": azimuth}, "array": {"element": "sector"}}
        for azimuth in (0, 120)
    }
    other = {"role": "base", "position": [400, 80, 25]}  # just as far from the car
    world = network(sectors | {"other": other, "car": {"position": SPOT}})
    front, back = world.paths("s0", "car"), world.paths("s120", "car")
    assert np.array_equal(front.ids, back.ids) and np.array_equal(front.delays, back.delays)
    assert front.powers.sum() > 3 * back.powers.sum()
    links = accept(world, "get_state")["links"]
    gains = [links[f"{name}>car"]["path_gain_db"] for name in ("s0", "s120", "other")]
    assert gains[0] == gains[1] != pytest.approx(gains[2], abs=0.01)
    assert not clusters(front) & clusters(world.paths("other", "car"))


@pytest.mark.parametrize("there", [[3, 2, 1.5], [90, 30, 1.5], [90, 30, 2.3], [90, 30, 12]])
def test_peers_that_change_places_have_the_transposed_channel(there):
    ends = {"position": [0, 0, 1.5], "array": PAIR}, {"position": there, "array": {"elements": 3}}
    one, other = (network({"a": a, "b": b}, "3gpp/umi") for a, b in (ends, ends[::-1]))
    paths = one.paths("a", "b")
    assert_same(paths, other.paths("b", "a"))
    assert len(set(paths.ids)) == len(paths.ids)


def test_it_is_off_for_tx_and_rx_and_for_a_cell_unless_asked_for():
    twins, x = {"a": {}, "b": {}}, noise(1, 300)
    apart = gbsm.Cell(urban(), twins, 1e4).downlink(x)
    together = gbsm.Cell(urban(spatial_consistency=True), twins, 1e4).downlink(x)
    assert error_db(apart["a"], apart["b"]) > -10 and error_db(together["a"], together["b"]) < -70
    nodes = {"mast": MAST, "a": {"position": SPOT}, "b": {"position": SPOT}}
    world = network(nodes, spatial_consistency=False)
    assert error_db(*(response(world.paths("mast", name)) for name in "ab")) > -10


def test_without_birth_and_death_the_first_clusters_stay():
    channel = gbsm.Channel(urban(spatial_consistency=True, evolution={"birth_death": False}), 1e4)
    first = channel.paths().ids
    channel.advance(20)
    assert np.array_equal(channel.paths().ids, first)


def test_walls_are_a_poisson_process_far_from_the_origin_too():
    walls = Walls(2, np.random.default_rng(0))
    for first in (-2000, 10**9):
        numbers = first + np.arange(4000)
        places = walls.places(np.array([[0], [1]]), np.array([numbers, numbers]))
        assert stats.kstest(np.diff(places).ravel(), "expon").statistic < 0.02
        middles = (places[:, 1:] + places[:, :-1]) / 2
        assert np.array_equal(walls.intervals(middles), [numbers[:-1]] * 2)


def sightings_along(tx_velocity, rx_velocity, times, cluster_speed=0.0, peers=False):
    """For each time, those of very many slots with a lifetime of 40 m and the longest fades."""
    tx = {"position": [0, 0, 500 if peers else 2000], "velocity": tx_velocity}
    rx = {"position": [900, 0, 500], "velocity": rx_velocity}
    link = direction_of(gbsm.Channel(scenario(tx=tx, rx=rx), 1e4)).link
    regions = Regions(6000, 40, 10, cluster_speed, RandomStream(1))
    return [set(regions.sightings(regions.coordinates(link.scene(time)))) for time in times]


@pytest.mark.parametrize(
    ("tx", "rx", "keys"),
    [
        ([0, 0, 0], [1, 0, 0], {}),
        ([0.6, -0.8, 0], [0, 0, 0], {}),
        ([0, 0, 0], [0, 0, 1], {}),
        ([0, 0.3, 0], [0.42, 0, -0.56], {"peers": True}),
        ([0, 0, 0], [0.5, 0, 0], {"cluster_speed": 0.5}),
    ],
)
def test_survival_is_exponential_in_the_movement(tx, rx, keys):
    movements = np.array([0, 4, 16, 40, 80])
    first, *later = sightings_along(tx, rx, movements, **keys)
    shares = [len(first & each) / len(first) for each in later]
    assert shares == pytest.approx(np.exp(-movements[1:] / 40), abs=0.03)


@pytest.mark.parametrize(
    ("environment", "keys", "lifetime"),
    [("3gpp/umi-nlos", {}, 15), ("3gpp/uma-nlos", {"evolution": {"death_rate": 0.2}}, 5)],
)
def test_neighbours_share_the_clusters_that_would_survive_the_way(environment, keys, lifetime):
    shared = total = 0
    for seed in range(16):
        nodes = {
            "mast": MAST,
            "a": {"position": SPOT},
            "b": {"position": [200, 40 + lifetime, 1.5]},
        }
        world = network(nodes, environment, seed, **keys)
        one, other = (clusters(world.paths("mast", name)) for name in "ab")
        shared, total = shared + 2 * len(one & other), total + len(one) + len(other)
    assert shared / total == pytest.approx(np.exp(-1), abs=0.08)  # 3 standard errors


@pytest.mark.parametrize(
    ("name", "lifetime"),
    {
        "uma-los": 40,
        "uma-nlos": 50,
        "umi-los": 12,
        "rma-los": 50,
        "rma-nlos": 60,
        "inh-los": 10,
    }.items(),
)
def test_lifetimes_are_the_standards_correlation_distances(name, lifetime):
    loaded = gbsm.load_scenario(scenario(f"3gpp/{name}", spatial_consistency=True))
    assert loaded.cluster_lifetime == lifetime


def test_a_birth_rate_sets_the_mean_number_of_paths():
    evolution = {"birth_rate": 1.5, "death_rate": 0.05}
    description = urban(spatial_consistency=True, evolution=evolution)
    counts = [len(gbsm.Channel(description, 1e4, seed).paths().ids) for seed in range(40)]
    assert np.mean(counts) == pytest.approx(30, rel=0.15)


def test_the_powers_on_the_two_sides_of_a_wall_sum_to_one():
    coordinates = np.zeros((1, COORDINATES, 21))
    coordinates[0, 4] = np.linspace(-1, 1, 21)
    bounds = np.ones((2, 2, COORDINATES, 1)) * np.array([-9, 9])[:, None, None, None]
    bounds[1, 0, 4] = bounds[0, 1, 4] = 0
    powers = presence(coordinates, np.array([0, 0]), bounds) ** 2
    assert powers.sum(axis=1) == pytest.approx(1)
    assert powers[[5, 10, 15], 0] == pytest.approx([1, 0.5, 0])


@pytest.mark.parametrize(
    ("tx", "rx"),
    [
        ({}, {"velocity": [0, 30, 0]}),
        ({}, {"velocity": [-18, 0, 24]}),  # up past the height of the other end
        ({"velocity": [24, 18, 0]}, {}),
        (
            {"position": [0, 0, 1.5], "velocity": [15, 0, 0]},
            {"position": [40, 4, 1.5], "velocity": [-15, 0, 0]},
        ),
    ],
)
def test_no_wall_gives_a_step_or_a_spur(tx, rx):
    channel = gbsm.Channel(scenario("3gpp/uma-nlos", tx, rx, spatial_consistency=True), 2e3)
    assert outside_band_db(tone(channel, 2.5)[50:], 2e3, 1.1 * 30 / WAVELENGTH) < -60


def test_delays_and_doppler_shifts_follow_the_lengths():
    traced = trace(urban(spatial_consistency=True, delay="absolute"), [3, 3.001])
    kept = (traced.ids[0] == traced.ids[1]) & (traced.powers.min(axis=0) > 0)
    speeds = C * np.diff(traced.delays, axis=0)[0, kept] / 0.001
    assert kept.sum() > 10 and np.abs(speeds).max() <= 30
    # The rays lie about the centre, which sets the delay.
    assert -speeds / WAVELENGTH == pytest.approx(traced.dopplers[0, kept], abs=40)


def test_a_day_later_and_far_away_there_are_as_many_clusters():
    both = {"velocity": [0, 300, 0]}
    channel = gbsm.Channel(scenario("3gpp/uma-nlos", both, both, spatial_consistency=True), 1e4)
    counts, powers = [], []
    channel.advance(86_400)
    for _ in range(8):
        channel.advance(10)
        counts.append(len(channel.paths().ids))
        powers.append(channel.paths().powers.sum())
    assert 35 < np.mean(counts) < 80 and powers == pytest.approx([1] * 8, abs=1e-3)


@pytest.mark.parametrize("apart", [0, 20, 500])
def test_symmetric_shadow_fading_keeps_its_spread_and_its_correlation_distance(apart):
    table = environment_table("3gpp/uma-nlos", 3e9)
    tx, rx = np.zeros((3, 2)), np.array([[apart, apart], [0, 50], [0, 0]])
    fields = [
        LargeScale(table, Environment(name="3gpp/uma-nlos"), RandomStream(seed), is_symmetric=True)
        for seed in range(600)
    ]
    shadowing = np.array([each.at(tx, rx)[SF] for each in fields])
    assert np.array_equal(fields[0].at(tx, rx), fields[0].at(rx, tx))
    assert shadowing.std(axis=0) == pytest.approx([6, 6], rel=0.1)
    if apart > 50:
        assert np.corrcoef(shadowing.T)[0, 1] == pytest.approx(np.exp(-1), abs=0.11)
