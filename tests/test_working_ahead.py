"""The model prepares the next snapshots in short steps, while the stream is filtered."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gbsm
from gbsm.propagation.link import Link
from gbsm.propagation.stochastic import drawn_clusters
from gbsm.runtime.snapshots import SnapshotMaker
from support import accept, error_db, noise, urban

RATE = 1e5
MILLISECOND = 100
COMMANDS = [
    ("set_velocity", {"node": "rx", "velocity": [40, -9, 0]}),
    ("set_velocity", {"node": "tx", "velocity": [0, 5, 0]}),
    ("set_gain", {"gain_db": -6}),
    ("set_position", {"node": "rx", "position": [-300, 80, 1.5]}),
]


def run(channel, x, commands=()):
    """In chunks of a millisecond, with each command sent just before the chunk of that number."""
    chunks = []
    for index, chunk in enumerate(np.split(x, x.shape[1] // MILLISECOND, axis=1)):
        for name, arguments in (command for when, command in commands if when == index):
            accept(channel, name, **arguments)
        chunks.append(channel.process(chunk))
    return np.hstack(chunks)


@settings(max_examples=10)
@given(
    st.lists(st.tuples(st.integers(0, 250), st.sampled_from(COMMANDS)), max_size=4),
    st.integers(0, 2**32),
)
def test_it_does_not_change_the_output(commands, seed):
    busy = urban(30, 2, 2, evolution={"birth_rate": 3})
    ahead, in_time = (gbsm.Channel(busy, RATE, seed) for _ in range(2))
    x = noise(2, 300 * MILLISECOND)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(SnapshotMaker, "work_ahead", lambda *_: None)
        expected = run(in_time, x, commands)
    assert error_db(run(ahead, x, commands), expected) < -120


def test_no_chunk_takes_more_than_one_of_the_long_steps(monkeypatch):
    channel, x = gbsm.Channel(urban(30, 2, 2), RATE), noise(2, MILLISECOND)
    channel.process(x)
    steps = []

    def note(owner, name):
        original = getattr(owner, name)

        def noted(*arguments):
            steps.append((round(channel.time * RATE) // MILLISECOND, name))
            return original(*arguments)

        monkeypatch.setattr(owner, name, noted)

    note(drawn_clusters, "place")
    note(Link, "bundles")
    for _ in range(2000):
        channel.process(x)
    chunks, names = zip(*steps, strict=True)
    assert names.count("place") > 10 and names.count("bundles") > 12
    assert len(set(chunks)) == len(chunks)


@pytest.mark.parametrize("engine", ["native", "numpy"])
def test_the_stream_goes_on_after_an_interrupt_in_a_step(engine, monkeypatch):
    whole, interrupted = (gbsm.Channel(urban(30, 2, 2), RATE, engine=engine) for _ in range(2))
    x = noise(2, 200 * MILLISECOND)
    expected = whole.process(x)
    interrupted.process(x[:, : 50 * MILLISECOND])

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt) as raised:
        patch.setattr(drawn_clusters, "draw_drop", interrupt)
        run(interrupted, x[:, 50 * MILLISECOND :])
    assert SnapshotMaker.work_ahead.__name__ in [entry.name for entry in raised.traceback]
    done = round(interrupted.time * RATE)
    assert error_db(interrupted.process(x[:, done:]), expected[:, done:]) < -90
