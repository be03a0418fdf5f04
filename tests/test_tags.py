"""Stream tags, and what UHD's mean."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import gbsm as gr_gbsm

import gbsm
from support import WAVELENGTH, C, accept, error_db, noise, scenario, urban
from support.flowgraphs import PACKET, START, run, tag, through_radios, uhd_time
from support.usrp import Usrp

RATE = 1e6
CARRIER = C / WAVELENGTH
PAIR = {"array": {"elements": 2}}


@pytest.mark.parametrize("chunk", [None, 7])
def test_a_tagged_impulse_comes_out_once_at_the_stated_latency(chunk):
    block, x = (
        gr_gbsm.channel(scenario(tx=PAIR, rx={"array": {"elements": 3}}), RATE),
        np.zeros((2, 9000)),
    )
    x[:, 4090] = 1
    common = tag(4090, "pulse", 5)
    y, tags = run(
        block,
        x,
        3,
        {0: [common], 1: [common, tag(4090, "pulse", 6), tag(20, "second", "only")]},
        chunk,
    )
    at = 4090 + block.latency
    assert np.abs(y).argmax(axis=1).tolist() == [at] * 3
    assert (
        tags == [[(20 + block.latency, "second", "only"), (at, "pulse", 5), (at, "pulse", 6)]] * 3
    )


def test_a_repeated_time_changes_nothing():
    x = noise(1, 20_000)
    tags = [
        tag(offset, "rx_time", uhd_time(0.999 + offset / RATE)) for offset in (0, 1, 5000, 12_345)
    ]
    y, passed = run(gr_gbsm.channel(urban(), RATE), x, 1, tags)
    assert error_db(y, gbsm.Channel(urban(), RATE).process(x)) < -90 and len(passed[0]) == 4


@pytest.mark.parametrize(
    "value", ["noon", (1,), (1, float("nan")), uhd_time(0, 5), uhd_time(0, 2**40)], ids=range(5)
)
def test_a_time_that_is_malformed_or_reset_is_no_gap(value):
    block = gr_gbsm.channel(urban(), RATE)
    run(block, noise(1, 1000), 1, [tag(0, "rx_time", uhd_time(0)), tag(500, "rx_time", value)])
    assert block.emulator.time == 0.001


def test_an_overflow_advances_the_channel_by_the_gap():
    x, overflows = noise(2, 90_000), [(10_000, 3), (20_011, 45_000)]
    received, tags = through_radios(x, RATE, CARRIER, delay=0, overflows=overflows)
    kept = np.ones(90_000, bool)
    for first, count in overflows:
        kept[first : first + count] = False
    y, _ = run(gr_gbsm.channel(urban(30, 2, 2), RATE), received, 2, tags, PACKET)
    assert error_db(y, gbsm.Channel(urban(30, 2, 2), RATE).process(x * kept)[:, kept]) < -90


@pytest.mark.parametrize(
    ("rate", "carrier", "words"),
    [(RATE + 0.01, CARRIER, []), (1.25e6, CARRIER, ["rx_rate"]), (RATE, 2.4e9, ["rx_freq"])],
)
def test_a_rate_or_frequency_that_disagrees_gives_one_warning(caplog, rate, carrier, words):
    received, tags = through_radios(noise(2, 9000), rate, carrier, overflows=[(3000, 0), (6000, 0)])
    block = gr_gbsm.channel(urban(30, 2, 2), RATE)
    run(block, received, 2, tags, PACKET)
    assert len(caplog.messages) == len(words) and all(word in caplog.text for word in words)
    assert block.emulator.time == 0.009


def relay(x, lost=(), delay=0.02, **radio):
    """A free-space relay on the stand-in."""
    usrp = Usrp(RATE, 1, x, lost, is_relay=True, carrier=CARRIER, **radio)
    graph = gr.top_block()
    graph.connect(usrp.source, gr_gbsm.channel(scenario(), RATE, relay_delay=delay), usrp.sink)
    graph.run()
    return usrp


def pulses(count, places):
    x = np.zeros((1, count))
    x[:, places] = 0.5
    return x


@pytest.mark.parametrize(
    "lost", [[], [(5000, 1)], [(5000, 5000)], [(5000, 30_000)], [(5000, 9), (5010, 9)]], ids=str
)
def test_a_relay_keeps_its_delay_after_any_gap(lost):
    usrp = relay(pulses(40_000, [1000, 39_000]), lost, room=4000)
    assert np.flatnonzero(np.abs(usrp.on_air[0]) > 0.4).tolist() == [21_000, 59_000]
    runs_dry = any(count > 20_000 for _, count in lost)
    assert usrp.events == ["O"] * len(lost) + ["U"] * runs_dry


def test_a_relay_that_is_quicker_than_the_host_is_late():
    usrp = relay(pulses(4000, [1000]), delay=0.001, host_delay=0.002)
    assert set(usrp.events) == {"L"} and not usrp.on_air.any()


def test_the_stand_in_overflows_when_a_relay_has_no_room_for_its_delay(monkeypatch):
    monkeypatch.setattr("support.usrp._STALL", 0.05)
    monkeypatch.setattr("gnuradio.gbsm._tags.TagRouter.buffer_samples", 0)
    assert "O" in relay(pulses(40_000, []), delay=0.03, room=4000).events


def test_the_stand_in_reads_a_time_only_between_bursts():
    tags = [tag(0, "tx_time", uhd_time(0.001)), tag(500, "tx_time", uhd_time(0.005))]
    for ending, expected in ([], [1100, 1600]), ([tag(499, "tx_eob", True)], [1100, 5100]):
        graph, usrp = gr.top_block(), Usrp(RATE)
        x = pulses(1000, [100, 600])[0].tolist()
        graph.connect(blocks.vector_source_c(x, False, 1, tags + ending), usrp.sink)
        graph.run()
        assert np.flatnonzero(usrp.on_air).tolist() == expected


def test_a_repeated_time_does_not_end_a_relays_burst():
    received, tags = through_radios(noise(2, 9000), RATE, CARRIER, overflows=[(2000, 0)])
    block = gr_gbsm.channel(urban(30, 2, 2), RATE, relay_delay=0.02)
    _, (passed, _) = run(block, received, 2, tags, PACKET)
    assert [(at, key) for at, key, _ in passed if key[:2] == "tx" or key == "rx_time"] == [
        (0, "tx_sob"),
        (0, "tx_time"),
    ]


@pytest.mark.parametrize("pause", [0, 0.5])
def test_a_second_run_counts_the_pause_alone_and_times_the_relay_anew(pause):
    block = gr_gbsm.channel(scenario(), 1e4, relay_delay=0.02)
    graph, source, sink = gr.top_block(), blocks.vector_source_c([]), blocks.vector_sink_c()
    graph.connect(source, block, sink)
    for start in (10, 11 + pause):
        source.set_data([0.1] * 10_000, [tag(0, "rx_time", uhd_time(start))])
        sink.reset()
        graph.run()
    assert block.emulator.time == 2 + pause
    tags = {str(each.key): pmt.to_python(each.value) for each in sink.tags()}
    assert tags == {"tx_sob": True, "tx_time": (START + 11, pytest.approx(pause + 0.0185))}


def bursts(times, length=500):
    """Samples of padded bursts, their tags, and the same on an unbroken stream with its mask."""
    x = noise(1, len(times) * length).reshape(len(times), length)
    x[:, -40:] = 0
    tags = [
        tag(length * number, key, value)
        for number, time in enumerate(times)
        for key, value in (("len", length), ("tx_time", uhd_time(3 + time)))
    ]
    kept = np.zeros(round(times[-1] * RATE) + length, bool)
    for time in times:
        kept[round(time * RATE) :][:length] = True
    unbroken = np.zeros((1, len(kept)), np.complex64)
    unbroken[0, kept] = x.ravel()
    return x.reshape(1, -1), tags, unbroken, kept


def test_timed_bursts_leave_a_usrp_as_if_the_channel_had_run_between_them(caplog):
    """The times fall between samples, which must not add up to a drift."""
    x, tags, unbroken, kept = bursts(np.arange(10) * 0.0100004)
    graph, usrp = gr.top_block(), Usrp(RATE, length_tag="len")
    block = gr_gbsm.channel(urban(), RATE, length_tag="len")
    graph.connect(blocks.vector_source_c(x[0].tolist(), False, 1, tags), block, usrp.sink)
    graph.run()
    expected = gbsm.Channel(urban(), RATE).process(unbroken) * kept
    assert error_db(usrp.on_air[:, 3_000_000:], expected) < -90
    assert not usrp.events and not caplog.messages


@pytest.mark.parametrize("direction", ["downlink", "uplink"])
def test_the_cell_follows_timed_bursts_and_its_log_replays_them(tmp_path, direction):
    x, tags, unbroken, kept = bursts([0, 0.02, 0.0205, 0.07])
    ues, log = {"a": {}, "b": {"position": [90, 9, 1.5]}}, tmp_path / "log"
    cell = gbsm.Cell(urban(), ues, RATE)
    if direction == "downlink":
        expected = np.vstack(list(cell.downlink(unbroken).values()))[:, kept]
    else:
        x, expected = np.vstack([x, x]), cell.uplink(dict.fromkeys(ues, unbroken))[:, kept]
    for own_tags, logs in (tags, {"log": log}), (tags, {"replay": log}), ([], {"replay": log}):
        block = gr_gbsm.cell(urban(), ues, RATE, direction, length_tag="len", **logs)
        y, passed = run(block, x, len(expected), own_tags)
        assert error_db(y, expected) < -90
        assert [each[0] for each in passed[0]] == [each.offset for each in own_tags]


def test_a_gap_counts_once_whichever_keys_and_clocks_show_it():
    def stamps(key, origin):
        return [tag(0, key, uhd_time(origin)), tag(500, key, uhd_time(origin + 0.0105))]

    block = gr_gbsm.channel(urban(30, 2), RATE)
    tags = {0: stamps("rx_time", 1) + stamps("tx_time", 2), 1: stamps("rx_time", 70)}
    run(block, np.zeros((2, 1000)), 1, tags)
    assert block.emulator.time == 0.011


def test_a_timed_burst_with_no_room_for_its_tail_gives_one_warning(caplog):
    tags = [tag(100 * i, "tx_time", uhd_time(i / 100)) for i in range(3)]
    run(gr_gbsm.channel(urban(), RATE), np.full((1, 300), 0.1), 1, tags, 100)
    (message,) = caplog.messages
    assert "zeros" in message


def far(samples, **keys):
    """Free space, with that many samples of delay."""
    return scenario(rx={"position": [samples * C / RATE, 0, 0]} | keys, delay="absolute")


@pytest.mark.parametrize("chunk", [None, 333])
def test_a_tag_marks_its_pulse_while_an_absolute_delay_changes(chunk):
    """At 3 km/s, the delay grows by one sample in each gap of 0.1 s."""
    places = [100, 1100, 2100]
    tags = [tag(at, "mark", 1) for at in places]
    tags += [tag(1000 * i, "rx_time", uhd_time(i / 10)) for i in range(3)]
    moving = far(200, velocity=[C / RATE * 10, 0, 0]) | {"carrier_frequency": 1e7}
    y, (passed,) = run(gr_gbsm.channel(moving, RATE), pulses(3000, places), 1, tags, chunk)
    assert np.flatnonzero(np.abs(y[0]) > 0.4).tolist() == [315, 1316, 2317]
    assert [at for at, key, _ in passed if key == "mark"] == [315, 1316, 2317]
    times = [value[1] for _, key, value in passed if key == "rx_time"]
    assert times == pytest.approx([200e-6, 0.1 + 201e-6, 0.2 + 202e-6], abs=1e-9)


def test_bursts_stay_end_to_end_while_an_absolute_delay_shrinks():
    tags = [tag(499, "tx_eob", True), tag(500, "tx_sob", True)]
    tags += [tag(0, "tx_time", uhd_time(0)), tag(500, "tx_time", uhd_time(0.5))]
    moving = far(200, velocity=[-C / RATE * 10, 0, 0]) | {"carrier_frequency": 1e7}
    _, (passed,) = run(gr_gbsm.channel(moving, RATE), np.zeros((1, 1000)), 1, tags)
    assert [each[:2] for each in passed[1:]] == [(714, "tx_eob"), (715, "tx_sob"), (715, "tx_time")]


def test_in_bypass_a_tag_has_no_absolute_delay():
    block = gr_gbsm.channel(far(200), RATE)
    accept(block, "set_mix", mix=0)
    y, (passed,) = run(block, pulses(1000, [100]), 1, [tag(100, "mark", 1)])
    assert np.abs(y).argmax() == passed[0][0] == 115


def test_each_ue_of_a_cell_has_its_own_absolute_delay():
    ues = {"a": {}, "b": {"position": [50 * C / RATE, 0, 0]}}
    mark = [tag(100, "mark", 1)]
    y, passed = run(gr_gbsm.cell(far(200), ues, RATE), pulses(1000, [100]), 2, mark)
    assert np.abs(y).argmax(axis=1).tolist() == [own[0][0] for own in passed] == [315, 165]
    x = pulses(1000, [100]) * [[0], [1]]
    y, (passed,) = run(gr_gbsm.cell(far(200), ues, RATE, "uplink"), x, 1, {0: [], 1: mark})
    assert np.abs(y).argmax() == passed[0][0] == 165


@pytest.mark.parametrize("length_tag", ["", "len"])
def test_burst_tags_keep_their_spacing_or_their_place(length_tag):
    framing = [(0, "len", 500), (0, "tx_sob", True), (499, "tx_eob", True), (500, "len", 400)]
    block = gr_gbsm.channel(urban(), RATE, length_tag=length_tag)
    _, (passed,) = run(
        block, noise(1, 900), 1, [tag(*each) for each in [*framing, (600, "other", 1)]]
    )
    shift = 0 if length_tag else block.latency
    assert passed == [(offset + shift, key, value) for offset, key, value in framing] + [
        (600 + block.latency, "other", 1)
    ]


def test_a_relay_has_room_for_its_delay_after_a_restart():
    block, graph = gr_gbsm.channel("EVA70", 5e6, relay_delay=0.02), gr.top_block()
    graph.connect(blocks.null_source(8), head := blocks.head(8, 1000), block, blocks.null_sink(8))
    room = []
    for _ in range(2):
        head.reset()
        block.start = lambda: room.append(block.max_output_buffer(0)) or type(block).start(block)
        graph.run()
    if room == [-1, -1]:
        pytest.skip("this GNU Radio does not report the size of a buffer")
    assert len(room) == 2 and min(room) >= 100_000
