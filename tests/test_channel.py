"""Channel's own interface, gains and noise."""

import doctest
import importlib
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import gbsm
import gbsm.analysis
from support import WAVELENGTH, C, error_db, noise, scenario, urban


@pytest.mark.parametrize("count", [0, 1, 13, 4099, 300_007])
def test_n_in_gives_n_out(count):
    channel = gbsm.Channel(urban(30, 2, 3), 1e7)
    y = channel.process(noise(2, count))
    assert (y.shape, y.dtype, channel.time) == ((3, count), np.complex64, count / 1e7)


def test_one_dimension_in_and_out_for_one_antenna_each():
    assert gbsm.Channel(urban(), 1e6).process([1, 2, 3]).shape == (3,)
    assert gbsm.Channel(urban(), 1e6).process([[1, 2, 3]]).shape == (1, 3)
    assert gbsm.Channel(urban(num_rx=2), 1e6).process([1, 2, 3]).shape == (2, 3)


def test_any_layout_is_taken_and_the_input_is_left_alone():
    x = noise(2, 2000)
    x[0, 5] = np.nan
    x.flags.writeable = False
    expected = gbsm.Channel(urban(30, 2, 2), 1e6).process(x)
    for same in (np.asfortranarray(x), list(x), x.astype(">c16"), np.repeat(x, 2, axis=1)[:, ::2]):
        out = np.empty_like(expected)
        assert gbsm.Channel(urban(30, 2, 2), 1e6).process(same, out) is out
        assert np.array_equal(out, expected)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda c: c.process(np.ones((100, 2))), r"shape \(2, n\).*\(100, 2\)"),
        (lambda c: c.process(np.ones(100)), r"shape \(2, n\)"),
        (lambda c: c.process([["a"], ["b"]]), "numbers"),
        (lambda c: c.process(np.ones((2, 5)), np.ones((1, 5))), "out must be"),
        (lambda c: c.advance(-1), "seconds"),
        (lambda c: c.advance(np.nan), "finite"),
        (lambda c: gbsm.Channel(urban(), 30.72), "sample_rate.*unit missing"),
        (lambda c: gbsm.Channel(urban(), 1e6, seed=-1), "seed"),
        (lambda c: gbsm.Channel(urban(), 1e6, engine="gpu"), "engine"),
    ],
)
def test_a_bad_argument_is_named_and_changes_nothing(call, message):
    channel = gbsm.Channel(urban(num_tx=2), 1e6)
    with pytest.raises((ValueError, TypeError), match=message):
        call(channel)
    assert channel.time == 0


@pytest.mark.parametrize("engine", ["native", "numpy"])
@pytest.mark.parametrize("gap", [3, 5003, 123_457])
def test_advancing_is_like_processing_silence(engine, gap):
    description = urban(60, 1, 2, "imt-a/umi-nlos", noise={"snr_db": 20})
    skipping, silent = gbsm.Channel(description, 1e6, engine=engine), gbsm.Channel(description, 1e6)
    x = noise(1, 500)
    for channel in (skipping, silent):
        channel.process(x)
    skipping.advance(gap / 1e6)
    silent.process(np.zeros(gap))
    assert skipping.time == silent.time
    assert error_db(skipping.process(x), silent.process(x)) < -90


def test_a_scatterer_has_the_delay_phase_and_power_of_its_place():
    paths = gbsm.Channel(
        scenario(scatterers=[{"position": [90, 20.03, 5], "power_db": -3}]), 1e6
    ).paths()
    length = np.linalg.norm([90, 20.03, 5]) + np.linalg.norm([110, 20.03, 5])
    share = 10**-0.3 / (1 + 10**-0.3)
    assert paths.ids.tolist() == [0, 1]
    assert paths.delays == pytest.approx([0, (length - 200) / C], abs=1e-15)
    expected = np.sqrt([1 - share, share]) * np.exp(
        -2j * np.pi * np.array([200, length]) / WAVELENGTH
    )
    assert paths.gains[0, 0] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("rays", "k_factor_db"), [(1, -20), (7, 0), (20, 15), (100, 3)])
def test_the_mean_gain_is_one_for_any_ray_count_and_rice_factor(rays, k_factor_db):
    environment = {"name": "imt-a/uma-los", "k_factor_db": k_factor_db}
    description = urban(
        30,
        environment=environment,
        scattering={"rays": "vmf", "ray_count": rays, "concentration": 5},
    )
    traced = gbsm.analysis.trace(description, np.arange(600) * 0.01)
    powers = np.abs(traced.gains[:, 0, 0]) ** 2
    direct = powers[traced.ids == 0]
    assert powers.sum(axis=1).mean() == pytest.approx(1, abs=0.06)
    assert 10 * np.log10(direct / (1 - direct)) == pytest.approx(k_factor_db, abs=1e-3)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"noise": {"snr_db": 10}}, 2 * 0.1),
        ({"noise": {"snr_db": 20, "input_power": 0.25}, "gain_db": -10}, 2 * 0.25 * 0.1 / 100),
        ({"noise": {"snr_db": 0}, "gain": "path-loss"}, 2 * (WAVELENGTH / (4 * np.pi * 200)) ** 2),
        # -174 dBm/Hz, 60 dB of bandwidth and 7 dB, against 23 dBm shared by two ports of power 1.
        (
            {"noise": {"figure_db": 7, "tx_power_dbm": 23}, "gain": "path-loss"},
            2 * 10 ** ((-173.975 + 67 - 23) / 10),
        ),
    ],
)
def test_noise_has_its_stated_power_and_is_white(keys, expected):
    arrays = {"array": {"elements": 2}}
    y = (
        gbsm.Channel(scenario(tx=arrays, rx=arrays, **keys), 1e6)
        .process(np.zeros((2, 100_000)))
        .astype(complex)
    )
    assert np.mean(np.abs(y) ** 2, axis=1) / expected == pytest.approx(1, abs=0.015)
    for a, b in (
        (y[0], y[1]),
        (y[0, 1:], y[0, :-1]),
        (y[0, 256:], y[0, :-256]),
        (y[0], y[0].conj()),
    ):
        assert abs(np.mean(a * b.conj())) / expected < 0.015


def test_noise_is_gaussian_far_into_its_tails():
    y = gbsm.Channel(scenario(noise={"snr_db": 0}), 1e6).process(np.zeros(4_000_000))
    for part in y.real[:100_000], y.imag[:100_000]:
        assert stats.kstest(part * np.sqrt(2), "norm").pvalue > 0.001
    for level in 1, 5, 10:
        expected = len(y) * np.exp(-level)
        assert abs(np.sum(np.abs(y) ** 2 > level) - expected) < 4 * np.sqrt(expected)


def test_headroom_scales_everything_and_clipping_is_counted():
    x = 0.5 * noise(1, 20_000)
    plain, lowered = (
        gbsm.Channel(urban(noise={"snr_db": 20}), 1e6, headroom_db=db) for db in (0, 20)
    )
    y = plain.process(x)
    assert error_db(10 * lowered.process(x), y) < -100
    assert plain.clipped_samples == np.sum(np.maximum(np.abs(y.real), np.abs(y.imag)) > 1) > 0
    assert lowered.clipped_samples == 0


def test_a_delay_beyond_the_limit_is_refused():
    with pytest.raises(gbsm.ScenarioError, match=r"delay: .*limit"):
        gbsm.Channel(scenario(rx={"position": [9e7, 0, 0]}, delay="absolute"), 1e9)


@pytest.mark.parametrize("name", gbsm.shipped_scenarios())
def test_a_shipped_scenario_streams_on_both_engines(name):
    fast, slow = (gbsm.Network(name, 1e6, engine=engine) for engine in ("native", "numpy"))
    x = {node: noise(ports, 600) for node, ports in fast.ports.items()}
    actual, expected = fast.process(x), slow.process(x)
    assert max(error_db(actual[node], expected[node]) for node in x) < -80


def test_a_duration_of_zero_is_the_quickest_ramp():
    channel = gbsm.Channel("awgn", 1e5)
    assert channel.command({"cmd": "set_gain", "gain_db": -20, "duration": 0, "at": 0.01})["ok"]
    y = np.abs(channel.process(np.ones(2000)))
    assert y[[999, 1050, 1101]] == pytest.approx([1, 10**-0.5, 0.1], rel=0.01)


def test_analysis_and_the_tracer_are_imported_on_first_use():
    code = (
        "import sys, gbsm; assert 'gbsm.analysis' not in sys.modules; "
        "gbsm.analysis.trace, gbsm.tracer; assert not hasattr(gbsm, 'tracers')"
    )
    subprocess.run([sys.executable, "-c", code], check=True, timeout=60)


@pytest.mark.parametrize(
    "name", ["", ".analysis", ".analysis.tracing", ".propagation.paths", ".control.client"]
)
def test_the_examples_in_the_docstrings_beyond_the_facades(name):
    failed, tried = doctest.testmod(importlib.import_module(f"gbsm{name}"))
    assert tried and not failed
