"""Environments in which the place decides between LOS and NLOS."""

import numpy as np
import pytest

import gbsm
from gbsm import analysis
from gbsm.analysis.tracing import walk
from gbsm.common.randomness import RandomStream
from gbsm.propagation.place_fields import PairField, PlaceField
from gbsm.validation import probe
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
    """Both ends move along, at a distance where LOS and NLOS are about equally likely."""
    tx, rx = ({"position": at, "velocity": [0, SPEED / 2, 0]} for at in ([0, 0, 10], [50, 0, 1.5]))
    return scenario(environment, tx, rx, **keys)


def states(description, seed, times):
    channel, found = gbsm.Channel(description, 1e3, seed), []
    for time in times:
        channel.advance(time - channel.time)
        found.append(accept(channel, "get_state")["los"])
    return np.array(found)


def first_change(description, seed):
    """Times just before and just after the first whole change of state."""
    times = np.arange(0, 60, 0.05)
    drawn = direction_of(gbsm.Channel(description, 1e3, seed)).link.newest
    found = drawn.source.los_share(drawn.movement.scene(times))
    settled = np.flatnonzero((found == 0) | (found == 1))
    index = np.flatnonzero(np.diff(found[settled]))[0]
    return times[settled[index]], times[settled[index + 1]]


def test_the_fields_are_unit_normal_with_an_exponential_correlation():
    steps = np.array([0, 25, 50, 150])
    moved = np.array([[30], [0], [1.5]]) + np.outer([0.6, 0.8, 0], steps)
    far, near = np.array([[900], [0], [25]]) + 0 * moved, moved[:, :1] + 0 * moved
    streams = [RandomStream(seed) for seed in range(1500)]
    of_place = np.array([PlaceField(50, stream).at(moved) for stream in streams])
    pairs = [PairField(50, stream) for stream in streams]
    of_pair = np.array([field.at(far, moved) for field in pairs])
    expected = np.exp(-steps / 50)
    assert np.mean(of_place * of_place[:, :1], axis=0) == pytest.approx(expected, abs=0.1)
    # Within its correlation distance, this one is smoother on purpose.
    found = np.mean(of_pair * of_pair[:, :1], axis=0)
    assert found[[0, 2, 3]] == pytest.approx(expected[[0, 2, 3]], abs=0.1)
    # Two nodes side by side have the same variance as two far apart.
    close = np.array([field.at(near, moved) for field in pairs])
    assert close.std(axis=0) == pytest.approx(1, abs=0.06)
    field = pairs[0]
    assert field.at(far, moved) == pytest.approx(field.at(moved, far), abs=1e-12)


@pytest.mark.parametrize("is_consistent", [False, True])
def test_each_state_has_its_own_paths_and_loss_and_the_total_goes_evenly_in_db(is_consistent):
    description = drive(gain="path-loss", spatial_consistency=is_consistent)
    before, after = first_change(description, 3)
    times = np.linspace(before, after, 9)
    los = states(description, 3, times)
    traced = analysis.trace(description, times, 3)
    with_sight, without = np.argmax(los), np.argmin(los)
    seen, hidden = (set(traced.ids[at][traced.powers[at] > 0]) for at in (with_sight, without))
    assert 0 in seen and 0 not in hidden and not seen & hidden

    def total_db(environment, seed):
        own = description | {"environment": environment}
        return 10 * np.log10(analysis.trace(own, times, seed).powers.sum(axis=1))

    total, nlos = total_db("3gpp/umi", 3), total_db("3gpp/umi-nlos", 3)
    assert total[without] == pytest.approx(nlos[without], abs=1e-3)
    if is_consistent:  # both states are then those of the world
        expected = los * total_db("3gpp/umi-los", 3) + (1 - los) * nlos
        assert total == pytest.approx(expected, abs=1e-3)


def test_the_first_clusters_of_the_two_states_have_different_ids():
    y = SPEED / 2 * np.mean(first_change(drive(), 3))
    between = scenario("3gpp/umi", {"position": [0, y, 10]}, {"position": [50, y, 1.5]})
    channel = gbsm.Channel(between, 1e3, 3)
    ids = channel.paths().ids
    assert 0 < accept(channel, "get_state")["los"] < 1 and len(set(ids)) == len(ids)


def test_normalized_power_stays_one_and_given_paths_come_once():
    description = drive(scatterers=[{"position": [20, 20, 3], "power_db": 0}])
    traced = analysis.trace(description, np.linspace(*first_change(description, 3), 9), 3)
    assert traced.powers.sum(axis=1) == pytest.approx(1, abs=1e-4)
    assert traced.powers[traced.ids == 1] == pytest.approx([0.5] * 9, abs=1e-4)


@pytest.mark.parametrize("seed", range(2))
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
    masts = {"a": [-50, 0, 10], "a2": [-50, 0, 10], "b": [50, 0, 10]}
    nodes = {name: {"role": "base", "position": position} for name, position in masts.items()}
    nodes["ue"] = {"position": [0, 0, 1.5]}
    network = gbsm.load_scenario(scenario("3gpp/umi") | {"tx": None, "rx": None, "nodes": nodes})
    shifts = probe.far_apart(2000, np.random.default_rng(0))

    def los(mast):
        link = next(walk(network, [0], 0, link=(mast, "ue")))[0].link
        start = link.scene(0.0)
        scene = probe.scene_at(link, start.tx_site + shifts, start.rx_site + shifts)
        return link.newest.source.los_share(scene)

    assert np.array_equal(los("a"), los("a2")) and 0.45 < los("a").mean() < 0.6
    assert abs(np.corrcoef(los("a"), los("b"))[0, 1]) < 0.3


def test_a_fixed_state_and_none_are_reported():
    for environment, los in ("3gpp/uma-los", 1), ("imt-a/rma-nlos", 0), ("cdl-d", None):
        assert accept(gbsm.Channel(drive(environment), 1e3), "get_state")["los"] == los


def test_check_gives_the_figures_of_both_states(cli):
    status, out, _ = cli("check", "3gpp/uma", "--set", "carrier_frequency=6 GHz")
    assert status == 0 and "12 (LOS) or 20 (NLOS)" in out and "(LOS) or 364" in out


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
