"""The powers of an environment's clusters over time: slots, fades, decay and the tilt."""

import numpy as np
import pytest
from scipy import stats

import gbsm
from gbsm.analysis import trace
from gbsm.common.randomness import RandomStream
from gbsm.propagation import ids
from gbsm.propagation.stochastic import power_tilt
from gbsm.propagation.stochastic.birth_death import Slots
from support import C, members_of, scenario, urban
from support.spreads import by_cluster


def smooth_step(x):
    x = np.clip(x, 0, 1)
    return 3 * x**2 - 2 * x**3


@pytest.mark.parametrize("births", [True, False])
def test_before_the_tilt_powers_follow_the_equations_of_the_manual(births, monkeypatch):
    """Without births there is no tilt to switch off."""
    if births:
        monkeypatch.setattr(power_tilt, "_STEPS", 0)
    channel = gbsm.Channel(urban(30, 1, 1, "3gpp/rma-nlos", evolution={"birth_death": births}), 1e4)
    channel.advance(0.6)
    measured, weights = by_cluster(channel.paths()), {}
    tx, rx, moved, fade_length = np.array([0, 0, 25]), np.array([200, 18, 1.5]), 18, 4
    for life, cluster in members_of(channel):
        first, last = cluster.first_bounce.points[:, 0], cluster.last_bounce.points[:, 0]
        lengths = np.linalg.norm([first - tx, last - rx, rx - tx], axis=1)
        excess = lengths @ [1, 1, -1] + cluster.virtual_link
        fade = np.prod(
            smooth_step(np.array([moved - life.birth, life.death - moved, excess]) / fade_length)
        )
        decay = np.exp((cluster.nominal_excess - excess) / cluster.decay_length)
        weights[cluster.id] = fade**2 * cluster.power * decay
    expected = {path: weights[path] / sum(weights.values()) for path in measured}
    assert measured == pytest.approx(expected, rel=1e-4, abs=1e-9)


def test_the_tilt_leaves_a_drop_as_it_was_drawn():
    evolving, lasting = (
        gbsm.Channel(urban(evolution={"birth_death": births}), 1e4).paths()
        for births in (True, False)
    )
    assert evolving.powers == pytest.approx(lasting.powers, rel=0.02)


def test_a_slot_always_has_one_cluster_and_keeps_it_as_the_papers_law_says():
    slots = Slots(20, 10.0, 2.5, RandomStream(0))
    lives = slots.initial(20) + slots.born_between(0, 3000, 0)
    spans = []
    for slot in range(20):
        births, deaths = np.array(
            [(life.birth, life.death) for life in lives if life.slot == slot]
        ).T
        assert deaths[:-1] == pytest.approx(births[1:] + 2.5)
        spans += np.diff(births[1:]).tolist()
    assert stats.kstest(spans, "expon", (0, 10)).statistic < 0.025

    skipping = Slots(20, 10.0, 2.5, RandomStream(0)).born_between(0, 3000, 2990)
    assert skipping == [life for life in lives if life.death > 2990]


def test_by_default_the_tables_number_of_clusters_stay_and_turn_over_in_a_lifetime():
    traced = trace(urban(25), np.arange(0, 30, 0.25))  # a life of 25 m, and a fade of 6.25 m
    counts = ids.count_clusters(traced.ids)
    assert counts.min() >= 17 and counts.mean() == pytest.approx(20 * 1.25, abs=1.5)
    alive = [set(ids.cluster_of(row)) - {traced.EMPTY} for row in traced.ids]
    surviving = np.mean([len(a & b) / len(a) for a, b in zip(alive, alive[4:], strict=False)])
    assert surviving == pytest.approx(np.exp(-1), abs=0.05)


@pytest.mark.parametrize("azimuth", [0, 90, 180])
def test_the_mean_power_never_dips(azimuth):
    """RMa has the fewest clusters, and with a short delay spread many drift into the guard."""
    rx = {"position": [3000, 0, 1.5], "trajectory": {"speed": 30, "azimuth": azimuth}}
    description = scenario({"name": "3gpp/rma-nlos", "delay_spread": 5e-9}, rx=rx)
    assert trace(description, np.arange(0, 8, 0.02)).powers.sum(axis=1) == pytest.approx(
        1, abs=1e-4
    )


@pytest.mark.parametrize("azimuth", [0, 180])
def test_a_cluster_has_its_drawn_delay_in_the_middle_of_its_life(azimuth):
    rx = {"position": [900, 0, 1.5], "trajectory": {"speed": 30, "azimuth": azimuth}}
    channel = gbsm.Channel(scenario("imt-a/uma-nlos", rx=rx), 1e4)
    channel.advance(5)
    channel.paths()
    members = members_of(channel)
    middles = {(life.birth + life.death) / 60: c for life, c in members if life.birth > 0}
    times = sorted(middles)
    traced = trace(channel.scenario, times)
    excess = [C * traced.delays[i][traced.ids[i] == middles[t].id][0] for i, t in enumerate(times)]
    # A birth waits for no more than one snapshot, in which a path can drift 0.3 m.
    assert len(times) > 15
    assert excess == pytest.approx([middles[time].nominal_excess for time in times], abs=0.3)


@pytest.mark.parametrize("height", [25, 1.5])
def test_powers_change_gently_right_under_the_mast_and_through_it(height):
    ends = {"position": [0, 0, height]}, {"position": [-10, 0, 1.5], "velocity": [20, 0, 0]}
    traced = trace(scenario("3gpp/uma-nlos", *ends), np.arange(0, 1, 0.005))
    assert np.abs(np.diff(np.sqrt(traced.powers), axis=0)).max() < 0.05  # for each wavelength
