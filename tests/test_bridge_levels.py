"""The bridge's levels, for radios that send LTE at srsRAN 4G's powers."""

import numpy as np
import pytest

import gbsm
from gbsm.bridge.full_load import full_load_power
from gbsm.bridge.input_power import InputPower
from support import WAVELENGTH, C, accept, error_db, noise, scenario
from support.bridges import LATENCY, RATE

MS = round(RATE / 1000)


def lte(subframes, is_loaded, blocks=6, size=128, seed=0):
    """An LTE downlink whose power is 1 with every subcarrier in use, after TS 36.211.

    An idle cell sends only its reference, synchronisation and broadcast signals.
    """
    rng, count = np.random.default_rng(seed), 12 * blocks
    carriers = np.r_[-count // 2 : 0, 1 : count // 2 + 1]
    symbols = []
    for number in range(14 * subframes):
        subframe, symbol = number // 14 % 10, number % 14
        is_used = np.full(count, is_loaded)
        if symbol % 7 in (0, 4):
            is_used[3 * (symbol % 7 == 4) :: 6] = True
        if subframe in (0, 5) and symbol in (5, 6):
            is_used |= np.abs(carriers) <= 31
        if subframe == 0 and 7 <= symbol <= 10:
            is_used |= np.abs(carriers) <= 36
        grid = np.zeros(size, complex)
        grid[carriers] = is_used * np.exp(0.5j * np.pi * rng.integers(4, size=count))
        samples = np.fft.ifft(grid) * size / np.sqrt(count)
        symbols += [samples[-(10 if symbol % 7 == 0 else 9) * size // 128 :], samples]
    return np.concatenate(symbols)[None].astype(np.complex64)


def power_db(x):
    return 10 * np.log10(np.mean(np.abs(x) ** 2))


@pytest.mark.parametrize(
    ("blocks", "size"), [(6, 128), (15, 256), (25, 384), (100, 1536), (25, 1536)]
)
@pytest.mark.parametrize("is_loaded", [False, True])
def test_a_cells_full_power_is_found_whatever_its_load(blocks, size, is_loaded):
    x = 1000 * lte(23, is_loaded, blocks, size)[:, 3 * 15 * size :]
    assert power_db(x) < 51 or is_loaded
    assert 10 * np.log10(full_load_power(x, 15e3 * size)) == pytest.approx(60, abs=1)


@pytest.mark.parametrize("role", ["base", "ue", "peer"])
@pytest.mark.parametrize("kind", ["noise", "tone", "bursts"])
def test_any_other_signal_has_the_power_that_it_has_while_it_is_sent(role, kind):
    x = noise(2, 60 * MS) if kind != "tone" else np.exp(0.3j * np.arange(60 * MS))[None]
    x = (x * 10 ** ((-37 - power_db(x)) / 20)).astype(np.complex64)
    x[0, 5000] = np.nan
    if kind == "bursts":
        x[:, np.arange(x.shape[1]) % (9 * MS) < 7 * MS] = 0
    meter = InputPower(RATE, role)
    for start in range(0, x.shape[1], 777):
        meter.push(list(x[:, start : start + 777]))
    assert 10 * np.log10(meter.power) == pytest.approx(-37, abs=0.5)


def uplink(count, preambles=2):
    """As srsUE sends: preambles at 72.6 dB, every 10 ms, and then traffic at 58.5 dB."""
    x = noise(1, count, seed=5)
    x *= 10 ** ((58.5 - power_db(x)) / 20)
    x[:, : (10 * preambles + 2) * MS] = 0
    for start in range(2 * MS, 10 * preambles * MS, 10 * MS):
        x[:, start : start + 1734] = 10 ** (72.6 / 20) * np.exp(1e-3j * np.arange(1734) ** 2)
    return x


def level_and_snr_db(received, sent):
    """Of a link whose channel is one constant gain."""
    y, x = received[0, LATENCY:], sent[0, :-LATENCY]
    signal = x * (np.vdot(x, y) / np.vdot(x, x))
    return power_db(signal), power_db(signal) - power_db(y - signal)


@pytest.mark.parametrize("stated", [{}, {"input_power": 0.00711}, {"input_power": "auto"}])
def test_stock_levels_get_the_snr_and_the_output_level_asked_for(bench, caplog, stated):
    description = scenario(gain="path-loss", noise={"snr_db": 10} | stated)
    up = {"noise": {"snr_db": 20}, "gain_db": -6}
    bench.configure(description, path_loss="absolute", output_level_db="-20 dBFS", uplink=up)
    bench.start("bridge")
    downlink = 1688 * np.concatenate([lte(40, False), lte(60, True)], axis=1)
    base = bench.start("base", signal=downlink, sizes=[MS])
    ue = bench.start("ue1", signal=uplink(100 * MS), sizes=[MS])
    bench.finish(100 * MS)

    idle, loaded = np.s_[:, 21 * MS : 40 * MS], np.s_[:, 41 * MS :]
    level_db, snr_db = level_and_snr_db(ue.samples[loaded], downlink[loaded])
    assert (level_db, snr_db) == pytest.approx((-20.4, 10), abs=1)  # the noise is 0.4 dB of it
    idle_db, idle_snr_db = level_and_snr_db(ue.samples[idle], downlink[idle])
    load_db = power_db(downlink[loaded]) - power_db(downlink[idle])
    assert (level_db - idle_db, snr_db - idle_snr_db) == pytest.approx((load_db, load_db), abs=0.2)
    for traffic in np.s_[:, 22 * MS : 23 * MS], loaded:  # from its very first subframe on
        up_levels = level_and_snr_db(base.samples[traffic], ue.signal[traffic])
        assert up_levels == pytest.approx((-26, 20), abs=0.5)
    assert not caplog.text

    readings = bench.bridge.command({"cmd": "get_radios"})["radios"]
    assert readings["ue1"]["hears"]["base"]["snr_db"] == pytest.approx(10)
    assert readings["base"]["full_load_db"] == pytest.approx(64.5, abs=1)
    assert readings["ue1"]["full_load_db"] == pytest.approx(58.5, abs=0.3)


def test_a_busy_cell_and_an_idle_one_keep_the_ratio_of_their_distances(bench):
    nodes = {
        "near": {"role": "base", "position": [100, 0, 0]},
        "far": {"role": "base", "position": [-400, 0, 0]},
        "ue": {"position": [0, 0, 0]},
    }
    description = {"carrier_frequency": C / WAVELENGTH, "environment": "free-space"}
    bench.configure_network(
        description | {"nodes": nodes, "gain": "path-loss"}, output_level_db=-20
    )
    bench.start("bridge")
    sent = 1000 * np.concatenate([lte(40, True), lte(40, False, seed=1)])
    bench.start("near", signal=sent[:1])
    bench.start("far", signal=sent[1:])
    ue = bench.start("ue", 40 * MS)
    bench.finish(40 * MS)
    x, y = sent[:, 21 * MS : -LATENCY], ue.samples[0, 21 * MS + LATENCY :]
    near, far = np.abs(np.linalg.lstsq(x.T, y, rcond=None)[0])
    assert near / far == pytest.approx(4, 1e-3)


def test_a_lasting_rise_is_turned_down_but_a_preamble_or_a_fall_is_not(bench, caplog):
    bench.configure(scenario(), output_level_db=-20)
    bench.start("bridge")
    gains_db = np.repeat([0, -12, 0, 20, 20, 20], 40 * MS)
    gains_db[90 * MS : 91 * MS] = 20
    x = (500 * 10 ** (gains_db / 20) * np.exp(0.1j * np.arange(len(gains_db))))[None]
    base = bench.start("base", len(gains_db), sizes=[MS])
    bench.start("ue1", signal=x.astype(np.complex64), sizes=[MS])
    bench.finish(len(gains_db))
    levels = [power_db(base.samples[0, at * MS :][:MS]) for at in (30, 70, 115, 230)]
    assert levels == pytest.approx([-20, -32, -20, -20], abs=0.1)
    assert "ue1 now sends 20 dB more" in caplog.text and "input_power: 2.5e+07" in caplog.text


def test_a_stated_power_is_a_fixed_gain_and_a_restart_is_measured_afresh(bench):
    bench.configure(scenario(), output_level_db=-20)
    bench.edit(base=bench.ports["base"] | {"input_power": 1e4})
    bench.start("bridge")
    base, ue = bench.start("base", 200_000), bench.start("ue1", 200_000)
    bench.run(lambda: ue.count > 20_000)
    expected = gbsm.Channel(scenario(), RATE).process(base.signal[:, : ue.count]) / 1000
    assert error_db(ue.samples, expected) < -90
    bench.kill("ue1")
    bench.run(lambda: len(bench.bridge.awaited(False)) == 2)
    again = bench.start("ue1", signal=1e-3 * noise(1, 100_000))
    bench.run(lambda: again.count > 50_000)
    assert power_db(base.samples[:, -20_000:]) == pytest.approx(-20, abs=0.3)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"noise": {"snr_db": 10}, "gain_db": -70}, "the SNR at ue1 is 60.0 dB higher"),
        ({}, "60 dB above the full scale"),
        ({"gain_db": -140}, "80 dB below the full scale"),
        ({"noise": {"snr_db": 10, "input_power": "auto"}, "gain_db": -70}, None),
    ],
)
def test_a_configuration_with_no_output_level_is_as_it_was_and_is_warned(
    bench, caplog, keys, words
):
    bench.configure(description := scenario(**keys))
    bench.start("bridge")
    tone = np.full((1, 20_000), 1000, np.complex64)
    bench.start("base", signal=tone)
    ue = bench.start("ue1", signal=0 * tone)
    bench.finish()
    messages = list(caplog.messages)
    assert error_db(ue.samples, gbsm.Channel(description, RATE).process(tone)) < -90
    assert len(messages) == bool(words)
    assert all(words in each and "`output_level_db: -20`" in each for each in messages)


def test_clipping_at_the_output_level_is_warned_of(bench, caplog):
    bench.configure(scenario(), output_level_db=-1)
    bench.start_all()
    bench.finish()
    assert "lower output_level_db" in caplog.text


def test_a_command_sets_the_noise_of_one_direction(tmp_path):
    def noise_levels(cell):
        silence = np.zeros(30_000)
        outputs = cell.downlink(silence)["a"], cell.uplink({"a": silence})
        return [power_db(each) for each in outputs]

    arguments = scenario(noise={"snr_db": 30}), {"a": {}, "b": {}}, 1e5
    cell = gbsm.Cell(*arguments, log=tmp_path / "log")
    accept(cell, "set_snr", snr_db=10, direction="uplink")
    assert (levels := noise_levels(cell)) == pytest.approx([-30, -10], abs=0.1)
    assert noise_levels(gbsm.Cell(*arguments, replay=tmp_path / "log")) == levels
    accept(cell, "set_noise", noise={"snr_db": 5}, direction="downlink")
    cell.advance(0.1)
    assert noise_levels(cell) == pytest.approx([-5, -10], abs=0.1)


@pytest.mark.parametrize("role", ["base", "ue", "peer"])
@pytest.mark.parametrize("frame", [50, 1920])
def test_a_first_impulse_gives_way_to_the_signal_in_frames_of_any_length(role, frame):
    x = np.zeros((1, 130 * MS), np.complex64)
    x[0, 7], x[:, 30 * MS :] = 1, 100 * noise(1, 100 * MS)
    meter = InputPower(RATE, role)
    for start in range(0, x.shape[1], frame):
        meter.push(list(x[:, start : start + frame]))
    assert 10 * np.log10(meter.power) == pytest.approx(power_db(x[:, 30 * MS :]), abs=0.5)
