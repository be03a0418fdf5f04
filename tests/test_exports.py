"""Traces, ensembles, and the files that `gbsm export` writes."""

import json
import resource
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import io

import gbsm
from gbsm import analysis
from gbsm.analysis.stacking import Stack
from gbsm.analysis.tracing import ANGLES
from gbsm.common import limits
from gbsm.io.array_files import write_arrays
from support import ROOT, error_db, everything, scenario, urban
from support.spreads import spreads


def test_a_trace_is_paths_at_each_time():
    channel, times = gbsm.Channel(everything(), 1e4, 2), np.array([0, 0.1, 0.2, 0.7, 5])
    traced = analysis.trace(everything(), times, 2)
    for index, time in enumerate(times):
        channel.advance(time - channel.time)
        assert (
            error_db(
                traced.frequency_response([0, 3e6])[index],
                channel.paths().frequency_response([0, 3e6]),
            )
            < -100
        )
    with pytest.raises(ValueError, match="rising"):
        analysis.trace(everything(), [1, 0])


def test_spreads_agree_with_the_geometry():
    channel = gbsm.Channel(urban(environment="imt-a/umi-los"), 1e4, 1)
    channel.advance(2)
    assert analysis.spreads(channel.scenario, [2], 1)[0] == pytest.approx(spreads(channel))


@pytest.mark.parametrize(("name", "load"), [("a.npz", np.load), ("a.mat", io.loadmat)])
def test_export(cli, tmp_path, name, load):
    traced, path = analysis.trace("urban-drive", np.arange(50) / 100, 3), tmp_path / name
    common = "export", "urban-drive", "-o", path, "--duration", 0.5, "--rate", 100, "--seed", 3
    assert cli(*common)[0] == 0
    assert np.array_equal(load(path)["gains"], traced.gains) and load(path)["seed"] == 3
    assert cli(*common, "--bandwidth", "4 MHz", "--points", 4)[0] == 0
    assert load(path)["response"] == pytest.approx(traced.frequency_response([-2e6, -1e6, 0, 1e6]))
    assert cli(*common, "--points", 4)[::2] == (
        0,
        "--points needs --bandwidth, so the paths are written\n",
    )
    assert "above the limit" in cli(*common, "--rate", "1 GHz")[2]


def test_angles_and_doppler_shifts_of_a_case_solved_by_hand(cli, tmp_path):
    """The receiver leaves the transmitter at 10 m/s, and passes 100 m from a scatterer."""
    source, path = tmp_path / "s.yaml", tmp_path / "a.mat"
    source.write_text(json.dumps(scenario(scatterers=[{"position": [300, 60, 80]}])))
    flags = "--duration", 20, "--rate", 0.1, "--set", "rx.velocity=[10,0,0]"
    assert cli("export", source, "-o", path, *flags)[0] == 0
    data = io.loadmat(path)
    expected = {
        "dopplers": [[-100, 100 / np.sqrt(2)], [-100, 0]],
        "departure_azimuths": [[0, 11.31]] * 2,
        "departure_elevations": [[0, 14.65]] * 2,
        "arrival_azimuths": [[180, 30.96], [180, 90]],
        "arrival_elevations": [[0, 34.45], [0, 53.13]],
    }
    for name, values in expected.items():
        assert data[name] == pytest.approx(np.array(values), abs=0.01), name


def test_angles_and_doppler_shifts_stay_with_their_paths():
    channel, times = gbsm.Channel(everything(), 1e4, 2), np.arange(8) / 4
    traced = analysis.trace(everything(), times, 2)
    channel.advance(times[-1])
    paths = channel.paths()
    active = paths.powers > 0
    columns = [traced.ids[-1].tolist().index(path) for path in paths.ids[active]]
    for name in ("dopplers", *ANGLES):
        assert getattr(traced, name)[-1, columns] == pytest.approx(getattr(paths, name)[active])
        assert not getattr(traced, name)[traced.ids == traced.EMPTY].any()
    assert np.isnan(analysis.trace("EVA70", [0, 1]).arrival_azimuths).all()


def test_an_export_says_once_that_its_profile_cannot_fade(cli, tmp_path):
    command = "export", "eva", "-o", tmp_path / "a.npz", "--drops", 3, "--jobs", 1
    assert cli(*command, "--duration", 0.01)[2].count("does not fade") == 1
    assert cli(*command) == (0, "", "")


def test_a_log_of_another_scenario_is_warned_of_once(caplog, tmp_path):
    log = tmp_path / "log.jsonl"
    gbsm.Channel("EVA70", 1e4, log=log).command({"cmd": "set_gain", "gain_db": -3})
    analysis.dataset("EVA70", replay=log, drops=3, jobs=1)
    assert not caplog.messages
    analysis.dataset("ETU70", replay=log, drops=3, jobs=1)
    analysis.trace("ETU70", [0], replay=log)
    assert caplog.text.count("made with another scenario") == 2


def test_a_path_keeps_its_column_while_others_come_and_go():
    traced = analysis.trace(urban(), np.arange(60) / 20, 1)
    paths = np.unique(traced.ids[traced.ids != traced.EMPTY])
    assert len(paths) > traced.ids.shape[1]
    assert all((traced.ids == path).any(axis=0).sum() == 1 for path in paths)
    free = traced.ids == traced.EMPTY
    assert free.any() and not traced.delays[free].any() and not traced.gains[:, 0, 0][free].any()


def test_a_stack_that_widens_loses_nothing():
    rng = np.random.default_rng(0)
    pieces = [rng.integers(0, 99, (5000, 3, width)) for width in (0, 2, 7, 1, 8, 30)]
    stack = Stack(30_000, int, fill=-2)
    for piece in pieces:
        stack.append(piece)
    padded = [np.pad(p, [(0, 0), (0, 0), (0, 30 - p.shape[2])], constant_values=-2) for p in pieces]
    assert np.array_equal(stack.finish(), np.concatenate(padded))


def test_taps_are_what_an_impulse_meets_in_the_stream():
    description = urban(0, 2, 3, delay="absolute")
    taps = analysis.dataset(description, seed=4, sample_rate="7.68 MS/s")["taps"][0]
    for port in range(2):
        x = np.zeros((2, taps.shape[-1] + 50))
        x[port, 0] = 1
        y = gbsm.Channel(description, 7.68e6, 4).process(x)
        assert error_db(np.pad(taps[:, port], ((0, 0), (0, 50))), y) < -80


def test_too_few_taps_cut_the_filter_short_and_say_so(caplog):
    whole = analysis.dataset(scenario("etu"), sample_rate=10e6)["taps"]
    analysis.dataset(scenario("etu"), sample_rate=10e6, taps=66)
    assert whole.shape[-1] == 50 + 32 and not caplog.messages
    short = analysis.dataset(scenario("etu"), sample_rate=10e6, taps=40)["taps"]
    assert short == pytest.approx(whole[..., :40])
    # ETU's last tap, 5 us late, has -7 dB of a total of 8.06 dB.
    assert "up to 3 % of the power" in caplog.text


def test_an_export_of_version_1_keeps_its_layout(cli, tmp_path):
    stored = np.load(ROOT / "tests/stored/export-1.npz")
    path = tmp_path / "a.npz"
    assert cli("export", "urban-drive", "-o", path, "--duration", 0.003, "--seed", 3)[0] == 0
    new = np.load(path)
    for name, old in stored.items():
        assert (new[name].dtype, new[name].shape[:-1]) == (old.dtype, old.shape[:-1]), name
        if name not in ("ids", "delays", "gains", "powers"):
            assert np.array_equal(new[name], old), name
    names = "times", "ids", "delays", "gains", "powers", "tx_positions", "rx_positions"
    analysis.export(analysis.Trace(*(stored[name] for name in names)), path, [0], note="kept")
    assert np.load(path)["response"][..., 0] == pytest.approx(stored["gains"].sum(axis=-1))
    assert np.load(path)["note"] == "kept"


def test_large_arrays_are_written_as_numpy_and_scipy_would(tmp_path):
    parts = np.random.default_rng(0).standard_normal((2, 301, 3, 1, 77))
    arrays = {
        "scenario": "stra\N{LATIN SMALL LETTER SHARP S}e.yaml",
        "response": parts[0] + 1j * parts[1],
        "strided": parts[:, ::-1].swapaxes(0, 4),
        "seeds": np.arange(70_001) + 2**52,
    }
    write_arrays(tmp_path / "a.npz", arrays)
    assert all(np.array_equal(np.load(tmp_path / "a.npz")[name], arrays[name]) for name in arrays)
    write_arrays(tmp_path / "a.mat", arrays)
    io.savemat(tmp_path / "b.mat", arrays)
    # The header's text has the time of day.
    assert (tmp_path / "a.mat").read_bytes()[116:] == (tmp_path / "b.mat").read_bytes()[116:]


@pytest.mark.parametrize("flags", [(), ("--bandwidth", 1e6), ("--sample-rate", 1e7)])
def test_the_limit_counts_the_values_that_are_written(cli, tmp_path, monkeypatch, flags):
    path = tmp_path / "a.npz"
    command = "export", "urban-drive", "-o", path, "--duration", 1, "--rate", 10, *flags
    assert cli(*command)[0] == 0
    on_top = "azimuths", "elevations", "dopplers"
    counted = [array for name, array in np.load(path).items() if not name.endswith(on_top)]
    written = sum(array.size for array in counted if array.ndim)
    monkeypatch.setattr(limits, "EXPORT_VALUES", written)
    assert cli(*command)[0] == 0
    monkeypatch.setattr(limits, "EXPORT_VALUES", written - 1)
    status, _, complaint = cli(*command)
    assert status == 2 and f"{written:,} values, above the limit of {written - 1:,}" in complaint


@pytest.mark.parametrize("name", ["a.npz", "a.mat"])
def test_an_export_allocates_little_beside_its_arrays(tmp_path, name):
    tracemalloc.start()
    try:
        data = analysis.dataset(scenario(), np.arange(2000) / 1e3, frequencies=np.arange(1500))
        analysis.export(data, tmp_path / name)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 1.4 * (tmp_path / name).stat().st_size


@pytest.mark.parametrize("name", ["a.npz", "a.mat"])
def test_a_write_that_fails_midway_is_one_line_and_spares_the_old_file(tmp_path, name):
    """In a process of its own, since a file that is left open complains only when collected."""
    (tmp_path / name).write_text("old")
    arguments = f"export urban-drive -o {name} --duration 0.02 --bandwidth 1e6 --points 1000"
    result = subprocess.run(
        [sys.executable, "-m", "gbsm", *arguments.split()],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000)),
    )
    assert result.returncode == 2
    assert result.stderr == f"gbsm: {name}: cannot write the file: File too large\n"
    assert len(list(tmp_path.iterdir())) == 1 and (tmp_path / name).read_text() == "old"


def test_a_folder_that_is_missing_is_found_before_the_work(cli, tmp_path, monkeypatch):
    monkeypatch.delattr(analysis, "dataset")
    status, _, complaint = cli("export", "urban-drive", "-o", tmp_path / "none/a.npz")
    assert status == 2 and "a.npz: cannot write the file: No such file" in complaint


def test_an_ensemble_of_unequal_shapes():
    def block(seed):
        return np.full((1 + seed % 2, seed % 3), seed + 1)

    with ThreadPoolExecutor(2) as executor:
        # Over 100 seeds, so that shapes differ within a worker's batch too.
        results = analysis.ensemble(block, 250, executor)
        assert len(results) == 250
        assert all(np.array_equal(result, block(seed)) for seed, result in enumerate(results))
        padded = analysis.ensemble(block, 3, executor, fill=np.nan)
        mixed = analysis.ensemble(lambda seed: (seed, np.ones(2)), 2, executor)
        assert analysis.ensemble(lambda seed: (seed, 1), 2, executor).tolist() == [[0, 1], [1, 1]]
    n = np.nan
    np.testing.assert_equal(padded, [[[n, n], [n, n]], [[2, n], [2, n]], [[3, 3], [n, n]]])
    assert mixed[1][0] == 1 and mixed[1][1].tolist() == [1, 1]
