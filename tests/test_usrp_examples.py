"""The USRP examples, compiled by GRC and run against stand-ins for the radios."""

import types

import numpy as np
import pytest
from gnuradio import blocks, gr

import gbsm
from support import accept, error_db, noise
from support.flowgraphs import PACKET, through_radios

pytestmark = pytest.mark.xdist_group("companion")


class StandIn(gr.hier_block2):
    """In place of a UHD block: a source of given samples, or a sink that takes `count` and ends."""

    def __init__(self, ports, samples=None, tags=(), count=10**9):
        signatures = [gr.io_signature(ports, ports, 8), gr.io_signature(0, 0, 0)]
        super().__init__("usrp", *signatures[:: 1 if samples is None else -1])
        self.sinks = [blocks.vector_sink_c() for _ in range(ports)]
        for port, sink in enumerate(self.sinks):
            if samples is None:
                self.connect((self, port), blocks.head(8, count), sink)
            else:
                self.connect(
                    blocks.vector_source_c(samples[port].tolist(), False, 1, tags), (self, port)
                )

    def __getattr__(self, name):
        return (lambda *_: None) if name.startswith("set_") else super().__getattr__(name)

    @property
    def sent(self):
        return np.array([sink.data() for sink in self.sinks], dtype=np.complex64)


def with_radios(module, source, sink):
    module.uhd = types.SimpleNamespace(
        usrp_source=lambda *_: source,
        usrp_sink=lambda *_: sink,
        stream_args=dict,
        time_spec=lambda *_: None,
    )
    graph = getattr(module, module.__name__)()
    graph.run(PACKET)
    return graph


@pytest.mark.parametrize("ports", [1, 2])
def test_the_relay(load, ports):
    received, tags = through_radios(
        0.2 * noise(ports, 40_000), 5e6, 2.45e9, offset=900, snr_db=30, overflows=[(20_000, 5000)]
    )
    graph = with_radios(
        load(f"usrp_relay_{ports}x{ports}"), StandIn(ports, received, tags), sink := StandIn(ports)
    )
    channel = gbsm.Channel(graph.channel.emulator.scenario, 5e6, headroom_db=12)
    before = channel.process(received[:, :20_000])
    channel.advance(0.001)
    assert error_db(sink.sent, np.hstack([before, channel.process(received[:, 20_000:])])) < -90
    assert [tag.offset for tag in sink.sinks[0].tags() if str(tag.key) == "tx_time"] == [0, 20_000]
    assert graph.channel.clipped_samples() == 0


def test_the_faded_transmitter(load):
    x = noise(1, 5000)
    x.tofile("signal.cf32")
    graph = with_radios(load("usrp_faded_tx"), None, sink := StandIn(1, count=15_000))
    assert (
        error_db(
            sink.sent,
            gbsm.Channel(graph.channel.emulator.scenario, 5e6, headroom_db=12).process(
                np.tile(x, 3)
            ),
        )
        < -90
    )


def test_the_sounding_run_and_its_comparison(load, cli):
    """The transmitter's half runs first, and the receiver's half then gets what it sent."""
    module = load("usrp_sounding")
    graph = with_radios(module, StandIn(2, np.zeros((2, 1))), sink := StandIn(2, count=2_800_000))
    assert accept(graph.channel, "get_state")["mix"] == 1
    received, tags = through_radios(
        sink.sent, 4e6, delay=4100.4, offset=1500, snr_db=30, ripple=0.2
    )
    with_radios(module, StandIn(2, received, tags), StandIn(2, count=1))
    status, out, _ = cli(
        "compare", "run.sounding", "urban-drive", "--replay", "run.commands", "--skip", 0.62
    )
    assert status == 0 and float(out.split()[-2]) < -20
