"""The speed of flowgraphs: GNU Radio's static filters, its fading model, and our block."""

import time
from collections.abc import Callable
from typing import Any

from common import SAMPLE_RATE, noise, workload
from gnuradio import analog, blocks, channels, filter, gbsm, gr

ITEM = gr.sizeof_gr_complex
LARGE_BUFFER = 131_072  # samples


def static_filters(size: int, samples: int, _seed: int) -> float:
    """Samples a second on each port, with 112 taps for each pair of ports and large buffers."""
    graph = gr.top_block()
    heads = [blocks.head(ITEM, samples) for _ in range(size)]
    for head in heads:
        source = blocks.null_source(ITEM)
        _enlarge(source, head)
        graph.connect(source, head)
    for _ in range(size):
        filters = [filter.fft_filter_ccc(1, noise(1, 112)[0].tolist()) for _ in heads]
        total = blocks.add_cc() if size > 1 else filters[0]
        _enlarge(total, *filters)
        for port, (head, each) in enumerate(zip(heads, filters, strict=True)):
            graph.connect(head, each)
            if size > 1:
                graph.connect(each, (total, port))
        graph.connect(total, blocks.null_sink(ITEM))
    return _speed(graph.run, samples)


def our_block(size: int, samples: int, seed: int) -> float:
    return _through(gbsm.channel(workload(size, size), SAMPLE_RATE, seed), size, samples)


def selective_fading(seed: int) -> float:
    delays, magnitudes = [8 + 2.4 * path for path in range(20)], [20**-0.5] * 20
    model = channels.selective_fading_model(
        8, 350 / SAMPLE_RATE, False, 4.0, seed, delays, magnitudes, 64
    )
    return _through(model, 1, 20_000)


def _through(block: Any, size: int, samples: int) -> float:
    """With no buffer set. The input is a constant, since our block would pass over zeros."""
    graph = gr.top_block()
    for port in range(size):
        source = analog.sig_source_c(SAMPLE_RATE, analog.GR_CONST_WAVE, 0, 0.05)
        graph.connect(source, blocks.head(ITEM, samples), (block, port))
        graph.connect((block, port), blocks.null_sink(ITEM))
    return _speed(graph.run, samples)


def _enlarge(*parts: Any) -> None:
    for part in parts:
        part.set_min_output_buffer(LARGE_BUFFER)


def _speed(run: Callable[[], object], samples: int) -> float:
    began = time.perf_counter()
    run()
    return samples / (time.perf_counter() - began)
