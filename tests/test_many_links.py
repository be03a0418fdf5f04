"""Many links in one call of the engine: threads, parts of a network, and links that are silent."""

import numpy as np
import pytest

import gbsm
from gbsm.propagation.link import Link
from support import C, accept, error_db, noise, scenario, urban

NAMES = "abcdef"
ENGINES = ["native", "numpy"]


def mesh(count, **keys):
    """Each node has its own speed, so the links' snapshots end at different samples."""
    nodes = {
        name: {"position": [70 * i, 40 * (i % 3), 2], "velocity": [0, 9 * i, 0]}
        for i, name in enumerate(NAMES[:count])
    }
    nodes["b"]["array"] = {"elements": 2}
    return {"carrier_frequency": 2e9, "environment": "imt-a/umi-nlos", "nodes": nodes} | keys


def stream(network, inputs, chunk):
    length = inputs["a"].shape[1]
    chunks = [
        network.process({name: x[:, start : start + chunk] for name, x in inputs.items()})
        for start in range(0, length, chunk)
    ]
    return {name: np.hstack([each[name] for each in chunks]) for name in network.receivers}


@pytest.mark.parametrize("count", [3, 6])
def test_neither_threads_nor_other_receivers_change_a_bit(count, monkeypatch):
    def run(threads, receivers):
        monkeypatch.setenv("GBSM_THREADS", threads)
        noisy = mesh(count, noise={"snr_db": 20, "input_power": "auto"})
        network = gbsm.Network(noisy, 2e6, 1, receivers=receivers)
        accept(network, "set_velocity", node="a", velocity=[9, 0, 0], at=0.012)
        ports = network.ports.items()
        inputs = {name: noise(n, 50_000, seed) for seed, (name, n) in enumerate(ports)}
        return stream(network, inputs, 7001)

    whole = run("3", None)
    for threads, receivers in ("1", ["b", "c"]), ("4", ["b"]):
        for name, y in run(threads, receivers).items():
            assert np.array_equal(y, whole[name])


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("chunk", [70, 9000])
def test_a_link_comes_back_from_silence_as_if_it_had_run_on(engine, chunk):
    """Against a link that a faint constant keeps awake. Its delay is 2 ms, so echoes last long."""
    far = urban(3, 2, 2, delay="absolute")
    far["rx"]["position"] = [2e-3 * C, 0, 1.5]
    x = noise(2, 20_000)
    x[:, :700] = x[:, 4000:12_345] = x[0, 15_000:] = x[:, 17_000:] = 0
    outputs = []
    for floor in 0, 1e-20:
        channel = gbsm.Channel(far, 5e4, 3, engine=engine)
        accept(channel, "set_velocity", node="rx", velocity=[2, 3, 0], at=0.15)
        parts = np.split(x + np.complex64(floor), range(chunk, 20_000, chunk), axis=1)
        outputs.append(np.hstack([channel.process(part) for part in parts]))
    assert error_db(*outputs) < -120
    assert not outputs[0][:, 5000:12_000].any()


@pytest.mark.parametrize("engine", ENGINES)
def test_a_silent_link_asks_nothing_of_the_model(engine, monkeypatch):
    network = gbsm.Network(mesh(3), 1e4, engine=engine)
    network.process({"a": noise(1, 100)})
    network.process({}, 15_000)
    calls, bundles = [], Link.bundles
    monkeypatch.setattr(Link, "bundles", lambda *given: calls.append(1) or bundles(*given))
    received = network.process({"b": np.zeros((2, 10_000))})
    assert not calls and not any(y.any() for y in received.values())
    assert network.process({"a": np.ones(100)})["c"].any() and calls


@pytest.mark.parametrize("engine", ENGINES)
def test_a_receiver_that_lags_hears_what_came_before_a_silence(engine):
    whole, lagging = (gbsm.Network(scenario(), 1e5, engine=engine) for _ in range(2))
    x = noise(1, 9000)
    x[:, 1000:6000] = x[:, 6001:] = 0
    lagging.send("tx", x)
    received = np.hstack([lagging.receive("rx", 300) for _ in range(30)])
    assert error_db(received, whole.process({"tx": x})["rx"]) < -120
