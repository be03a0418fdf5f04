"""gbsm apply and gbsm check."""

import fcntl
import json
import os
import pty
import resource
import struct
import subprocess
import sys
import tarfile
import termios
from pathlib import Path

import numpy as np
import pytest
import sigmf

import gbsm
from support import error_db, noise, urban, wait_until

RATE = 1e6
X = np.round(noise(2, 3000) * 16) / 128  # exact in every type
GBSM = [sys.executable, "-m", "gbsm"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("s.yaml").write_text(json.dumps(urban(30, 2, 3)))
    Path("one.yaml").write_text(json.dumps(urban()))
    X.T.tofile("in.cf32")


def expected(**keys):
    return gbsm.Channel(urban(30, 2, 3, **keys), RATE, 4).process(X)


def stored(datatype):
    parts = np.ascontiguousarray(X.T).view(np.float32)
    dtype = np.dtype(
        (">" if datatype.endswith("be") else "<") + datatype[1] + str(int(datatype[2:4]) // 8)
    )
    scale = 1 if dtype.kind == "f" else 2 ** (8 * dtype.itemsize - 1)
    return ((parts + (dtype.kind == "u")) * scale).astype(dtype).tobytes()


def write_sigmf(datatype="cf32_le", frequency=None, **keys):
    common = {
        "core:datatype": datatype,
        "core:sample_rate": RATE,
        "core:num_channels": 2,
        "core:version": "1.0.0",
        "core:author": "a test",
    }
    captures = [{"core:sample_start": 0} | ({"core:frequency": frequency} if frequency else {})]
    annotations = [{"core:sample_start": 100, "core:sample_count": 2900, "core:label": "burst"}]
    Path("in.sigmf-meta").write_text(
        json.dumps({"global": common | keys, "captures": captures, "annotations": annotations})
    )
    Path("in.sigmf-data").write_bytes(stored(datatype))


def read_raw(name):
    return np.fromfile(name, np.complex64).reshape(-1, 3).T


@pytest.mark.parametrize(
    "datatype", ["cf32_le", "cf32_be", "cf64_le", "ci16_le", "ci16_be", "ci8", "cu8"]
)
def test_each_sample_type_as_raw_and_as_sigmf(cli, datatype):
    write_sigmf(datatype)
    Path(f"named.{datatype}").write_bytes(stored(datatype))
    Path("plain.bin").write_bytes(stored(datatype))
    for source in (
        ["in.sigmf-meta"],
        [f"named.{datatype}", "--sample-rate", "1 MS/s"],
        ["plain.bin", "--in-type", datatype, "--sample-rate", "1e6"],
    ):
        assert cli("apply", "s.yaml", source[0], "out", "--seed", 4, *source[1:]) == (0, "", "")
        assert error_db(read_raw("out"), expected()) < -100


@pytest.mark.parametrize("target", ["out.sigmf-meta", "out.sigmf-data", "out.sigmf"])
def test_sigmf_output_is_valid_and_says_how_it_was_made(cli, target):
    write_sigmf("ci16_le")
    assert cli("apply", "s.yaml", "in.sigmf-data", target, "--seed", 4)[0] == 0
    recording = sigmf.fromfile(target)
    recording.validate()
    assert error_db(recording.read_samples().reshape(-1, 3).T, expected()) < -100
    info = recording.get_global_info()
    assert (info["gbsm:seed"], info["gbsm:version"], info["core:author"]) == (
        4,
        gbsm.__version__,
        "a test",
    )
    assert gbsm.load_scenario(info["gbsm:scenario"]) == gbsm.load_scenario("s.yaml")
    assert recording.get_annotations() == [
        {"core:sample_start": 115, "core:sample_count": 2885, "core:label": "burst"}
    ]


@pytest.mark.parametrize(("name", "mode"), [("in.sigmf", "w"), ("in.sigmf.gz", "w:gz")])
def test_a_sigmf_archive(cli, name, mode):
    write_sigmf()
    with tarfile.open(name, mode) as archive:
        for member in ("in.sigmf-meta", "in.sigmf-data"):
            archive.add(member, f"in/{member}")
    assert cli("apply", "s.yaml", name, "out", "--seed", 4)[0] == 0
    assert error_db(read_raw("out"), expected()) < -100


@pytest.mark.parametrize("packing", ["gz", "xz"])
def test_an_archive_that_is_cut_short_is_named(cli, packing):
    write_sigmf()
    path = Path(f"in.sigmf.{packing}")
    with tarfile.open(path, f"w:{packing}") as archive:
        for member in ("in.sigmf-meta", "in.sigmf-data"):
            archive.add(member, f"in/{member}")
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    status, _, err = cli("apply", "s.yaml", path.name, "out")
    assert status != 0 and path.name in err and not Path("out").exists()


def test_the_carrier_comes_from_the_metadata_unless_stated(cli):
    write_sigmf(frequency=28e9)
    Path("open.yaml").write_text(json.dumps(urban(30, 2, 3, carrier_frequency=None)))
    assert cli("apply", "open.yaml", "in.sigmf-meta", "out", "--seed", 4) == (0, "", "")
    assert error_db(read_raw("out"), expected(carrier_frequency=28e9)) < -100
    status, _, err = cli("apply", "s.yaml", "in.sigmf-meta", "out", "--seed", 4)
    assert status == 0 and "2.8e+10" in err and error_db(read_raw("out"), expected()) < -100


def test_a_profile_needs_no_carrier_and_its_noise_can_follow_the_input(cli):
    x = 30 * noise(1, 40_000)[0]
    x.tofile("loud.cf32")
    command = "apply", "EVA70", "loud.cf32", "out.sigmf", "--sample-rate", "1.92e6"
    settings = "--set", "noise.snr_db=20", "--set", "noise.input_power=auto"
    status, _, err = cli(*command, *settings)
    assert status == 0 and "For an SNR of 20 dB, rx has a noise power of" in err
    written = sigmf.fromfile("out.sigmf")
    added = written.read_samples() - gbsm.Channel("EVA70", 1.92e6).process(x)
    assert np.mean(np.abs(added) ** 2) == pytest.approx(9, rel=0.05)
    assert written.get_captures() == [{"core:sample_start": 0}]
    assert "input_power" in cli(*command, *settings[:2])[2]


@pytest.mark.parametrize("files", ["in.cf32 out.cf32", "-i tx=in.cf32 -o rx=out.cf32"])
def test_auto_takes_the_power_of_the_whole_file_without_its_silences_and_clicks(cli, files):
    # A weak half and a strong one, of mean power 5. A running mean would start at 1.
    x = np.repeat([1, 1e-3, 3, 0], [10_000, 30_011, 10_000, 5000]).astype(np.complex64)
    x[20_000:20_010] = 1000
    x.tofile("in.cf32")
    flags = "--sample-rate 1e6 -s snr_db=10 -s input_power=auto"
    status, _, err = cli("apply", "awgn", *files.split(), *flags.split())
    assert status == 0 and "(7.0 dB), without any silences" in err and "(-3.0 dB)" in err
    added = np.fromfile("out.cf32", np.complex64) - gbsm.Channel("awgn", 1e6).process(x)
    for part in added[:3000], added[-3000:]:
        assert np.mean(np.abs(part) ** 2) == pytest.approx(0.5, rel=0.06)


def test_a_scenario_that_needs_a_carrier_names_the_flag(cli):
    Path("open.yaml").write_text(json.dumps(urban(30, 2, 3, carrier_frequency=None)))
    for frequency in (None, 77_500):
        write_sigmf(frequency=frequency)
        assert "give --carrier-frequency" in cli("apply", "open.yaml", "in.sigmf-meta", "out")[2]


def test_an_annotation_moves_by_an_absolute_delay_too(cli):
    write_sigmf()
    settings = (
        "-s",
        "delay=absolute",
        "-s",
        "environment=free-space",
        "-s",
        "rx.position=[3e3,0,25]",
    )
    assert cli("apply", "s.yaml", "in.sigmf-meta", "out.sigmf", *settings)[0] == 0
    assert sigmf.fromfile("out.sigmf").get_annotations()[0]["core:sample_start"] == 100 + 15 + 10


@pytest.mark.parametrize("array", [X, np.asfortranarray(X), X.T.copy(), X.astype(">c16")])
def test_npy(cli, array):
    np.save("in.npy", array)
    assert cli("apply", "s.yaml", "in.npy", "out.npy", "--seed", 4, "--sample-rate", RATE)[0] == 0
    assert error_db(np.load("out.npy"), expected()) < -100


def test_clipping_and_samples_that_are_not_finite_are_reported(cli):
    np.array([9] * 100 + [np.nan] * 3, np.complex64).tofile("loud")
    status, _, err = cli("apply", "one.yaml", "loud", "out.ci16", "--sample-rate", RATE)
    assert status == 0 and "3 input samples were not finite" in err and "clipped" in err
    assert np.abs(np.fromfile("out.ci16", "<i2").astype(int)).max() >= 32767


def damage(name, keep):
    Path(name).write_bytes(Path(name).read_bytes()[:keep])


@pytest.mark.parametrize(
    ("prepare", "arguments", "message"),
    [
        (lambda: damage("in.cf32", -3), "s.yaml in.cf32 out", "truncated"),
        (lambda: damage("in.cf32", 0), "s.yaml in.cf32 out", "no samples"),
        (lambda: None, "s.yaml missing out", "No such file"),
        (lambda: None, "s.yaml in.cf32 no/out", "cannot write"),
        (lambda: None, "s.yaml in.cf32 /dev/full", "No space left"),
        (lambda: None, "s.yaml in.cf32 ./in.cf32", "overwrite an input"),
        (lambda: None, "s.yaml in.cf32 s.yaml", "overwrite an input"),
        (lambda: os.link("in.cf32", "twin"), "s.yaml in.cf32 twin", "overwrite an input"),
        (write_sigmf, "s.yaml in.sigmf-meta in.sigmf-data", "overwrite an input"),
        (write_sigmf, "one.yaml in.sigmf-meta out", "2 channel(s), but the scenario has 1"),
        (
            lambda: write_sigmf(**{"core:sha512": "0" * 128}),
            "s.yaml in.sigmf-meta out",
            "core:sha512",
        ),
        (
            lambda: write_sigmf(**{"core:datatype": "rf32_le"}),
            "s.yaml in.sigmf-meta out",
            "expected a complex type",
        ),
        (
            lambda: (write_sigmf(), damage("in.sigmf-meta", 30)),
            "s.yaml in.sigmf-meta out",
            "not valid JSON",
        ),
        (lambda: Path("in.sigmf").write_bytes(b"x"), "s.yaml in.sigmf out", "not a SigMF archive"),
        (lambda: (np.save("in.npy", X), damage("in.npy", -16)), "s.yaml in.npy out", "truncated"),
        (lambda: np.save("in.npy", [{}]), "s.yaml in.npy out", "expected complex samples"),
        (lambda: None, "s.yaml in.cf32 out --sample-rate 30.72", "unit missing"),
    ],
)
def test_a_failure_is_one_line_and_loses_nothing(cli, prepare, arguments, message):
    prepare()
    Path("out").write_text("an earlier result")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, out, err = cli("apply", "--sample-rate", RATE, *arguments.split())
    assert (status, out, err.count("\n")) == (2, "", 1) and message in err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_raw_file_needs_its_sample_rate(cli):
    assert "give --sample-rate" in cli("apply", "s.yaml", "in.cf32", "out")[2]


def test_a_disk_that_fills_leaves_no_output():
    before = set(Path().iterdir())
    result = subprocess.run(
        [*GBSM, "apply", "s.yaml", "in.cf32", "out.sigmf-meta", "--sample-rate", "1e6"],
        capture_output=True,
        text=True,
        check=False,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000)),
    )
    assert result.returncode == 2 and "cannot write the file" in result.stderr
    assert set(Path().iterdir()) == before


def test_a_terminal_shows_progress_and_being_stopped_leaves_no_output():
    with Path("long").open("wb") as file:
        file.truncate(1 << 36)
    before, (terminal, its_end) = set(Path().iterdir()), pty.openpty()
    fcntl.ioctl(its_end, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    with subprocess.Popen(
        [*GBSM, "apply", "one.yaml", "long", "out", "--sample-rate", "1e6"], stderr=its_end
    ) as process:
        os.close(its_end)
        try:
            wait_until(lambda: b"%|" in os.read(terminal, 1000))
        finally:
            process.terminate()
    os.close(terminal)
    assert process.returncode == 130 and set(Path().iterdir()) == before


def test_check_prints_what_follows(cli):
    status, out, _ = cli("check", "s.yaml")
    rows = dict(line.split(":", 1) for line in out.splitlines())
    assert status == 0 and "2 tx x 3 rx" in rows["Antennas"] and "Delay span" in rows
    assert (rows["Highest Doppler"].strip(), rows["Snapshot rate"].strip()) == (
        "300.0 Hz",
        "200 Hz, at whose steps commands take effect",
    )


def test_a_bad_scenario_is_one_line_and_status_2():
    Path("bad.yaml").write_text("carrier_frequency: 3.5\nenvironment: eva")
    result = subprocess.run(
        [*GBSM, "check", "bad.yaml"], capture_output=True, text=True, check=False
    )
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert result.stderr.startswith("gbsm: bad.yaml: carrier_frequency: 3.5 Hz is below")


def test_bench_gives_a_verdict_and_advice(cli):
    status, out, _ = cli("bench", "s.yaml", "--sample-rate", "10 GS/s", "--seconds", 0.02)
    assert status == 0 and "does not run in real time" in out and "pairs of ports" in out
