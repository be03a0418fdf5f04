"""The two engines, every vector width, and any way of cutting the stream."""

import logging
import multiprocessing
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gbsm
import gbsm.engine
from gbsm.common.bundle import Bundle
from gbsm.engine import _kernel, native_engine, selection
from gbsm.engine.fractional_delay import LATENCY, pulse_table
from gbsm.engine.knots import Knots
from gbsm.engine.native_engine import NativeEngine, instruction_sets
from gbsm.engine.numpy_engine import NumpyEngine
from gbsm.engine.snapshot import snapshots
from support import accept, direction_of, error_db, everything, noise, scenario, urban

FAR_ECHO = scenario(
    rx={"velocity": [9, 0, 0]}, scatterers=[{"position": [100, 9000, 0]}], delay="absolute"
)
CASES = {
    "urban 3x2": (urban(30, 3, 2), 30.72e6),
    "too many taps to interpolate": (urban(90, 12, 8), 7.68e6),
    "a knot at every sample": (urban(100, 1, 1, "imt-a/inh-los"), 20e3),
    "flat": (scenario(tx={"array": {"elements": 2}}, rx={"velocity": [9, 3, 0]}), 1e6),
    "a far echo": (FAR_ECHO, 30.72e6),
    "every option, and noise": (everything(noise={"snr_db": 20}), 1e6),
    "tdl": (urban(30, 2, 2, "etu"), 7.68e6),
}


def in_chunks(channel, x, sizes):
    cuts = np.cumsum(np.resize(sizes, x.shape[1]))
    return np.hstack(
        [channel.process(part) for part in np.split(x, cuts[cuts < x.shape[1]], axis=1)]
    )


def test_native_is_the_default():
    assert gbsm.Channel(scenario(), 1e6).engine == "native"


@pytest.mark.parametrize("name", CASES)
def test_every_vector_width_agrees_with_numpy(name, monkeypatch):
    description, rate = CASES[name]
    slow = gbsm.Channel(description, rate, 1, engine="numpy")
    x = noise(slow.num_tx, 12_345 if rate > 1e5 else 1234)
    slow.advance(0.0398)
    expected = slow.process(x)
    for instruction_set in instruction_sets():
        monkeypatch.setattr(native_engine, "instruction_sets", lambda only=instruction_set: [only])
        fast = gbsm.Channel(description, rate, 1)
        fast.advance(0.0398)
        assert error_db(in_chunks(fast, x, [1, 7, 4099, 31]), expected) < -80, instruction_set
        assert fast.clipped_samples == pytest.approx(slow.clipped_samples, abs=1)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("engine", ["native", "numpy"])
def test_single_samples_give_the_same_output(name, engine):
    description, rate = CASES[name]
    whole, cut = (gbsm.Channel(description, rate, 1, engine=engine) for _ in range(2))
    count = 4000 if engine == "native" else 120
    for channel in (whole, cut):
        channel.advance(0.04 - count / 2 / rate if rate > 1e5 else 0)
    x = noise(whole.num_tx, count)
    assert error_db(in_chunks(cut, x, [1]), whole.process(x)) < -90


@settings(max_examples=15)
@given(
    st.lists(st.integers(0, 30_000), min_size=1, max_size=6).filter(
        lambda sizes: sum(sizes) > 3000
    ),
    st.integers(0, 2**32),
)
def test_any_chunking_gives_the_same_output(sizes, seed):
    whole, cut = (
        gbsm.Channel(urban(60, 2, 2, "imt-a/umi-los", noise={"snr_db": 30}), 1e6, seed)
        for _ in range(2)
    )
    for channel in (whole, cut):
        accept(channel, "set_velocity", node="rx", velocity=[9, 0, 0], at=0.023)
        accept(channel, "set_noise", noise={"snr_db": 10}, at=0.05)
    x = noise(2, 90_000)
    assert error_db(in_chunks(cut, x, sizes), whole.process(x)) < -90


@settings(max_examples=10)
@given(st.complex_numbers(min_magnitude=1e-3, max_magnitude=1e3), st.integers(0, 3000))
def test_the_channel_is_linear_and_causal(scale, start):
    a, b = noise(2, 4000, 1), noise(2, 4000, 2)
    b[:, :start] = 0
    ya, yb, both = (gbsm.Channel(urban(30, 2, 1), 1e7).process(x) for x in (a, b, a + scale * b))
    assert error_db(both, ya + scale * yb) < -90
    assert np.abs(yb[:, :start]).max(initial=0) < 1e-5


def test_threads_do_not_change_the_output(monkeypatch):
    outputs = []
    for threads in "1", "3":
        monkeypatch.setenv("GBSM_THREADS", threads)
        outputs.append(gbsm.Channel(urban(30, 4, 4), 30.72e6).process(noise(4, 200_001)))
    assert np.array_equal(*outputs)


def two_by_two(seed):
    channel = gbsm.Channel(urban(30, 2, 2), 30.72e6, seed)
    return in_chunks(channel, noise(2, 400_000), [20_000])


def test_channels_on_several_threads_share_the_helpers(monkeypatch):
    monkeypatch.setenv("GBSM_THREADS", "3")
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(two_by_two, range(8)))
    assert np.array_equal(together, [two_by_two(seed) for seed in range(8)])


@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
def test_a_forked_process_filters_too(monkeypatch):
    monkeypatch.setenv("GBSM_THREADS", "3")
    here = two_by_two(1)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert np.array_equal(pool.apply_async(two_by_two, [1]).get(60), here)


@pytest.mark.parametrize("engine", ["native", "numpy"])
def test_samples_that_are_not_finite_count_as_zero(engine):
    dirty, clean = (gbsm.Channel(urban(30, 2, 2), 1e7, engine=engine) for _ in range(2))
    x = noise(2, 3000).astype(complex)
    places = [0, 1, 1, 0], [0, 77, 1500, 2999]
    x[places] = 0
    expected = clean.process(x)
    x[places] = np.nan, complex(1, np.inf), -np.inf, 1e300
    assert error_db(dirty.process(x), expected) < -120
    assert (dirty.non_finite_samples, clean.non_finite_samples) == (4, 0)


@pytest.mark.parametrize("kind", [NativeEngine, NumpyEngine])
def test_an_engine_takes_rays_from_any_source(kind):
    def one_echo(times):
        one = np.ones((1, 1, 1, 1), dtype=np.complex64)
        column = times[:, None]
        return [
            Bundle(
                np.array([0]), 0 * column + 3e-6, 0 * column + 0.5, 40 * column[..., None], one, one
            )
        ]

    (snapshot,) = snapshots(one_echo, Fraction(0), Fraction(1, 100))
    engine, x, y = kind(1e6), noise(1, 10_000), np.empty((1, 10_000), np.complex64)
    line = engine.delay_line(1)
    bank = engine.filter_bank([line], [0])
    bank.load(0, snapshot, Knots.of(snapshot, Fraction(10**6)), 0, 100)
    engine.send([line], [list(x)], 0, 10_000)
    engine.process([bank], [list(y)], 0, 10_000, None)
    expected = (
        0.5
        * np.exp(2j * np.pi * 40e-6 * np.arange(10_000))
        * np.pad(x[0], (LATENCY + 3, 0))[:10_000]
    )
    assert error_db(y[0], expected) < -58


@pytest.mark.parametrize("instruction_set", instruction_sets())
def test_filters_of_any_length_are_a_convolution(instruction_set):
    """Paths at whole samples that stand still. These lengths take FFTs of many sizes."""
    x = noise(1, 60_000)
    for length in np.unique(np.geomspace(2, 9000, 40).astype(int)):
        lags = np.unique(np.linspace(0, length, 12).astype(int))
        gains, count = noise(1, len(lags), length)[0], min(int(6 * length + 200), 60_000)

        def echoes(times, lags=lags, gains=gains):
            ones, tx = np.ones((len(times), len(lags))), gains[None, None, :, None]
            return [Bundle(lags, ones * lags / 2**20, ones, 0 * ones[..., None], tx, 1 + 0 * tx)]

        (snapshot,) = snapshots(echoes, Fraction(0), Fraction(count, 2**20))
        engine, y = NativeEngine(2**20, instruction_set), np.empty((1, count), np.complex64)
        line = engine.delay_line(1)
        bank = engine.filter_bank([line], [0])
        bank.load(0, snapshot, Knots.of(snapshot, Fraction(2**20)), 0, 10_000)
        engine.send([line], [x], 0, count)
        engine.process([bank], [y], 0, count, None)
        delayed = [np.pad(x[0], (LATENCY + lag, 0))[:count] for lag in lags]
        assert error_db(y[0], gains @ np.array(delayed)) < -120, length


@pytest.mark.parametrize("rms", [[0.5], np.linspace(0, 2, 1003)], ids=["steady", "ramp"])
def test_every_vector_width_adds_the_same_noise(rms):
    def added(engine):
        bank, y = engine.filter_bank([], [3, 2**64 - 5]), noise(2, 1020)
        bank.set_noise(2**45, np.float32(rms), 0 * np.float32(rms))
        for start, stop in (7, 500), (500, 1010):
            engine.process([bank], [y], start, stop, None)
        return y, bank.clipped()

    expected, clipped = added(NumpyEngine(1e6))
    for instruction_set in instruction_sets():
        y, count = added(NativeEngine(1e6, instruction_set))
        assert count == clipped > 0
        assert error_db(y, expected) < -120, instruction_set


def test_the_kernel_refuses_arrays_that_do_not_fit():
    kernel = _kernel.Kernel(1e6, pulse_table(), "generic", 1)
    line = kernel.delay_line(2)
    bank = kernel.filter_bank([line], [0])
    x, y = list(noise(2, 100)), list(noise(1, 100))
    wrong = [
        (x[:1], 0, 9),
        (x, 0, 101),
        (x, 9, 0),
        ([r[::2] for r in x], 0, 9),
        ([r.astype(complex) for r in x], 0, 9),
        (noise(3, 100), 0, 9),
        (noise(2, 100)[:, :50], 0, 9),
    ]
    for rows, start, stop in wrong:
        with pytest.raises(ValueError):
            kernel.send([line], [rows], start, stop)
    kernel.send([line], [x], 0, 20)
    (snapshot,) = snapshots(lambda _: [], Fraction(0), Fraction(1, 10_000))
    knots = Knots.of(snapshot, Fraction(10**6))
    bank.load(0, snapshot, knots, 95, 50)
    with pytest.raises(ValueError, match="end of the snapshot"):
        kernel.process([bank], [y], 0, 9, None)
    with pytest.raises(ValueError, match="does not follow"):
        bank.load(0, snapshot, knots, -6, 50)
    bank.load(0, snapshot, knots, 0, 50)
    with pytest.raises(ValueError, match="end of the delay line"):
        kernel.process([bank], [y], 0, 21, None)
    with pytest.raises(ValueError, match="each port"):
        kernel.process([bank], [x], 0, 9, None)
    with pytest.raises(ValueError, match="each filter bank"):
        kernel.process([bank], [y, y], 0, 9, None)
    with pytest.raises(IndexError):
        bank.load(1, snapshot, knots, 0, 50)


def test_the_kernel_lets_other_threads_run():
    """With switching all but off, this thread can run only while the other is in the kernel."""
    direction = direction_of(gbsm.Channel(urban(0, 4, 4), 1e9))
    (snapshot,) = snapshots(direction.bundles, Fraction(0), Fraction(1, 100))
    engine, x = NativeEngine(1e9), noise(4, 1_000_000)
    line = engine.delay_line(4)
    bank = engine.filter_bank([line], [0] * 4)
    bank.load(0, snapshot, Knots.of(snapshot, Fraction(10**9)), 0, 10_000)
    engine.send([line], [x], 0, x.shape[1])
    out = list(np.zeros_like(x))
    worker = threading.Thread(target=engine.process, args=([bank], [out], 0, x.shape[1], None))
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        worker.start()
        unfinished = out[-1][-1] == 0
        worker.join()
    finally:
        sys.setswitchinterval(interval)
    assert unfinished and out[-1][-1] != 0


def test_without_the_kernel_it_works_and_says_once_why_it_is_slow(monkeypatch, caplog):
    monkeypatch.delattr(gbsm.engine, "_kernel")
    monkeypatch.setitem(sys.modules, "gbsm.engine._kernel", None)
    selection._warn_once.cache_clear()
    with caplog.at_level(logging.WARNING):
        channels = [gbsm.Channel(scenario(), 1e6) for _ in range(3)]
    assert np.abs(channels[0].process(np.ones(100))[-1]) == pytest.approx(1)
    (message,) = caplog.messages
    assert "slow" in message and "_kernel" in message
    with pytest.raises(RuntimeError, match="not available"):
        gbsm.Channel(scenario(), 1e6, engine="native")
