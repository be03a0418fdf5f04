"""gbsm apply with a file for each node of a network."""

import json
from pathlib import Path

import numpy as np
import pytest

import gbsm
from support import accept, error_db, noise

RATE = 1e6
NETWORK = {
    "carrier_frequency": 2.6e9,
    "environment": "tdl-a",
    "noise": {"snr_db": 30},
    "nodes": {
        "a": {"role": "base", "array": {"elements": 2}},
        "b": {"role": "base"},
        "ue": {"velocity": [0, 30, 0], "carrier_frequency": 2.5e9, "array": {"elements": 3}},
    },
}
A, B, UE = noise(2, 40_000, 1), noise(1, 1000, 2), noise(3, 500, 3)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("n.yaml").write_text(json.dumps(NETWORK))
    for name, x in (("a", A), ("b", B), ("ue", UE)):
        x.T.tofile(f"{name}.cf32")


@pytest.fixture
def apply(cli):
    return lambda line: cli("apply", "n.yaml", *line.split())


def write_sigmf(name, x, captures=({},), annotations=(), rate=RATE, **common):
    x.T.tofile(f"{name}.sigmf-data")
    common = {f"core:{key}": value for key, value in common.items()}
    common |= {"core:datatype": "cf32_le", "core:sample_rate": rate, "core:version": "1.0.0"}
    document = {
        "global": common | {"core:num_channels": len(x)},
        "captures": [{"core:sample_start": 0} | each for each in captures],
        "annotations": list(annotations),
    }
    Path(f"{name}.sigmf-meta").write_text(json.dumps(document))


def read_sigmf(name):
    metadata = json.loads(Path(f"{name}.sigmf-meta").read_text())
    samples = np.fromfile(f"{name}.sigmf-data", np.complex64)
    return samples.reshape(-1, metadata["global"]["core:num_channels"]).T, metadata


def padded(x, length):
    return np.pad(x, ((0, 0), (0, length - x.shape[1])))


def test_files_of_unequal_length_give_what_the_network_does(apply):
    network = gbsm.Network("n.yaml", RATE, 5, log="run.jsonl")
    accept(network, "set_gain", link=["a", "ue"], gain_db=-9, at=0.01)
    expected = network.process({"a": A, "b": padded(B, 40_000), "ue": padded(UE, 40_000)})
    files = "-i a=a.cf32 -i b=b.cf32 -i ue=ue.cf32 -o ue=down.npy -o a=up.sigmf-meta"
    assert apply(f"{files} --sample-rate 1e6 --seed 5 --replay run.jsonl") == (0, "", "")
    up, metadata = read_sigmf("up")
    assert error_db(np.load("down.npy"), expected["ue"]) < -90 and error_db(up, expected["a"]) < -90
    assert metadata["captures"] == [{"core:sample_start": 0, "core:frequency": 2.5e9}]
    assert metadata["global"]["gbsm:senders"] == {"ue": "ue.cf32"}


def test_a_gap_is_silence_while_another_sends_and_a_gap_once_none_does(apply):
    gaps = [{}, {"core:sample_start": 100, "core:global_index": 300}]
    gaps.append({"core:sample_start": 200, "core:global_index": 5000})
    marks = [{"core:sample_start": start, "core:sample_count": 10} for start in (150, 250)]
    write_sigmf("a", A[:, :300], gaps, marks, author="one", hw="same")
    band = {"core:freq_lower_edge": 2.399e9, "core:freq_upper_edge": 2.401e9}
    tuned = [{"core:frequency": 2.4e9}]
    write_sigmf("b", B, tuned, [{"core:sample_start": 7} | band], author="other", hw="same")
    status, _, err = apply("-i a=a.sigmf-meta -i b=b.sigmf-meta -o ue=y.sigmf-meta")
    assert status == 0 and "2 gap(s)" in err and "says 2.4e+09 Hz" in err

    network = gbsm.Network(NETWORK, RATE)
    with_silence = padded(np.hstack([padded(A[:, :100], 300), A[:, 100:200]]), 1000)
    before = network.process({"a": with_silence, "b": B})["ue"]
    network.advance(4000 / RATE)
    y, metadata = read_sigmf("y")
    assert error_db(y, np.hstack([before, network.process({"a": A[:, 200:300]})["ue"]])) < -90
    captures = [(c["core:sample_start"], c["core:global_index"]) for c in metadata["captures"]]
    assert captures == [(0, 0), (1000, 5000)]
    marks = [(m["gbsm:sender"], m["core:sample_start"]) for m in metadata["annotations"]]
    assert marks == [("b", 7 + 15), ("a", 350 + 15), ("a", 1050 + 15)]
    assert metadata["annotations"][0]["core:freq_lower_edge"] == 2.599e9
    assert metadata["global"]["core:hw"] == "same" and "core:author" not in metadata["global"]


def test_each_senders_annotations_move_by_its_own_delay(cli):
    places = {"a": 3000, "b": 9000, "c": 0}
    nodes = {name: {"position": [x, 0, 0]} for name, x in places.items()}
    keys = {"environment": "free-space", "delay": "absolute", "nodes": nodes}
    Path("far.yaml").write_text(json.dumps(keys))
    pulse = np.eye(1, 200, 20, dtype=np.complex64)
    write_sigmf("p", pulse, [{"core:frequency": 1e9}], [{"core:sample_start": 20}])
    files = "-i a=p.sigmf-meta -i b=p.sigmf-meta -o c=y.sigmf-meta"
    assert cli("apply", "far.yaml", *files.split()) == (0, "", "")
    y, metadata = read_sigmf("y")
    marks = [each["core:sample_start"] for each in metadata["annotations"]]
    assert marks == sorted(np.argsort(np.abs(y[0]))[-2:]) == [45, 65]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("a.cf32 y.cf32", "--in a=in.cf32 --out ue=out.cf32"),
        ("a.cf32 -o ue=y.cf32", "either IN and OUT"),
        ("-i a.cf32 -o ue=y.cf32", "expected NODE=FILE"),
        ("-i c=a.cf32 -o ue=y.cf32", "is not known"),
        ("-i a=a.cf32", "--out: give at least one"),
        ("-i a=a.cf32 -i a=b.cf32 -o ue=y.cf32", "a is given twice"),
        ("-i a=a.cf32 -i b=b.cf32 -o ue=b.cf32", "would overwrite an input"),
        ("-i ue=ue.cf32 -o a=y.sigmf-meta -o b=./y.sigmf-data", "output of both a and b"),
        ("-i a=slow.sigmf-meta -o ue=y.cf32", "--in a: slow.sigmf-meta: it has 1 channel"),
        ("-i a=bad.sigmf-meta -i b=slow.sigmf-meta -o ue=y.cf32", "share one sample rate"),
        ("-i a=bad.sigmf-meta -i ue=ue.cf32 -o b=y.cf32 -o ue=z.cf32", "core:sha512"),
        ("-i a=a.cf32 -o ue=y.cf32 -s carrier_frequency=null", "this key is required"),
    ],
)
def test_bad_input_is_refused_and_writes_nothing(apply, line, words):
    write_sigmf("slow", B, rate=RATE / 2)
    write_sigmf("bad", A[:, :50], sha512="0" * 128)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, _, err = apply(line)
    assert status == 2 and words in err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_file_that_does_nothing_or_clips_gives_a_warning(apply):
    status, _, err = apply("-i b=b.cf32 -o a=y.cf32 --sample-rate 1e6")
    assert status == 0 and "b.cf32 is not heard" in err and "y.cf32 has no signal" in err
    err = apply("-i ue=ue.cf32 -o a=y.cf32 -o b=z.cs16 --sample-rate 1e6")[2]
    assert "of z.cs16 were clipped" in err and "y.cf32" not in err
