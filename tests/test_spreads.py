"""The environments' spreads, at the start and after driving, against the standards' procedure.

There are two links in the chain. The plain reference of support/procedure.py is held to Sionna's
figures, over thousands of drops. The product is held to that reference with the same large-scale
parameters, which takes far fewer drives than a comparison of two free samples would.
"""

from functools import cache

import numpy as np
import pytest

import gbsm
from gbsm.analysis.reference_drives import HEADINGS, reference_drive
from gbsm.analysis.spreading import spreads_and_count, target_spreads
from gbsm.standards.environments import environment_names, environment_table
from gbsm.standards.realised import PERCENTILES, reference_names, reference_spreads
from support import direction_of, procedure, urban
from support.spreads import angle_spread, effective_count, spreads

SEEDS = 6  # for each environment and heading
# The medians of the five spreads are to be within 10 %, and the effective count within 15 %.
BOUNDS = np.log([1.1, 1.1, 1.1, 1.1, 1.1, 1.15])


@pytest.mark.parametrize("name", reference_names())
def test_the_reference_procedure_gives_sionnas_figures(name):
    sionna, table = reference_spreads(name), environment_table(name, 3.5e9)
    site, rng = (sionna.base_height, sionna.distance), np.random.default_rng(0)
    parameters = procedure.large_scale_parameters(table, *site, sionna.drops, rng)
    drops = procedure.realised(table, parameters, *site, rng)
    errors = np.abs(np.log(np.percentile(drops, PERCENTILES, axis=0) / sionna.percentiles))
    # Both sides have sampling error. That of an outer point is about twice a median's.
    deviations = np.append(sionna.median_errors * np.sqrt(2 * 200 / sionna.drops), 0.012)
    assert np.all(errors < 3.5 * np.outer([2, 1, 2], deviations))


@pytest.mark.parametrize("name", procedure.M2135)
def test_the_imt_advanced_tables_are_those_of_m2135(name):
    table = environment_table(name, 2e9)
    moments = np.array([table.means, table.deviations]).T
    assert procedure.M2135[name] == (
        *moments[:3].ravel(),
        *(moments[6] if table.line_of_sight else (None, None)),
        table.clusters,
        table.delay_scaling,
        table.cluster_shadowing_db,
        *table.cluster_spreads[:2],
        table.xpr_db[0],
    )


@cache
def drives(name, heading):
    """The logarithms of what some drives end with (SEEDS, 6), and of what the reference gives in
    their places (SEEDS, drops, 6)."""
    scenario, time = reference_drive(name, heading)
    first_seed = SEEDS * (len(HEADINGS) * environment_names().index(name) + HEADINGS.index(heading))
    measured, parameters = [], []
    for seed in range(first_seed, first_seed + SEEDS):
        channel = gbsm.Channel(scenario, 1e4, seed)
        channel.advance(time)
        measured.append([*spreads(channel), effective_count(channel)])
        link = direction_of(channel).link
        scene = link.scene(channel.time)
        parameters.append(link.newest.source.large_scale.for_drop(scene)[:, 0])
    site, rng = (scene.tx_site[2, 0], scene.ground_distance[0]), np.random.default_rng(first_seed)
    drops = procedure.realised(scenario.table, np.repeat(parameters, 25, axis=0), *site, rng)
    return np.log(measured), np.log(drops).reshape(SEEDS, -1, 6)


def pooled(names, headings):
    parts = [drives(name, heading) for name in names for heading in headings]
    return (np.concatenate(each) for each in zip(*parts, strict=True))


def assert_medians_agree(measured, reference):
    differences = measured - np.median(reference, axis=1)
    error = 1.25 * differences.std(axis=0) / np.sqrt(len(differences))
    assert np.all(np.abs(np.median(differences, axis=0)) < BOUNDS + 2 * error)


@pytest.mark.parametrize("name", environment_names())
def test_an_environment_has_the_spreads_of_the_procedure(name):
    measured, reference = pooled([name], HEADINGS)
    assert_medians_agree(measured, reference)


@pytest.mark.parametrize("heading", HEADINGS)
@pytest.mark.parametrize("state", ["-los", "-nlos"])
def test_the_spreads_hold_on_every_heading(heading, state):
    names = [name for name in environment_names() if name.endswith(state)]
    assert_medians_agree(*pooled(names, [heading]))


def test_motion_does_not_squeeze_the_distributions():
    """Each environment is scaled to its own median, so that all can be taken together."""
    measured, reference = [], []
    for name in environment_names():
        own, drops = pooled([name], HEADINGS[1:])
        median = np.median(drops, axis=(0, 1))
        measured.append(own - median)
        reference.append((drops - median).reshape(-1, 6))
    points = [np.percentile(np.vstack(each), PERCENTILES, axis=0) for each in (measured, reference)]
    errors = np.abs(points[0] - points[1])
    assert np.all(errors[1] < BOUNDS) and np.all(errors[::2] < np.log(1.25))


def shared_places(name, **keys):
    """As `drives`, at some places of spatially consistent worlds."""
    scenario, _ = reference_drive(name, "start", spatial_consistency=True, **keys)
    first_seed, measured, parameters = 24 * environment_names().index(name), [], []
    for seed in range(first_seed, first_seed + 24):
        channel = gbsm.Channel(scenario, 1e4, seed)
        measured.append([*spreads(channel), effective_count(channel)])
        link = direction_of(channel).link
        parameters.append(link.newest.source.large_scale.for_drop(scene := link.scene(0))[:, 0])
    site, rng = (scene.tx_site[2, 0], scene.ground_distance[0]), np.random.default_rng(first_seed)
    drops = procedure.realised(scenario.table, np.repeat(parameters, 25, axis=0), *site, rng)
    return np.log(measured), np.log(drops).reshape(24, -1, 6)


def test_a_shared_world_has_the_spreads_of_the_procedure_in_towns():
    names = [f"3gpp/{site}-{state}" for site in ("umi", "uma") for state in ("los", "nlos")]
    parts = [shared_places(name) for name in [*names, "imt-a/uma-nlos"]]
    assert_medians_agree(*(np.concatenate(each) for each in zip(*parts, strict=True)))


@pytest.mark.parametrize("name", ["3gpp/rma-los", "3gpp/rma-nlos"])
def test_a_shared_world_has_them_in_the_country_if_its_clusters_die_sooner(name):
    assert_medians_agree(*shared_places(name, evolution={"death_rate": 0.125}))


def test_the_effective_count_holds_with_a_death_rate_alone():
    scenario, time = reference_drive("3gpp/umi-nlos", "around", evolution={"death_rate": 0.15})
    counts = spreads_and_count(scenario, time * np.arange(1, 21))[:, 5]
    expected = reference_spreads("3gpp/umi-nlos").percentiles[1, 5]
    assert np.median(counts) == pytest.approx(expected, rel=0.15)


@pytest.mark.parametrize("name", ["3gpp/uma-los", "3gpp/umi-nlos"])
def test_the_medians_that_a_report_shows_are_the_realised_ones(name):
    scenario, _ = reference_drive(name, "start")
    mast, handset = (np.array([scenario.start(node)]) for node in ("tx", "rx"))
    medians = reference_spreads(name).percentiles[1, :5]
    medians[0] = 10 ** scenario.table.means[0]
    assert target_spreads(scenario, mast, handset) == pytest.approx(medians, rel=0.12)
    assert target_spreads(scenario, handset, mast) == pytest.approx(
        medians[[0, 2, 1, 4, 3]], rel=0.12
    )


@pytest.mark.parametrize(
    "environment",
    [
        {"name": "imt-a/inh-los", "delay_spread": 25e-9, "k_factor_db": 7},
        {"name": "imt-a/rma-los", "delay_spread": 25e-9, "k_factor_db": 7},
        {"name": "3gpp/umi-nlos", "delay_spread": 10e-9},
        {"name": "3gpp/uma-nlos", "delay_spread": 1e-6},
    ],
    ids=lambda environment: environment["name"],
)
def test_a_delay_spread_that_the_scenario_fixes_holds(environment):
    """In the short ones the guard, the sub-clusters and the drift each add a good part."""
    drive = urban(30, environment=environment, carrier_frequency=3.5e9)
    wanted = environment["delay_spread"]
    for keys in ({}, {"evolution": {"birth_death": False}}):
        assert spreads(gbsm.Channel(drive | keys, 1e4))[0] == pytest.approx(wanted, rel=0.01)
    later = spreads_and_count(drive, np.arange(1, 21) * 3)[:, 0]
    assert np.median(later) == pytest.approx(wanted, rel=0.1)


def test_a_clustered_delay_line_has_the_angle_spreads_of_its_table():
    rows = gbsm.load_scenario(urban(environment="cdl-c")).environment.profile
    rays = rows.angles[..., None] + np.multiply.outer(rows.cluster_spreads, procedure.RAYS)
    expected = [angle_spread(rays[:, i].ravel(), np.repeat(rows.powers, 20)) for i in range(4)]
    measured = gbsm.analysis.spreads(urban(environment="cdl-c"), [0, 9])
    assert measured[:, 1:] == pytest.approx(np.array([expected] * 2), rel=1e-3)
