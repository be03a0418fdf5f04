"""Environments in which the place decides between LOS and NLOS."""

import math

import numpy as np
import pytest

import gbsm
from gbsm import analysis
from gbsm.common.randomness import RandomStream
from gbsm.propagation.place_fields import PairField, PlaceField
from support import (
    WAVELENGTH,
    accept,
    direction_of,
    error_db,
    noise,
    outside_band_db,
    scenario,
    tone,
)

SPEED = 20.0


def drive(environment="3gpp/umi", **keys):
    """Around the mast, at a distance where LOS and NLOS are about equally likely."""
    turning = {"speed": SPEED, "azimuth": 90, "azimuth_rate": math.degrees(SPEED / 50)}
    ue = {"position": [50, 0, 1.5], "trajectory": turning}
    return scenario(environment, {"position": [0, 0, 10]}, ue, **keys)


def states(description, seed, times):
    channel, found = gbsm.Channel(description, 1e3, seed), []
    for time in times:
        channel.advance(time - channel.time)
        found.append(accept(channel, "get_state")["los"])
    return np.array(found)


def first_change(description, seed):
    """Times just before and just after the first whole change of state."""
    times = np.arange(0, 16, 0.05)
    drawn = direction_of(gbsm.Channel(description, 1e3, seed)).link.newest
    found = drawn.source.los_share(drawn.movement.scene(times))
    settled = np.flatnonzero((found == 0) | (found == 1))
    index = np.flatnonzero(np.diff(found[settled]))[0]
    return times[settled[index]], times[settled[index + 1]]


def test_the_fields_are_unit_normal_with_an_exponential_correlation():
    steps = np.array([0, 25, 50, 150])
    moved = np.array([[30], [0], [1.5]]) + np.outer([0.6, 0.8, 0], steps)
    far, near = np.array([[900], [0], [25]]) + 0 * moved, moved[:, :1] + 0 * moved
    streams = [RandomStream(seed) for seed in range(2000)]
    for values in (
        np.array([PlaceField(50, stream).at(moved) for stream in streams]),
        np.array([PairField(50, stream).at(far, moved) for stream in streams]),
    ):
        assert np.mean(values * values[:, :1], axis=0) == pytest.approx(
            np.exp(-steps / 50), abs=0.1
        )
    # Two nodes side by side have the same variance as two far apart.
    close = np.array([PairField(50, stream).at(near, moved) for stream in streams])
    assert close.std(axis=0) == pytest.approx(1, abs=0.06)
    field = PairField(50, streams[0])
    assert field.at(far, moved) == pytest.approx(field.at(moved, far), abs=1e-12)


@pytest.mark.parametrize("is_consistent", [False, True])
def test_each_state_has_its_own_paths_and_loss_and_the_total_goes_evenly_in_db(is_consistent):
    description = drive(gain="path-loss", spatial_consistency=is_consistent)
    before, after = first_change(description, 3)
    times = np.linspace(before, after, 21)
    los = states(description, 3, times)
    traced = analysis.trace(description, times, 3)
    with_sight, without = np.argmax(los), np.argmin(los)
    seen, hidden = (set(traced.ids[at][traced.powers[at] > 0]) for at in (with_sight, without))
    assert 0 in seen and 0 not in hidden and not seen & hidden
    for ids in traced.ids:
        assert len(set(ids[ids >= 0])) == np.sum(ids >= 0)

    def total_db(environment, seed):
        own = description | {"environment": environment}
        return 10 * np.log10(analysis.trace(own, times, seed).powers.sum(axis=1))

    total, nlos = total_db("3gpp/umi", 3), total_db("3gpp/umi-nlos", 3)
    assert total[without] == pytest.approx(nlos[without], abs=1e-3)
    if is_consistent:  # both states are then those of the world
        expected = los * total_db("3gpp/umi-los", 3) + (1 - los) * nlos
        assert total == pytest.approx(expected, abs=1e-3)


def test_normalized_power_stays_one_and_given_paths_come_once():
    description = drive(scatterers=[{"position": [20, 20, 3], "power_db": 0}])
    traced = analysis.trace(description, np.linspace(*first_change(description, 3), 9), 3)
    assert traced.powers.sum(axis=1) == pytest.approx(1, abs=1e-4)
    assert traced.powers[traced.ids == 1] == pytest.approx([0.5] * 9, abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_a_change_of_state_makes_no_spur(seed):
    description = drive(gain="path-loss", gain_db=80)
    before, after = first_change(description, seed)
    channel = gbsm.Channel(description, 4000, seed)
    channel.advance(max((before + after) / 2 - 0.5, 0))
    y = tone(channel, 1)
    assert outside_band_db(y, 4000, 1.25 * SPEED / WAVELENGTH) < -55


def test_chunks_do_not_matter_through_a_change():
    before, after = first_change(drive(), 3)
    x = noise(1, round(2000 * (after - before)))
    whole, parts = (gbsm.Channel(drive(), 2000, 3) for _ in range(2))
    for channel in whole, parts:
        channel.advance(before)
    pieces = [parts.process(piece) for piece in np.array_split(x, 7, axis=1)]
    assert error_db(np.hstack(pieces), whole.process(x)) < -100


def test_the_state_belongs_to_the_mast_and_the_place():
    around = [[50 * math.cos(angle), 50 * math.sin(angle), 1.5] for angle in range(6)]
    masts = {"a": [0, 0, 10], "a2": [0, 0, 10], "b": [0, 0, 10.0001], "far": [900, 0, 10]}
    nodes = {name: {"role": "base", "position": position} for name, position in masts.items()}
    nodes |= {f"ue{index}": {"position": position} for index, position in enumerate(around)}
    description = {"carrier_frequency": 28e9, "environment": "3gpp/umi", "nodes": nodes}
    links = accept(gbsm.Network(description, 1e3, 3), "get_state")["links"]
    a, a2, b, far = ([links[f"{mast}>ue{ue}"]["los"] for ue in range(6)] for mast in masts)
    assert a == a2 == [links[f"ue{ue}>a"]["los"] for ue in range(6)]
    assert b == pytest.approx(a, abs=0.01) and {0, 1} <= set(a) and far != a


def test_a_fixed_state_and_none_are_reported():
    for environment, los in ("3gpp/uma-los", 1), ("imt-a/rma-nlos", 0), ("cdl-d", None):
        assert accept(gbsm.Channel(drive(environment), 1e3), "get_state")["los"] == los


def test_keys_reach_the_state_that_has_them():
    environment = {"name": "3gpp/rma", "k_factor_db": 10, "street_width": 40}
    near = scenario(environment, rx={"position": [9, 0, 1.5]})  # a line of sight is certain
    paths = gbsm.Channel(near, 1e3).paths()
    assert paths.powers[paths.ids == 0] == pytest.approx(10 / 11)

    def far_loss_db(**keys):
        far = scenario({"name": "3gpp/rma", **keys}, rx={"position": [2e4, 0, 1.5]})
        return -10 * np.log10(gbsm.Channel(far, 1e3, gain="path-loss").paths().powers.sum())

    assert far_loss_db() - far_loss_db(street_width=40) == pytest.approx(7.1 * np.log10(2), 1e-3)


@pytest.mark.parametrize(
    ("environment", "words"),
    [
        ({"name": "3gpp/uma", "release": 17}, "16 or 19"),
        ({"name": "3gpp/uma", "release": True}, "16 or 19"),
        ({"name": "imt-a/uma", "release": 19}, "TR 38.901"),
        ({"name": "3gpp/inh-los", "office": "mixed"}, "with no -los"),
        ({"name": "3gpp/umi", "street_width": 20}, "does not apply"),
    ],
)
def test_a_key_that_cannot_act_is_refused(environment, words):
    with pytest.raises(ValueError, match=words):
        gbsm.load_scenario(scenario(environment))
