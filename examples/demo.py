"""Sends packets with GNU Radio's own OFDM modem, through the channel of a drive in a city."""

import argparse
import time
from pathlib import Path

import numpy as np
from gnuradio import blocks, digital, gr
from gnuradio import gbsm as gbsm_blocks

import gbsm
from gbsm.analysis.drive import Drive
from gbsm.analysis.figures import new_figure, png

SAMPLE_RATE = 2e6
SEED = 1
PAYLOAD = 64  # bytes
PACKET_SAMPLES = 9 * 80  # two symbols for synchronisation, a header and six of QPSK
AMPLITUDE = 0.01
SCENARIO = {
    "carrier_frequency": "2.4 GHz",
    # The table's median delay spread. Left to vary, it outgrows the modem's cyclic prefix at times.
    "environment": {"name": "imt-a/uma-nlos", "delay_spread": "360 ns"},
    "tx": {"position": [0, 0, 25]},
    "rx": {"position": [200, -40, 1.5], "velocity": [0, "50 km/h", 0]},
    "noise": {"snr_db": 30, "input_power": "auto"},
}


def run_link(packets: int) -> tuple[np.ndarray, gbsm.Channel]:
    """The numbers of the packets that arrived whole, and the channel."""
    payloads = np.random.default_rng(SEED).integers(
        0, 2**32, (packets + 2, PAYLOAD // 4), np.uint32
    )
    payloads[:, 0] = np.arange(len(payloads))  # the last two only flush the receiver
    channel, sink = gbsm_blocks.channel(SCENARIO, SAMPLE_RATE, SEED), blocks.vector_sink_b()
    graph = gr.top_block()
    graph.connect(
        blocks.vector_source_b(payloads.view(np.uint8).ravel().tolist()),
        blocks.stream_to_tagged_stream(1, 1, PAYLOAD, "length"),
        digital.ofdm_tx(packet_length_tag_key="length", bps_payload=2),
        blocks.multiply_const_cc(AMPLITUDE),
        blocks.tag_gate(gr.sizeof_gr_complex),
        channel,
        digital.ofdm_rx(packet_length_tag_key="length", bps_payload=2),
        sink,
    )
    graph.run()
    arrived = {bytes(row) for row in np.array(sink.data(), np.uint8).reshape(-1, PAYLOAD)}
    return np.flatnonzero(
        [row.tobytes() in arrived for row in payloads[:packets]]
    ), channel.emulator


def draw(seconds: float, packets: int, received: np.ndarray, path: Path) -> None:
    drive = Drive(gbsm.load_scenario(SCENARIO), seconds, SEED)
    figure, (site, delays, doppler, link) = new_figure(2, 2, (5.6, 3.6))
    drive.draw_map(site)
    drive.draw_delays(delays)
    drive.draw_doppler(doppler)
    counts, edges = np.histogram(received, np.linspace(0, packets, 51).round())
    link.stairs(
        100 * counts / np.maximum(np.diff(edges), 1),
        edges / packets * seconds,
        fill=True,
        alpha=0.7,
    )
    link.set(
        title="OFDM packets received",
        xlabel="Time (s)",
        ylabel="%",
        xlim=(0, seconds),
        ylim=(0, 102),
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(png(figure))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=4.0, help="of channel time")
    parser.add_argument("--picture", type=Path, default=Path("out/demo.png"))
    arguments = parser.parse_args()
    packets = round(arguments.seconds * SAMPLE_RATE / PACKET_SAMPLES)

    print(
        f"OFDM at {SAMPLE_RATE / 1e6:g} MS/s through imt-a/uma-nlos at 50 km/h, "
        "with an SNR of 30 dB"
    )
    gr.logging().set_default_level(gr.log_levels.warn)  # or the receiver reports each bad header
    began = time.perf_counter()
    received, channel = run_link(packets)
    speed = channel.time / (time.perf_counter() - began)
    print(f"Packets sent:     {packets}")
    print(f"Packets received: {len(received)} ({len(received) / packets:.1%})")
    print(
        f"Speed:            {speed * SAMPLE_RATE / 1e6:.1f} MS/s with the modem, "
        f"{speed:.1f} times real time"
    )
    draw(arguments.seconds, packets, received, arguments.picture)
    print(f"Picture:          {arguments.picture}")
    return 0 if len(received) else 1


if __name__ == "__main__":
    raise SystemExit(main())
