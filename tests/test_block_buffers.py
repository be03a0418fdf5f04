"""The buffers that the blocks ask for, on real GNU Radio: long calls, and nothing held back."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pdu
from gnuradio import gbsm as gr_gbsm

from support import noise, wait_until
from support.flowgraphs import tag

FAST = 30.72e6
KINDS = {
    "channel": lambda rate, **keys: gr_gbsm.channel("awgn", rate, **keys),
    "cell": lambda rate, **keys: gr_gbsm.cell("awgn", {"ue": {}}, rate, **keys),
    "network": lambda rate, **keys: gr_gbsm.network(
        "awgn", rate, senders="tx", receivers="rx", **keys
    ),
}
each_kind = pytest.mark.parametrize("build", KINDS.values(), ids=KINDS)


def calls_of(block):
    """A list that gets the length of each call of the block."""
    lengths, work = [], block.work

    def counted(inputs, outputs):
        lengths.append(len(inputs[0]))
        return work(inputs, outputs)

    block.work = counted
    return lengths


@each_kind
def test_a_fast_stream_comes_in_long_calls_and_whole_in_every_run(build):
    block, x = build(FAST), noise(1, 150_001)[0]
    lengths = calls_of(block)
    source = blocks.vector_source_c(x.tolist(), False, 1, [tag(149_985, "last", 1)])
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(source, block, sink)
    for _ in range(3):
        graph.run()
        assert max(lengths) >= 65_536 and sum(lengths) == len(x)
        assert np.allclose(sink.data()[15:], x[:-15], atol=1e-4)
        assert [each.offset for each in sink.tags()] == [150_000]
        source.rewind()
        sink.reset()
        lengths.clear()


@pytest.mark.parametrize("rate", [32e3, 1.92e6, 7.68e6, 20e6, 1e9])
def test_the_buffers_hold_5_ms_at_most_unless_gnu_radios_own_are_longer(rate):
    graph, block = gr.top_block(), KINDS["channel"](rate)
    source, plain = blocks.vector_source_c([1] * 300_000), blocks.vector_source_c([1])
    lengths = calls_of(block)
    graph.connect(source, block, blocks.null_sink(8))
    graph.connect(plain, blocks.null_sink(8))
    graph.run()
    # Later releases of GNU Radio report -1 for every buffer, which leaves only the calls to check.
    default, page = max(plain.max_output_buffer(0), 8192), 512
    assert source.max_output_buffer(0) <= max(default, 5e-3 * rate + page)
    assert min(1.25e-3 * rate, 65_536) <= max(lengths) <= max(default / 2, 2.5e-3 * rate)


@each_kind
def test_a_burst_comes_out_at_once_with_its_tag(build):
    source = pdu.pdu_to_tagged_stream(gr.types.complex_t, "length")
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(source, build(FAST, length_tag="length"), sink)
    graph.start()
    try:
        for length, total in (1, 1), (1001, 1002), (7, 1009):
            burst = pmt.cons(pmt.PMT_NIL, pmt.init_c32vector(length, [1] * length))
            source.to_basic_block()._post(pmt.intern("pdus"), burst)
            wait_until(lambda total=total: len(sink.data()) == total)
    finally:
        graph.stop()
        graph.wait()
    assert [(t.offset, pmt.to_long(t.value)) for t in sink.tags()] == [(0, 1), (1, 1001), (1002, 7)]


def test_a_source_that_is_wired_under_lock_gets_a_long_buffer():
    graph, block, sink = gr.top_block(), KINDS["channel"](FAST), blocks.null_sink(8)
    idle = pdu.pdu_to_tagged_stream(gr.types.complex_t, "length")
    source, lengths = blocks.vector_source_c([1] * 200_001), calls_of(block)
    graph.connect(idle, block, sink)
    graph.start()
    try:
        graph.lock()
        graph.disconnect(idle, block)
        graph.connect(source, block)
        graph.unlock()
        wait_until(lambda: sum(lengths) == 200_001)
    finally:
        graph.stop()
        graph.wait()
    assert max(lengths) >= 65_536


def test_a_users_limit_keeps_both_buffers_short():
    graph, block = gr.top_block(), KINDS["channel"](FAST)
    source, lengths = blocks.vector_source_c([1] * 20_001), calls_of(block)
    block.set_max_output_buffer(2048)
    graph.connect(source, block, blocks.null_sink(8))
    for _ in range(2):
        source.rewind()
        graph.run()
    assert max(lengths) <= 1024 and sum(lengths) == 40_002
    assert source.max_output_buffer(0) <= 8192
