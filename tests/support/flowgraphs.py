"""Small flowgraphs around a block, and what a pair of radios does to a signal."""

import numpy as np
import pmt
from gnuradio import blocks, gr

START = 1_700_000_000  # s on a radio's clock


def tag(offset, key, value):
    value = value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), value, pmt.intern("test")))


def uhd_time(seconds, start=START):
    return pmt.make_tuple(pmt.from_uint64(start + int(seconds)), pmt.from_double(seconds % 1))


def run(block, x, outputs, tags=(), chunk=None):
    """Streams x, with the tags on every input. Gives the output, and each output's tags."""
    graph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(outputs)]
    for port, row in enumerate(x):
        own = tags[port] if isinstance(tags, dict) else tags
        graph.connect(blocks.vector_source_c(row.tolist(), False, 1, list(own)), (block, port))
    for port, sink in enumerate(sinks):
        graph.connect((block, port), sink)
    if chunk:  # the flowgraph's own limit does not reach a Python block
        block.set_max_noutput_items(chunk)
    graph.run()
    found = [
        sorted((t.offset, str(t.key), pmt.to_python(t.value)) for t in sink.tags())
        for sink in sinks
    ]
    return np.array([sink.data() for sink in sinks], dtype=np.complex64), found


PACKET = 363  # samples in a USRP's Ethernet frame


def through_radios(
    x, sample_rate, carrier=3.5e9, delay=1234.3, offset=0.0, snr_db=None, overflows=(), ripple=0.0
):
    """What a USRP source would give for x, and UHD's tags. Stream it in chunks of PACKET.

    `overflows` are pairs of the first sample lost and their number.
    """
    rng = np.random.default_rng(1)
    padded = np.pad(x, ((0, 0), (0, int(delay) + 200)))
    f = np.fft.fftfreq(padded.shape[1])
    gains = (
        np.exp(2j * np.pi * rng.random((len(x), 1))) * (1 + np.arange(len(x))[:, None]) / 2
        if ripple
        else 1
    )
    response = gains * np.exp(-2j * np.pi * f * delay) * (1 + ripple * np.exp(-4j * np.pi * f))
    y = np.fft.ifft(np.fft.fft(padded) * response)[:, : x.shape[1]]
    y *= np.exp(2j * np.pi * offset / sample_rate * np.arange(y.shape[1]))
    if snr_db is not None:
        power = np.mean(np.abs(y[:, y.shape[1] // 2 :]) ** 2) / 10 ** (snr_db / 10)
        y += np.sqrt(power / 2) * (rng.standard_normal(y.shape) + 1j * rng.standard_normal(y.shape))

    kept, tags = np.ones(y.shape[1], bool), []
    for first, count in [(0, 0), *overflows]:
        kept[first : first + count] = False
        at, time = int(kept[:first].sum()), uhd_time((first + count) / sample_rate)
        tags += [
            tag(at, "rx_time", time),
            tag(at, "rx_rate", float(sample_rate)),
            tag(at, "rx_freq", float(carrier)),
        ]
    return y[:, kept].astype(np.complex64), tags
