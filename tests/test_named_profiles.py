"""Profiles by name, their options, and how their ports fade together."""

import numpy as np
import pytest
from scipy import special, stats

import gbsm
from gbsm.analysis import estimators, trace
from gbsm.bridge.config import load_config
from support import accept, error_db, frequency, noise, outside_band_db, scenario, tone
from support.spreads import rms


@pytest.mark.parametrize(
    ("name", "taps", "spread_ns", "doppler"),
    [
        ("EPA5", 7, 43.1, 5),
        ("eva70", 9, 356.7, 70),
        ("Etu300", 9, 990.9, 300),
        ("EVA 70 Hz", 9, 356.7, 70),
        ("EPA2.5", 7, 43.1, 2.5),
        ("TDLA30-10", 12, 30, 10),
        ("TDLB100-400", 12, 100.4, 400),
        ("TDLC300-100", 12, 300.3, 100),
        ("TDL-C60-300", 12, 60, 300),
        ("TDLD30-75", 11, 30, 75),
        ("TDLA10-200", 16, 10, 200),
        ("TDLD10-200", 11, 9.9, 200),
        ("Rayleigh", 1, 0, 100),
        ("rayleigh20", 1, 0, 20),
    ],
)
def test_a_name_gives_its_delay_spread_and_doppler_shift(name, taps, spread_ns, doppler, caplog):
    channel = gbsm.Channel(name, 1000 + 8 * doppler)
    paths = channel.paths()
    assert len(paths.ids) == taps and paths.powers.sum() == pytest.approx(1)
    assert 1e9 * rms(paths.delays, paths.powers) == pytest.approx(spread_ns, abs=0.06)
    frames = []
    channel.watch(frames.append)
    channel.process([0])
    assert frames[0]["doppler_spectrum"]["shifts"][-1] == pytest.approx(doppler, rel=1e-3)
    assert not caplog.messages


def test_a_name_works_wherever_a_scenario_is_taken(cli, tmp_path):
    spelt_out = scenario({"name": "eva", "max_doppler": 70})
    expected = tone(gbsm.Channel(spelt_out, 1e4), 0.05)
    for each in "EVA70", {"environment": "EVA70"}, scenario({"name": "Eva70", "max_doppler": 70}):
        assert error_db(tone(gbsm.Channel(each, 1e4), 0.05), expected) < -100
    assert (
        error_db(gbsm.Cell("EVA70", {"a": {}}, 1e4).downlink(np.ones(500))["a"][0], expected) < -100
    )
    assert "70.0 Hz" in cli("check", "EVA70")[1]

    (tmp_path / "b.yaml").write_text(
        "scenario: eva70\nsample_rate: 1.92e6\n"
        "base: {tx: ['tcp://127.0.0.1:2000', 'tcp://127.0.0.1:2010']}\n"
        "ues: [{name: a, rx: 'tcp://127.0.0.1:2100'}]"
    )
    loaded = load_config(tmp_path / "b.yaml").scenario
    assert (loaded.num_tx, loaded.num_rx, loaded.environment.max_doppler) == (2, 1, 70)

    running = gbsm.Channel("URBAN-DRIVE", 1e4)
    accept(running, "load_scenario", scenario="ETU300")
    assert running.paths().gains.shape == (2, 2, 9)


def test_keys_are_changed_by_short_names_and_by_paths(cli):
    keys = {"num_tx": 2, "num_rx": 4, "snr_db": 20, "max_doppler": 5, "correlation": "Medium A"}
    for source in "EVA70", {"environment": "EVA70"}, gbsm.load_scenario("EVA70"):
        loaded = gbsm.load_scenario(source, **keys, **{"rx.position": [1, 2, 3]})
        assert (loaded.num_tx, loaded.num_rx, loaded.noise.snr_db) == (2, 4, 20)
        assert (loaded.environment.max_doppler, loaded.environment.correlation) == (5, "medium-a")
        assert loaded.rx.position == (1, 2, 3)
    assert gbsm.load_scenario(loaded, snr_db=None).noise is None
    for name in gbsm.shipped_scenarios():
        shipped = gbsm.load_scenario(name)
        assert gbsm.load_scenario(shipped, gain_db=shipped.gain_db) == shipped
    out = cli("check", "EVA70", "-s", "num_rx=2", "--set", "noise.snr_db=20")[1]
    assert "1 tx x 2 rx" in out and "SNR 20 dB" in out and "noise power is 0.01" in out


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("EVB70", "a profile such as EPA5"),
        ("3gpp/uma-nlos", "carrier_frequency: this key is required"),
        ({"environment": {"name": "EVA70", "max_doppler": 5}}, "already means 70 Hz"),
        ({"environment": {"name": "TDLC300-100", "delay_spread": 1e-7}}, "not apply to tdlc300"),
        ({"environment": {"name": "tdl-c", "k_factor_db": 3}}, "not apply to tdl-c"),
        ({"environment": {"name": "cdl-c", "correlation": "high"}}, "the arrays set"),
        ({"environment": {"name": "tdl", "delays": [0]}}, "needs delays and powers_db"),
        ({"environment": {"name": "tdl", "delays": [0, 30], "powers_db": [0, 0]}}, "'300 ns'"),
        ({"environment": {"name": "tdl", "delays": [0], "powers_db": [0, 0]}}, "each of 1 delays"),
        ({"environment": "eva", "rx": {"velocity": [1, 0, 0]}}, "carrier_frequency: .* required"),
        (
            {
                "environment": {"name": "EVA5", "correlation": "high"},
                "tx": {"array": {"polarization": "slant"}},
            },
            "at both ends",
        ),
    ],
)
def test_a_mistake_in_a_profile_is_named(source, message):
    with pytest.raises(gbsm.ScenarioError, match=message):
        gbsm.load_scenario(source)


@pytest.mark.parametrize("name", ["eva", "tdl-c", "cdl-a", "TDLC300"])
def test_a_profile_that_cannot_fade_says_so(name, cli, caplog):
    gbsm.Channel(name, 1e4, max_doppler=0)
    gbsm.Channel(scenario(name, rx={"trajectory": {"acceleration": 1}}), 1e4)
    assert not caplog.messages
    gbsm.Channel(name, 1e4)
    gbsm.Cell(name, {"a": {}, "b": {}}, 1e4)
    assert ["does not fade" in message for message in caplog.messages] == [True, True]
    assert "does not fade" in cli("check", name)[1]


def test_a_speed_that_has_no_effect_says_so_once(cli, caplog):
    accept(gbsm.Channel(scenario("eva", rx={"velocity": [1, 0, 0]}), 1e4), "set_speed", speed=9)
    assert not caplog.messages
    channel = gbsm.Channel("EVA70", 1e4)
    for speed in 1, 2:
        accept(channel, "set_speed", speed=speed)
    assert len(caplog.messages) == 1 and "max_doppler" in caplog.text
    assert "do not affect" in cli("check", "EVA70", "-s", "rx.velocity=30,0,0")[1]


@pytest.mark.parametrize(
    ("num_tx", "num_rx", "matrix"),
    [(1, 1, [[1]]), (2, 2, [[1, 0], [0, 1]]), (1, 2, [[1], [1]]), (2, 1, [[1, 1]])],
)
def test_awgn_is_a_wire_with_noise_at_the_snr(num_tx, num_rx, matrix):
    x = noise(num_tx, 50_000)
    y = gbsm.Channel("AWGN", 1e6, num_tx=num_tx, num_rx=num_rx, snr_db=13).process(x)
    signal = np.array(matrix) @ x[:, :-15]
    assert error_db(y[:, 15:], signal) == pytest.approx(-13, abs=0.1)


@pytest.mark.parametrize("name", ["tdl-d", "tdl-e", "cdl-d", "cdl-e"])
@pytest.mark.parametrize("k_factor_db", [-3, 20])
def test_the_rice_factor_of_a_table_is_set_and_its_delay_spread_kept(name, k_factor_db):
    own = gbsm.Channel(name, 1e4, max_doppler=5).paths().powers
    keys = {"max_doppler": 5, "delay_spread": "30 ns", "k_factor_db": k_factor_db}
    paths = gbsm.Channel(name, 1e4, **keys).paths()
    assert 10 * np.log10(paths.powers[0] / paths.powers[1:].sum()) == pytest.approx(k_factor_db)
    assert rms(paths.delays, paths.powers) == pytest.approx(30e-9, rel=1e-6)
    assert paths.powers[1:] / paths.powers[1] == pytest.approx(own[1:] / own[1], rel=1e-5)


def test_flat_fading_with_a_rice_factor_has_the_rice_distribution():
    y = tone(gbsm.Channel("rayleigh", 1000, k_factor_db=6), 30)[100:]
    k = 10**0.6
    rice = stats.rice(np.sqrt(2 * k), scale=np.sqrt(0.5 / (k + 1)))
    assert stats.kstest(np.abs(y), rice.cdf).statistic < 0.02


def test_the_users_own_taps():
    taps = {"name": "tdl", "delays": [0, "5 us", "200 us"], "powers_db": [3, 0, -10]}
    channel = gbsm.Channel(
        "tdl", 1e6, max_doppler=500, delays=taps["delays"], powers_db=[3, 0, -10]
    )
    pulses = np.zeros((3000, 250), np.complex64)
    pulses[:, 0] = 1
    profile = np.mean(np.abs(channel.process(pulses.ravel()).reshape(pulses.shape)) ** 2, axis=0)
    expected = np.zeros(250)
    expected[[15, 20, 215]] = np.array([10**0.3, 1, 0.1]) / (10**0.3 + 1.1)
    assert profile == pytest.approx(expected, rel=0.1, abs=1e-6)

    rician = gbsm.Channel({"environment": taps | {"max_doppler": 10, "k_factor_db": 0}}, 1e3)
    first, *others = expected[[15, 20, 215]]
    assert rician.paths().powers == pytest.approx([first / 2, first / 2, *others], rel=1e-5)
    assert rician.paths().dopplers[0] == pytest.approx(7)


def matrices(count, **keys):
    """One run of flat fading, at instants far enough apart to be unrelated: (count, rx, tx)."""
    times = np.sort(np.random.default_rng(0).uniform(0, 2, count))
    return trace(gbsm.load_scenario("rayleigh", max_doppler=1e5, **keys), times).gains[..., 0]


def covariance(gains):
    """Over the pairs of ports, numbered tx * num_rx + rx as in the standard."""
    vectors = gains.swapaxes(1, 2).reshape(len(gains), -1)
    return vectors.T @ vectors.conj() / len(vectors)


@pytest.mark.parametrize(
    ("num_tx", "num_rx"), [(1, 2), (2, 2), (4, 2), (4, 4), (1, 8), (8, 8), (64, 1), (16, 16)]
)
def test_all_the_pairs_of_ports_fade_as_independent_gaussians_would(num_tx, num_rx):
    count, pairs = 1500, num_tx * num_rx
    gains = matrices(count, num_tx=num_tx, num_rx=num_rx)
    total = np.sum(np.abs(gains) ** 2, axis=(1, 2))
    # The sum of the powers has a gamma distribution. The bounds are four standard errors.
    assert total.var() / pairs == pytest.approx(1, abs=4 * np.sqrt((2 + 6 / pairs) / count))
    assert stats.kstest(total, stats.gamma(pairs).cdf).pvalue > 1e-3
    # One run shows no more correlation than so many independent draws would.
    error = covariance(gains) - np.eye(pairs)
    assert np.sqrt(np.mean(np.abs(error) ** 2) * count) < (1.1 if pairs > 8 else 1.6)
    ideal = noise(1, count * pairs)[0].reshape(gains.shape)
    assert estimators.capacity(gains, 20) == pytest.approx(estimators.capacity(ideal, 20), rel=0.02)


POLARIZED = {"tx.array.polarization": "slant", "rx.array.polarization": "vh"}


@pytest.mark.parametrize(
    ("keys", "order", "first_row"),
    [
        ({"correlation": "high", "num_tx": 2, "num_rx": 2}, None, [1, 0.9, 0.9, 0.81]),
        ({"correlation": "medium", "num_tx": 2, "num_rx": 2}, None, [1, 0.9, 0.3, 0.27]),
        (
            {"correlation": "medium-a", "num_tx": 2, "num_rx": 4},
            None,
            [1, 0.9, 0.6561, 0.3874, 0.3, 0.27, 0.1968, 0.1162],
        ),
        (
            {"correlation": "high", "num_tx": 4, "num_rx": 2},
            None,
            [1, 0.8999, 0.9883, 0.8894, 0.9542, 0.8587, 0.8999, 0.8099],
        ),
        ({"correlation": "medium", **POLARIZED}, None, [1, 0, -0.2, 0]),
        # The standard lists one polarisation's elements first.
        (
            {"correlation": "high", "num_tx": 2, **POLARIZED},
            [0, 2, 1, 3],
            [1, 0, 0.9, 0, -0.3, 0, -0.27, 0],
        ),
    ],
)
def test_a_level_of_correlation_gives_the_standards_matrix(keys, order, first_row):
    loaded = gbsm.load_scenario("rayleigh", **keys)
    gains = trace(loaded, np.arange(8000) / 130).gains[..., 0]
    measured = covariance(gains[..., order] if order else gains)
    assert measured[0] == pytest.approx(first_row, abs=0.05)
    assert measured.diagonal() == pytest.approx(1, abs=0.05)
    assert gbsm.Channel(loaded, 1e4).paths().powers == pytest.approx([1])


def test_each_mimo_pair_streams_with_the_jakes_spectrum():
    channel = gbsm.Channel("EVA70", 1000, num_tx=2, num_rx=2, correlation="medium")
    y = tone(channel, 30)[:, 100:]
    lags = np.arange(40)
    for port in y:
        expected = special.j0(2 * np.pi * 70 * lags / 1000)
        assert estimators.autocorrelation(port, 40) == pytest.approx(expected, abs=0.05)
    assert outside_band_db(y, 1000, 70.5) < -60


def test_the_doppler_spectrum_of_telemetry_is_the_u_of_jakes():
    channel, frames = gbsm.Channel("EVA70", 1e4, num_tx=2, num_rx=2), []
    channel.watch(frames.append)
    channel.process(np.zeros((2, 1)))
    shifts, powers_db = map(np.array, frames[0]["doppler_spectrum"].values())
    # The share of the power below a shift f is 1/2 + arcsin(f / 70) / pi.
    between = (shifts[1:] + shifts[:-1]) / 2
    below = np.cumsum(10 ** (powers_db / 10))[:-1]
    assert below == pytest.approx(0.5 + np.arcsin(between / 70) / np.pi, abs=0.01)
    assert frames[0]["doppler_spread"] == pytest.approx(70 / np.sqrt(2))


def test_a_hidden_path_keeps_its_doppler_shift():
    hidden = {"direct": {"time": {"visible": 0.01, "hidden": 1e6}}}
    paths = gbsm.Channel(scenario(rx={"velocity": [3, 0, 0]}, visibility=hidden), 1e4).paths()
    assert paths.powers == [0] and paths.dopplers == pytest.approx([-30])


def test_paths_give_angles_and_doppler_shifts():
    description = scenario(
        rx={"velocity": [0, 10, 0]}, scatterers=[{"position": [200, 30, 40]}], gain_db=3
    )
    channel = gbsm.Channel(description, 1e4)
    paths = channel.paths()
    assert paths.departure_azimuths == pytest.approx([0, np.degrees(np.arctan2(30, 200))])
    assert paths.departure_elevations[1] == pytest.approx(np.degrees(np.arcsin(40 / 42_500**0.5)))
    assert paths.arrival_azimuths == pytest.approx([180, 90])
    assert paths.arrival_elevations == pytest.approx([0, np.degrees(np.arctan2(40, 30))])
    assert paths.dopplers == pytest.approx([0, 100 * 30 / 50], abs=0.01)
    channel.advance(86_400)
    later = trace(description, channel.time + np.array([0, 1e-3])).gains[:, 0, 0, 0]
    assert channel.paths().dopplers[0] == pytest.approx(frequency(later, 1e3)[0], abs=0.01)
    assert np.isnan(gbsm.Channel("EVA70", 1e4).paths().arrival_azimuths).all()
