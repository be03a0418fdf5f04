"""The SNR that a signal gets, and the measurement of the input's power."""

import numpy as np
import pytest

import gbsm
from support import accept, error_db, noise

ENGINES = ["native", "numpy"]


def added(channel, x):
    """What an AWGN channel adds to a signal, lined up with the input."""
    return channel.process(x)[..., 15:] - x[..., :-15]


def power_db(x):
    return 10 * np.log10(np.mean(np.abs(x.astype(complex)) ** 2))


@pytest.mark.parametrize(
    "request_", [{"cmd": "set_snr", "snr_db": 5}, {"cmd": "set_noise", "noise": {"snr_db": 5}}]
)
@pytest.mark.parametrize("input_power", [0.01, "auto"])
def test_a_new_snr_keeps_the_input_power(request_, input_power, caplog):
    channel = gbsm.Channel("awgn", 1e6, snr_db=30, input_power=input_power)
    x = 0.1 * noise(1, 50_000)[0]
    assert power_db(added(channel, x)) == pytest.approx(-50, abs=0.1)
    accept(channel, "set_snr", duration=0.001)
    assert np.abs(added(channel, x)[2000:]).max() < 1e-6
    assert channel.command(request_)["ok"]
    assert power_db(added(channel, x)[21_000:]) == pytest.approx(-25, abs=0.1)
    state = accept(channel, "get_state")
    assert state["input_power"] == pytest.approx(0.01, rel=0.02)
    assert state["snr_db"] == pytest.approx(5, abs=0.1)
    assert not caplog.messages


def test_a_profile_that_is_loaded_by_name_keeps_the_gain_and_the_snr():
    channel = gbsm.Channel("EVA70", 1e4, num_rx=2, snr_db=30, input_power=0.5, gain_db=-10)
    accept(channel, "set_snr", snr_db=20)
    accept(channel, "load_scenario", scenario="ETU300", at=0.01)
    channel.advance(1)
    state = accept(channel, "get_state")
    assert (state["environment"], state["gain_db"]) == ("etu", -10)
    assert state["noise_power"] == pytest.approx(0.5 * 0.1 / 100)


def test_a_signal_of_another_power_is_told_once(caplog):
    channel = gbsm.Channel("EVA70", 1e6, num_tx=2, num_rx=2, snr_db=20)
    state = accept(channel, "get_state")
    assert (state["input_power"], state["snr_db"]) == (None, None)
    channel.process(np.zeros((2, 5000)))
    assert not caplog.messages
    for _ in range(3):
        channel.process(np.full((2, 5000), 0.1))
    assert len(caplog.messages) == 1 and "20.0 dB lower" in caplog.text
    assert accept(channel, "get_state")["snr_db"] == pytest.approx(0, abs=0.01)

    caplog.clear()
    gbsm.Channel("EVA70", 1e6).process(np.full(5000, 0.1))
    assert not caplog.messages
    gbsm.Cell({"environment": "awgn", "noise": {"snr_db": 0}}, {"a": {}, "b": {}}, 1e6).downlink(
        np.full(5000, 1 + 1j)
    )
    assert len(caplog.messages) == 1 and "3.0 dB higher" in caplog.text


def bursts(floor):
    """Bursts of 500 samples at a power of 4, which take a fortieth of the time."""
    x = floor * noise(1, 400_000, seed=1)[0]
    is_on = (np.arange(len(x)) + 17_003) % 20_000 < 500
    x[is_on] += 2 * noise(1, is_on.sum())[0]
    return x, is_on


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("floor", [0, 2e-3, 0.06])
def test_automatic_noise_holds_between_bursts(engine, floor):
    x, is_on = bursts(floor)
    channel = gbsm.Channel("awgn", 1e6, engine=engine, snr_db=10, input_power="auto")
    w, is_on = added(channel, x)[4000:], is_on[4000:-15]
    for part in w[is_on], w[~is_on], w[-5000:]:
        assert power_db(part) == pytest.approx(power_db(np.array(2)) - 10, abs=0.25)
    channel.advance(1000)
    assert power_db(channel.process(np.zeros(20_000))) == pytest.approx(-3.98, abs=0.25)


def test_automatic_noise_does_not_depend_on_chunks_or_engine():
    x = np.array([bursts(2e-3)[0][:45_000], np.zeros(45_000)], dtype=np.complex64)
    x[1, 3100], x[1, 3200] = np.nan, np.inf

    def run(engine, cuts):
        keys = {"num_tx": 2, "snr_db": 0, "input_power": "auto"}
        channel = gbsm.Channel("EPA5", 1e6, engine=engine, **keys)
        accept(channel, "set_snr", snr_db=3, input_power=2, at=0.01, duration=0.004)
        accept(channel, "set_snr", snr_db=6, input_power="auto", at=0.02, duration=0.004)
        return np.hstack([channel.process(part) for part in np.split(x, cuts, axis=1)])

    whole = run("native", [])
    cuts = np.sort(np.random.default_rng(0).integers(0, 45_000, 300))
    assert error_db(run("native", np.union1d(cuts, np.arange(2990, 3070))), whole) < -110
    assert error_db(run("numpy", cuts[::10]), whole) < -100


@pytest.mark.parametrize("engine", ENGINES)
def test_advancing_measures_as_silence_would(engine):
    x = noise(1, 1000)[0]
    skipped, streamed = (
        gbsm.Channel("awgn", 1e6, engine=engine, snr_db=0, input_power="auto") for _ in "ab"
    )
    for channel in skipped, streamed:
        channel.process(x)
    skipped.advance(1013e-6)
    streamed.process(np.zeros(1013))
    assert error_db(skipped.process(3 * x), streamed.process(3 * x)) < -110


@pytest.mark.parametrize("step_db", [-20, 20, 60])
def test_automatic_noise_follows_a_new_level(step_db):
    channel = gbsm.Channel("awgn", 1e5, snr_db=10, input_power="auto")
    channel.process(noise(1, 20_000))
    x = noise(1, 120_000)[0] * np.float32(10 ** (step_db / 20))
    assert power_db(added(channel, x)[-20_000:]) == pytest.approx(step_db - 10, abs=0.15)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("start", "length", "amplitude", "settled"),
    [(0, 1, 1e9, 1000), (5000, 1, 200, 0), (4992, 96, 30, 0), (0, 160, 20, 700_000)],
)
def test_a_click_does_not_become_the_signals_level(engine, start, length, amplitude, settled):
    x = np.ones(settled + 20_000, np.complex64)
    x[start : start + length] = amplitude
    channel = gbsm.Channel("awgn", 1e6, engine=engine, snr_db=20, input_power="auto")
    assert power_db(added(channel, x)[settled:]) == pytest.approx(-20, abs=0.1)
    assert accept(channel, "get_state")["input_power"] == pytest.approx(1)


def test_a_base_stations_noise_follows_whichever_ue_is_strongest(caplog):
    def uplink(cuts, **keys):
        cell = gbsm.Cell("awgn", {"a": {}, "b": {}}, 1e6, snr_db=20, **keys)
        parts = np.split(np.array([a, b]), cuts, axis=1)
        y = np.hstack([cell.uplink({"a": own, "b": other})[0] for own, other in parts])
        return y[15:] - (a + b)[:-15]

    a, b = np.zeros(40_000), 0.1 * noise(1, 40_000)[0]
    assert power_db(uplink([], input_power="auto")) == pytest.approx(-40, abs=0.1)
    assert not caplog.messages
    uplink([])
    assert "20.0 dB lower" in caplog.text
    a[20_000:] = 3
    w = uplink([], input_power="auto")
    assert power_db(w[21_000:]) == pytest.approx(power_db(np.array(3)) - 20, abs=0.1)
    assert error_db(uplink([7, 19_999, 20_040], input_power="auto"), w) < -90


def test_the_snr_of_a_fading_mimo_channel_is_the_mean_at_each_port():
    keys = {"num_tx": 2, "num_rx": 2, "gain_db": -7}
    x = 30 * noise(2, 100_000)
    clean = gbsm.Channel("ETU300", 5e4, **keys).process(x)
    noisy = gbsm.Channel("ETU300", 5e4, snr_db=20, input_power="auto", **keys).process(x)
    assert error_db(noisy, clean) == pytest.approx(-20, abs=0.3)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ([], "none"),
        (["snr_db=20", "input_power=0.5"], "the noise power is 0.005"),
        (
            ["snr_db=20", "input_power=auto"],
            "SNR 20 dB over the whole sample rate, for the input's",
        ),
        # 23 dBm less 89.35 dB of loss, against -174 dBm/Hz, 60 dB of bandwidth and 7 dB.
        (
            ["gain=path-loss", "carrier_frequency=3.5e9", "figure_db=7", "tx_power_dbm=23"],
            "starts at 40.6 dB",
        ),
    ],
)
def test_check_states_the_noise(cli, settings, words):
    out = cli("check", "awgn", *(word for each in settings for word in ("-s", each)))[1]
    assert words in next(line for line in out.splitlines() if line.startswith("Noise"))
