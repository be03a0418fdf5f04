"""The sounder, through the stand-in radio, and `gbsm compare`."""

import json

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import gbsm as gr_gbsm

import gbsm
from gbsm.sounding.comparison import compare
from gbsm.sounding.recording import read_sounding
from gbsm.sounding.waveform import Waveform
from support import accept, error_db, noise, urban
from support.flowgraphs import PACKET, run, tag, through_radios, uhd_time

RATE = 2e6
MOVING = urban(8, 2, 2)


def transmitted(ports, count):
    graph, sounder, sinks = (
        gr.top_block(),
        gr_gbsm.sounder_tx(ports),
        [blocks.vector_sink_c() for _ in range(ports)],
    )
    for port, sink in enumerate(sinks):
        graph.connect((sounder, port), blocks.head(8, count), sink)
    graph.run()
    return np.array([sink.data() for sink in sinks], dtype=np.complex64)


def sound(path, calibration, **radio):
    channel = gbsm.Channel(MOVING, RATE, 2)
    if calibration:
        accept(channel, "set_mix", mix=0)
        accept(channel, "set_mix", mix=1, at=0.06)
    received, tags = through_radios(
        channel.process(transmitted(2, 400_000)), RATE, snr_db=30, **radio
    )
    block = gr_gbsm.sounder_rx(RATE, 2, 2, calibration=calibration, file=path)
    run(block, received, 0, tags, PACKET)
    return block


@pytest.mark.parametrize("ports", [1, 2, 4])
def test_the_waveform_has_its_level_and_low_peaks(ports):
    x = transmitted(ports, 10_000)
    assert np.array_equal(x[:, 256:], x[:, :-256])
    assert x[:, :256] @ x[:, :256].conj().T / 256 == pytest.approx(0.04 * np.eye(ports), abs=1e-6)
    assert np.abs(x).max() < 0.4


def test_it_recovers_a_moving_2x2_channel_through_imperfect_radios(tmp_path):
    """Nothing is fitted here. Only the radios' delay, which is given, sets the time."""
    block = sound(
        tmp_path / "run",
        0.05,
        delay=1234.3,
        offset=-23_456.0,
        ripple=0.3,
        overflows=[(250_000, 7777)],
    )
    sounding = read_sounding(tmp_path / "run")
    late = sounding.times > 0.085
    start = (block.receiver._origin - 1234.3) / RATE
    cycles = np.linspace(-0.38, 0.38, 39)
    measured = sounding.taps[late] @ np.exp(
        -2j * np.pi * np.outer(np.arange(sounding.layout.taps) - sounding.layout.lead, cycles)
    )
    expected = gbsm.analysis.trace(MOVING, sounding.times[late] + start, 2).frequency_response(
        cycles * RATE
    )
    assert block.receiver.frequency_offset == pytest.approx(-23_456, abs=0.2)
    assert error_db(expected[0], expected[-1]) > -6
    assert error_db(measured, expected) < -20


def test_compare_aligns_an_uncalibrated_run_and_exposes_a_wrong_channel(tmp_path, cli):
    sound(tmp_path / "run", 0, delay=40_000.6, offset=3210.0)
    (tmp_path / "s.yaml").write_text(json.dumps(MOVING))
    status, out, _ = cli(
        "compare", tmp_path / "run", tmp_path / "s.yaml", "--seed", 2, "-o", tmp_path / "run.png"
    )
    assert status == 0 and float(out.split()[-2]) < -20 and "Delay spread" in out
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")
    assert compare(read_sounding(tmp_path / "run"), gbsm.load_scenario(MOVING), 3).error_db > -3
    gbsm.Channel("campus", RATE, 2, log=tmp_path / "log")
    replayed = "compare", tmp_path / "run", tmp_path / "s.yaml", "--replay", tmp_path / "log"
    assert cli(*replayed, "--seed", 2, "--skip", 0.17)[2].count("another scenario") == 1
    changed = cli("compare", tmp_path / "run", tmp_path / "s.yaml", "--set", "num_rx=3")
    assert "the scenario is 2x3" in changed[2]
    assert "not a file from the sounder" in cli("compare", tmp_path / "run.png", "urban-drive")[2]
    assert "the scenario is 16x2" in cli("compare", tmp_path / "run", "campus")[2]


def test_the_receiver_keeps_time_across_timed_bursts(tmp_path):
    x = 0.2 * np.tile(Waveform(1, 256).samples(), 60)
    tags = [tag(0, "tx_time", uhd_time(0)), tag(256 * 30, "tx_time", uhd_time(256 * 1030 / RATE))]
    run(gr_gbsm.sounder_rx(RATE, file=tmp_path / "run"), x, 0, tags)
    steps = np.diff(read_sounding(tmp_path / "run").times) * RATE / 256
    assert steps.max() == pytest.approx(1001, abs=1.1)


def test_responses_come_as_pdus():
    graph, store = gr.top_block(), blocks.message_debug()
    block = gr_gbsm.sounder_rx(RATE, interval=0.001)
    x = 0.2 * np.tile(Waveform(1, 256).samples()[0], 100)
    graph.connect(blocks.vector_source_c((x + 0.5j * np.roll(x, 20)).tolist()), block)
    graph.msg_connect(block, "response", store, "store")
    graph.run()
    details, taps = (
        pmt.to_python(pmt.car(store.get_message(1))),
        pmt.to_python(pmt.cdr(store.get_message(1))),
    )
    assert details["shape"] == [1, 1, 128] and details["time"] == pytest.approx(8.5 * 256 / RATE)
    f = np.linspace(0.05, 0.38, 20)
    response = np.exp(-2j * np.pi * np.outer(f, np.arange(128))) @ taps
    assert np.abs(response) == pytest.approx(np.abs(1 + 0.5j * np.exp(-40j * np.pi * f)), abs=0.01)


@pytest.mark.parametrize("stray", [0, 5])
def test_noise_or_a_stray_tone_is_not_taken_for_the_signal(caplog, stray):
    block = gr_gbsm.sounder_rx(RATE)
    run(block, noise(1, 20_000) + stray * np.exp(0.3j * np.arange(20_000)), 0)
    assert not block.receiver.is_locked and "has not found" in caplog.text


@pytest.mark.parametrize("rate", [1e6, 4e6])
def test_compare_gives_the_channels_spreads_and_not_the_sounders(tmp_path, rate):
    """At 1 MS/s the sounder's own pulse is twice as wide as EVA's 357 ns."""
    received = gbsm.Channel("EVA70", rate).process(transmitted(1, round(rate / 2)))
    run(gr_gbsm.sounder_rx(rate, file=tmp_path / "run"), received, 0, [], PACKET)
    result = compare(read_sounding(tmp_path / "run"), gbsm.load_scenario("EVA70"), 0)
    assert result.spreads(result.measured) == pytest.approx((357e-9, 70 / np.sqrt(2)), rel=0.1)
