"""Carrier and sample clock offsets, and the oscillator that applies a link's common phase."""

import itertools
from fractions import Fraction

import numpy as np
import pytest

import gbsm
from gbsm.engine.knots import Knots
from gbsm.engine.native_engine import NativeEngine, instruction_sets
from gbsm.engine.oscillator import in_cheaper_form
from gbsm.engine.snapshot import snapshots
from support import accept, direction_of, error_db, frequency, noise, scenario, tone, urban
from support.reference import Tones, from_rays, run

RATE, LATENCY = 1e6, 15


def with_clocks(description, tx=None, rx=None):
    return description | {
        end: description.get(end, {}) | {"clock": clock}
        for end, clock in (("tx", tx), ("rx", rx))
        if clock
    }


@pytest.mark.parametrize("engine", ["native", "numpy"])
@pytest.mark.parametrize(
    ("tx_hz", "rx_hz", "tx_ppm", "rx_ppm"),
    [(30e3, -7e3, 0, 0), (0, 0, -40, 25), (-200, 0, 1000, 0), (0, 123e3, 0, -900)],
)
def test_the_receiver_samples_the_senders_waveform_by_its_own_clock(
    engine, tx_hz, rx_hz, tx_ppm, rx_ppm
):
    tx = {"carrier_offset": tx_hz, "sample_offset_ppm": tx_ppm}
    rx = {"carrier_offset": rx_hz, "sample_offset_ppm": rx_ppm}
    channel = gbsm.Channel(with_clocks({"environment": "awgn"}, tx, rx), RATE, engine=engine)
    signal, times = Tones(1, RATE), np.arange(30_000) / RATE
    y = channel.process(signal.at(times))

    buffer = 1e-3 if tx_ppm > rx_ppm else 0
    sent_at = times * (1 + tx_ppm * 1e-6) / (1 + rx_ppm * 1e-6) - buffer
    expected = signal.at(sent_at - LATENCY / RATE) * np.exp(2j * np.pi * (tx_hz - rx_hz) * times)
    assert error_db(y[:, 1100:], expected[:, 1100:]) < -60
    assert channel.direct_delay == pytest.approx((times - sent_at)[-1], abs=2e-9)


def test_an_offset_sender_meets_the_channel_at_its_own_frequency():
    description, offset = scenario({"name": "etu", "max_doppler": 0}), 150e3
    channel = gbsm.Channel(with_clocks(description, *2 * [{"carrier_offset": offset}]), RATE)
    response = gbsm.Channel(description, RATE).paths().frequency_response([offset, 0])[0, 0]
    assert tone(channel, 0.001)[-1] == pytest.approx(response[0], abs=1e-3)
    assert abs(response[0] - response[1]) > 0.1


def test_the_two_directions_have_opposite_offsets_and_a_shared_clock_has_none():
    fast = {"carrier_offset": "2 kHz", "sample_offset_ppm": "20 ppm"}
    nodes = {
        "a": {"position": [0, 0, 0], "clock": fast},
        "b": {"position": [50, 0, 0]},
        "c": {"position": [0, 90, 0], "clock": fast},
    }
    network = gbsm.Network("free-space", RATE, carrier_frequency=1e9, nodes=nodes)
    network.advance(10)
    for sender, receiver, shift, delay in (
        ("a", "b", 2e3, 8e-4),
        ("b", "a", -2e3, 2e-4),
        ("a", "c", 0, 0),
    ):
        y = network.process({sender: np.ones(3000)})[receiver][0]
        assert frequency(y[2500:], RATE) == pytest.approx(shift, abs=0.1)
        paths = network.paths(sender, receiver)
        assert paths.dopplers == pytest.approx([shift], abs=0.01)
        assert paths.delays == pytest.approx([delay], abs=1e-6)


def test_a_command_changes_the_offsets_with_no_step_and_replays(tmp_path):
    channel = gbsm.Channel("awgn", RATE, log=tmp_path / "log")
    accept(channel, "set_clock", node="rx", carrier_offset=-5030, at=0.01)
    accept(channel, "set_clock", node="rx", sample_offset_ppm=500, at=0.025)
    x = np.exp(0.2j * np.pi * np.arange(40_000))
    shifts = frequency(y := channel.process(x), RATE) - 1e5
    expected = np.repeat([0, 5030, 5030 - 1e5 * 5e-4 / 1.0005], [10_000, 15_000, 14_999])
    assert shifts[100:] == pytest.approx(expected[100:], abs=1)
    assert np.array_equal(gbsm.Channel("awgn", RATE, replay=tmp_path / "log").process(x), y)
    assert "or both" in channel.command({"cmd": "set_clock", "node": "rx"})["error"]


def test_a_fast_sender_drifts_until_its_buffer_is_used_up(caplog):
    clock = {"sample_offset_ppm": 100, "buffer": "50 us"}
    channel = gbsm.Channel(with_clocks({"environment": "awgn"}, clock), 1e5)
    x = np.exp(0.4j * np.pi * np.arange(150_000))
    shifts = frequency(channel.process(x[:40_000]), 1e5) - 2e4
    assert shifts[100:].mean() == pytest.approx(2, abs=0.01) and not caplog.text
    assert error_db(channel.process(x[40_000:])[-9000:], x[-9000 - LATENCY : -LATENCY]) < -100
    assert "the sample clock of tx has run ahead of that of rx by all" in caplog.text


def test_bypass_has_no_offset_and_a_profiles_name_keeps_the_clock():
    clock = {"carrier_offset": 40e3, "sample_offset_ppm": 50}
    channel = gbsm.Channel(with_clocks({"environment": "awgn"}, clock), RATE)
    accept(channel, "set_mix", mix=0)
    accept(channel, "set_mix", mix=1, at=0.01)
    assert np.array_equal(channel.process(x := noise(1, 5000))[:, LATENCY:], x[:, :-LATENCY])
    accept(channel, "load_scenario", scenario="awgn")
    assert frequency(tone(channel, 0.1)[-999:], RATE) == pytest.approx(40e3, abs=0.1)


FAST = {
    "fading": with_clocks(urban(30, 2, 2), {"carrier_offset": 45e3, "sample_offset_ppm": -25}),
    "a fly-by": scenario(
        tx={"position": [-9e4, 0, 6e5], "velocity": [7500, 0, 0]},
        delay="absolute",
        scatterers=[{"position": [260, 30, 5], "power_db": -7}],
    ),
}


@pytest.mark.parametrize("name", FAST)
@pytest.mark.parametrize("rate", [0.4e6, 7.68e6])
def test_the_stream_with_an_oscillator_is_the_sum_over_every_ray(name, rate):
    channel, signal, times, y = run(FAST[name], rate, 2, 3.0, 60_000, lead=20_000)
    expected = from_rays(FAST[name], rate, 2, times[::97], signal, channel.latency)
    assert error_db(y[:, ::97], expected) < -60


def test_the_knots_follow_the_doppler_spread_and_not_the_shift():
    def spacings(description):
        source = direction_of(gbsm.Channel(description, 7.68e6)).bundles
        first, rate = snapshots(source, Fraction(0), Fraction(1, 100))[0], Fraction(7_680_000)
        return Knots.of(first, rate).spacing, in_cheaper_form(first, rate)[1].spacing

    plain, same = spacings(urban(30, 2, 2))
    without, with_oscillator = spacings(FAST["fading"])
    assert plain == same and without == 2 and with_oscillator > plain / 2


@pytest.mark.parametrize("instruction_set", instruction_sets())
def test_the_oscillator_is_the_same_in_any_chunks_and_in_both_engines(instruction_set, monkeypatch):
    nodes = {
        "a": {"position": [0, 0, 20], "clock": {"carrier_offset": 61e3}},
        "b": {"position": [300, 0, 2], "velocity": [0, 20, 0], "array": {"elements": 2}},
        "c": {"position": [0, 90, 2], "clock": {"carrier_offset": -9e3}},
    }
    arguments = {"carrier_frequency": 2e9, "nodes": nodes, "receivers": ["b"]}
    x = {"a": noise(1, 9000), "c": noise(1, 9000, seed=1)}
    expected = gbsm.Network("3gpp/umi-nlos", RATE, engine="numpy", **arguments).process(x)["b"]
    monkeypatch.setattr(
        "gbsm.network.create_engine", lambda _, rate, *__: NativeEngine(rate, instruction_set)
    )
    whole, cut = (gbsm.Network("3gpp/umi-nlos", RATE, **arguments) for _ in range(2))
    y, edges = whole.process(x)["b"], [0, 1, 8, 73, 74, 1000, 4321, 9000]
    parts = [
        cut.process({name: own[:, start:stop] for name, own in x.items()})["b"]
        for start, stop in itertools.pairwise(edges)
    ]
    assert error_db(y, expected) < -80 and error_db(np.hstack(parts), y) < -110
