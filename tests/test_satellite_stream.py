"""The samples of a satellite's link against the exact sum."""

import numpy as np
import pytest

import gbsm
from support import C, direction_of, error_db
from support.reference import Tones, from_rays, run

ORBIT = {"altitude": 600e3, "max_elevation": 70}
CAR = {"position": [0, 0, 1.5], "velocity": [0, 30, 0]}


@pytest.mark.parametrize("start", [0.0, 240.0])  # as it rises, and near its highest
@pytest.mark.parametrize(("carrier", "rate"), [(437e6, 96e3), (2e9, 7.68e6), (20e9, 30.72e6)])
def test_the_stream_is_the_sum_over_every_ray(carrier, rate, start):
    description = {"carrier_frequency": carrier, "environment": "ntn-tdl-c", "rx": CAR}
    description["tx"] = {"orbit": ORBIT}
    lead = round(0.008 * rate)
    channel, signal, times, y = run(description, rate, 1, start, 100_000, lead)
    expected = from_rays(description, rate, 1, times[::199], signal, channel.latency)
    assert error_db(y[:, ::199], expected) < -60


def test_both_directions_are_delayed_stretched_and_shifted_at_their_own_carriers():
    """From the ranges alone: y(t) = x(t - range / c) exp(-2j pi range / wavelength)."""
    carriers, rate, count = {"sat": 2.18e9, "ue": 1.99e9}, 1e6, 400_000
    nodes = {
        "sat": {"role": "base", "orbit": ORBIT},
        "ue": {"position": [0, 0, 0], "carrier_frequency": carriers["ue"]},
    }
    network = gbsm.Network("free-space", rate, carrier_frequency=carriers["sat"], nodes=nodes)
    signal, times = Tones(1, rate), np.arange(count) / rate
    received = network.process(dict.fromkeys(nodes, signal.at(times)))

    link = gbsm.Channel("free-space", rate, carrier_frequency=2e9, tx={"orbit": ORBIT})
    times = times[10_000::37]
    ranges = np.linalg.norm(direction_of(link).sender.platform.position(times), axis=0)
    assert (ranges[0] - ranges[-1]) / C * rate > 5  # the waveform is shortened by whole samples
    for sender, receiver in (("sat", "ue"), ("ue", "sat")):
        expected = signal.at(times - ranges / C - network.latency / rate)
        expected = expected * np.exp(-2j * np.pi * (ranges * carriers[sender] / C % 1))
        assert error_db(received[receiver][:, 10_000::37], expected) < -60
