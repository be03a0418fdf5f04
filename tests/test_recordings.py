"""Recordings as SDR programs write them. Where GNU Radio or SciPy can write a file, they do."""

import gzip
import hashlib
import json
import struct
import wave
import zlib
from pathlib import Path

import numpy as np
import pmt
import pytest
import scipy.io
import sigmf
from gnuradio import blocks, gr
from scipy.io import wavfile

import gbsm
from gbsm.io import wav_files
from gbsm.io.reading import open_recording
from gbsm.io.sample_types import CF32
from support import error_db, noise, urban
from support.flowgraphs import tag, uhd_time

RATE = 1_000_000
X = np.round(noise(1, 6000)[0] * 16) / 128  # exact in every type
PARTS = X.view(np.float32)
INT16 = (PARTS * 2**15).astype("<i2")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("s.yaml").write_text(json.dumps(urban()))


def read(name, channels=1):
    """The samples, the sample rate and the carrier."""
    with open_recording(Path(name), channels) as recording:
        samples = np.hstack(list(recording.chunks())).squeeze()
        return samples, recording.sample_rate, recording.carrier_frequency


def holds_x(name, rate=RATE, carrier=None):
    samples, *stated = read(name)
    return np.array_equal(samples, X) and stated == [rate, carrier]


def faded(gaps):
    """X through the channel, with silence in each gap: before which sample, and how long."""
    places = np.repeat(list(gaps), list(gaps.values())).astype(int)
    y = gbsm.Channel(urban(), RATE).process(np.insert(X, places, 0))
    return y[np.insert(np.ones(len(X), bool), places, False)]


def chunk(name, body, size=None):
    return (
        name + struct.pack("<I", len(body) if size is None else size) + body + bytes(len(body) % 2)
    )


def riff(*chunks, start=b"RIFF", bits=16):
    fmt = chunk(b"fmt ", struct.pack("<HHIIHH", 1, 2, RATE, RATE * bits // 4, bits // 4, bits))
    return chunk(start, b"WAVE" + fmt + b"".join(chunks))


DATA = chunk(b"data", INT16.tobytes())


@pytest.mark.parametrize("form", ["FORMAT_WAV", "FORMAT_RF64"])
@pytest.mark.parametrize("kind", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"])
def test_what_gnu_radios_wav_sink_writes(form, kind):
    graph = gr.top_block()
    sink = blocks.wavfile_sink(
        "in.wav", 2, RATE, getattr(blocks, form), getattr(blocks, f"FORMAT_{kind}")
    )
    for port, part in enumerate([X.real, X.imag]):
        graph.connect(blocks.vector_source_f(part.tolist()), (sink, port))
    graph.run()
    sink.close()
    samples, rate, _ = read("in.wav")
    # The sink's full scale is one step short of a power of two.
    assert rate == RATE and error_db(samples, X) < (-25 if kind == "PCM_U8" else -70)


XML = '<?xml version="1.0"?><SDR-XML-Root><Definition RadioCenterFreq="5800000000"/></SDR-XML-Root>'


@pytest.mark.parametrize(
    ("name", "content", "carrier"),
    [
        ("a.wav", riff(chunk(b"auxi", bytes(32) + struct.pack("<I128x", 7_100_000)), DATA), 7.1e6),
        ("a.wav", riff(chunk(b"auxi", XML.encode("utf-16-le")), DATA), 5.8e9),
        ("a.wav", riff(chunk(b"rcvr", struct.pack("<I29x", 9_500_000)), DATA), 9.5e6),
        ("a.dat", riff(DATA, chunk(b"LIST", bytes(999))), None),
        ("a.wav", riff(DATA) + b"TAG" + bytes(125), None),
        ("a.wav", riff(chunk(b"data", INT16.tobytes(), 2**32 - 1)), None),
        ("SDRSharp_20240305_140930Z_100100000Hz_IQ.wav", riff(DATA), 100.1e6),
        ("HDSDR_20240305_140930Z_7100kHz_RF.wav", riff(DATA), 7.1e6),
        ("baseband_137100000Hz_17-31-42_10-11-2024.wav", riff(DATA), 137.1e6),
        ("model_1050kHz.wav", riff(DATA), None),
    ],
    ids=range(10),
)
def test_a_wav_file_gives_its_samples_and_its_carrier(caplog, name, content, carrier):
    Path(name).write_bytes(content)
    assert holds_x(name, carrier=carrier) and not caplog.messages


@pytest.mark.parametrize("stated", [0, 4000, 100_000])
def test_a_wav_file_that_was_never_closed_or_was_cut_is_read_with_a_warning(caplog, stated):
    Path("a.wav").write_bytes(riff(chunk(b"data", INT16.tobytes(), stated)) + b"\1")
    assert holds_x("a.wav") and f"says {stated} bytes" in caplog.text


def test_a_wav_file_whose_size_wrapped_at_4_gib_is_read_to_its_end():
    with Path("a.wav").open("wb") as file:
        file.seek(file.write(riff(DATA)) + 2**32)
        file.write(chunk(b"LIST", bytes(20)))
    with open_recording(Path("a.wav"), 1) as recording:
        assert recording.length == len(X) + 2**30


def test_a_kiwisdr_file_has_many_data_chunks_and_a_time_for_each(cli):
    """Its first blocks are stale. After the fourth, 0.1 s is lost."""
    times = [5.0, 6.0, 900.002, 900.003, 900.104, 900.105]
    chunks = [
        chunk(b"kiwi", struct.pack("<2xII", *divmod(round(time * 1e9), 10**9)))
        + chunk(b"data", block.tobytes())
        for time, block in zip(times, np.split(INT16, 6), strict=True)
    ]
    Path("a.wav").write_bytes(riff(*chunks))
    assert cli("apply", "s.yaml", "a.wav", "out")[0] == 0
    assert error_db(np.fromfile("out", np.complex64), faded({4000: 100_000})) < -90


@pytest.mark.parametrize(("kind", "scale"), [("cf32", 1), ("ci16", 2**15)])
def test_a_wav_file_is_written_with_two_channels_for_each_antenna(cli, kind, scale):
    Path("s.yaml").write_text(json.dumps(urban(30, 2, 3)))
    x = np.array([X, X[::-1]]) / 2
    wavfile.write("in.wav", RATE, np.ascontiguousarray(x.T).view(np.float32))
    assert cli("apply", "s.yaml", "in.wav", "out.WAV", "--out-type", kind) == (0, "", "")
    with pytest.warns(wavfile.WavFileWarning, match="not understood"):  # the carrier's chunk
        rate, parts = wavfile.read("out.WAV")
    expected = gbsm.Channel(urban(30, 2, 3), RATE).process(x)
    assert rate == RATE and error_db(parts.astype(float).view(complex).T / scale, expected) < -70
    assert read("out.WAV", 3)[2] == 2_997_924_580


def test_a_long_wav_file_is_written_as_rf64():
    with Path("a.wav").open("wb") as file:
        size = file.write(wav_files.header(Path("a.wav"), CF32, 1, 2**30 + 5, RATE, None))
        file.truncate(size + 8 * (2**30 + 5))
    source = blocks.wavfile_source("a.wav")
    assert (source.channels(), source.sample_rate()) == (2, RATE)
    with open_recording(Path("a.wav"), 1) as recording:
        assert recording.length == 2**30 + 5


def meta_sink(tags, detached, kind=blocks.GR_FILE_FLOAT, is_complex=True):
    graph, is_float = gr.top_block(), kind == blocks.GR_FILE_FLOAT
    sink = blocks.file_meta_sink(
        8 if is_float else 4, "in.dat", RATE, 1, kind, is_complex, 1000, pmt.make_dict(), detached
    )
    if is_float:
        graph.connect(blocks.vector_source_c(X.tolist(), False, 1, tags), sink)
    else:
        graph.connect(blocks.vector_source_s(INT16.tolist(), False, 2, tags), sink)
    graph.run()
    sink.close()


@pytest.mark.parametrize("detached", [False, True])
@pytest.mark.parametrize("kind", [blocks.GR_FILE_FLOAT, blocks.GR_FILE_SHORT])
def test_what_gnu_radios_meta_sink_writes(cli, detached, kind):
    """The tag at 1500 begins a segment with a stale time, which is no leap."""
    tags = [
        tag(0, "rx_time", uhd_time(0.5)),
        tag(0, "rx_freq", 2.99792458e9),
        tag(1500, "other", np.arange(3.0)),
        tag(4200, "rx_time", uhd_time(0.5 + 0.0042 + 0.02)),
    ]
    meta_sink(tags, detached, kind)
    assert holds_x("in.dat", carrier=2.99792458e9)
    status, _, err = cli("apply", "s.yaml", "in.dat.hdr" if detached else "in.dat", "out.sigmf")
    assert (status, err.count("\n")) == (0, 1) and "1 gap(s), 0.02 s" in err
    written = sigmf.fromfile("out.sigmf")
    assert error_db(written.read_samples(), faded({4200: 20_000})) < -90
    assert [each["core:global_index"] for each in written.get_captures()] == [0, 24_200]


def test_a_meta_sink_that_was_killed_leaves_its_last_size_at_zero():
    meta_sink([tag(5500, "other", 1)], False)
    content = bytearray(Path("in.dat").read_bytes())
    at = content.rindex(b"\0\5bytes") + 8
    content[at : at + 8] = bytes(8)
    Path("in.dat").write_bytes(content)
    assert holds_x("in.dat")


@pytest.mark.parametrize("size", [8000 * 7, 2**64 - 1])
def test_a_meta_sinks_segment_that_outruns_the_file_is_refused(cli, size):
    meta_sink([], False)
    content = bytearray(Path("in.dat").read_bytes())
    struct.pack_into(">Q", content, content.index(b"\0\5bytes") + 8, size)
    Path("in.dat").write_bytes(content)
    assert "truncated" in cli("apply", "s.yaml", "in.dat", "out")[2]


def test_a_meta_sink_of_real_samples_needs_the_users_word(cli):
    meta_sink([], False, blocks.GR_FILE_SHORT, is_complex=False)
    assert "--in-type ci16_le" in cli("apply", "s.yaml", "in.dat", "out")[2]
    assert cli("apply", "s.yaml", "in.dat", "out", "--in-type", "ci16") == (0, "", "")
    assert error_db(np.fromfile("out", np.complex64), faded({})) < -90


@pytest.mark.parametrize(("bits", "dtype"), [(16, "<i2"), (24, "<i4")])
def test_what_sdrangel_writes(bits, dtype):
    header = struct.pack("<IQQII", RATE, 5_800_000_000, 1_700_000_000_000, bits, 0)
    samples = (PARTS * 2 ** (bits - 1)).astype(dtype).tobytes()
    Path("a.sdriq").write_bytes(header + struct.pack("<I", zlib.crc32(header)) + samples)
    assert holds_x("a.sdriq", carrier=5.8e9)


UNSIGNED = (PARTS * 128 + 128).astype("u1")
SIGNED = (PARTS * 128).astype("i1")


@pytest.mark.parametrize(
    ("name", "parts", "rate", "carrier"),
    [
        ("gqrx_20240305_140930_145800000_1800000_fc.raw", PARTS, 1.8e6, 145.8e6),
        ("name-f1.626000e+09-s2.000000e+06-t20160401000000.cfile", PARTS, 2e6, 1.626e9),
        ("g001_433.92M_250k.cu8", UNSIGNED, 250e3, 433.92e6),
        ("HackRF-20240305_140930-433_92MHz-2_5MSps-2MHz.complex16s", SIGNED, 2.5e6, 433.92e6),
        ("2024-03-05_14-09-30_6000000SPS_1701300000Hz.s16", INT16, 6e6, 1701.3e6),
        ("iq_pcm16_ch1_cf1100000_sr2000000_dt20240305-140930.raw", INT16, 2e6, 1.1e6),
        ("usrp_samples.dat", INT16, None, None),
        ("usrp_samples.dat", PARTS, None, None),
        ("usrp_samples.dat", PARTS.astype(float), None, None),
        ("a.complex16u", UNSIGNED, None, None),
        ("a.complex32s", INT16, None, None),
        ("BBD_0001.C16", INT16, None, None),
        ("a.c8", PARTS, None, None),
    ],
)
def test_a_name_that_a_program_chose_gives_the_type_rate_and_carrier(name, parts, rate, carrier):
    parts.tofile(name)
    assert holds_x(name, rate, carrier)


WEAK = noise(1, 6000)[0].view(np.float32)
TONE = np.exp(0.1j * np.arange(6000)).view(float)


@pytest.mark.parametrize(
    ("parts", "kind"),
    [
        ((WEAK * 3 + 127.5).round().astype("u1"), "cu8"),
        ((WEAK * 20).round().astype("i1"), "ci8"),
        ((WEAK * 5 + 40).astype("<i2"), "ci16_le"),
        ((TONE * 16_000).astype("<i2"), "ci16_le"),
        ((WEAK * 300).astype(">i2"), "ci16_be"),
        ((WEAK * 1e5).astype("<i4"), "ci32_le"),
        (np.r_[np.zeros(1_500_000), WEAK * 300].astype("<i2"), "ci16_le"),
        (TONE, "cf64_le"),
        (np.ones(100, complex), "cf64_le"),
        (WEAK.astype(">f4"), "cf32_be"),
    ],
)
def test_other_types_are_not_taken_for_floats_and_the_refusal_names_the_cure(cli, parts, kind):
    parts.tofile("in.bin")
    arguments = "apply", "s.yaml", "in.bin", "out", "--sample-rate", 1e8
    status, _, err = cli(*arguments)
    assert status == 2 and f"--in-type {kind}" in err and not Path("out").exists()
    assert cli(*arguments, "--in-type", kind) == (0, "", "")


@pytest.mark.parametrize(
    "x",
    [
        X * 1e-12,
        X * 2**31,
        np.zeros(100),
        np.full(100, 0.54 + 0.54j),  # whose bytes are printable
        np.full(100, 1j),
        np.exp(-(np.linspace(-30, 30, 9000) ** 2)),
        np.r_[X, [np.nan, np.inf] * 500],
    ],
    ids=range(7),
)
def test_unusual_floats_are_still_floats(caplog, x):
    x.astype(np.complex64).tofile("in.bin")
    assert np.array_equal(read("in.bin")[0], x.astype(np.complex64), equal_nan=True)
    assert not caplog.messages


@pytest.mark.parametrize(
    ("name", "parts", "likely"), [("a.cs8", UNSIGNED, "cu8"), ("a.cs16", WEAK, "cf32_le")]
)
def test_a_name_that_belies_the_content_gives_a_warning(caplog, name, parts, likely):
    parts.tofile(name)
    read(name)
    assert f"but like {likely}" in caplog.text


def mono(name):
    with wave.open(name, "wb") as file:
        file.setparams((1, 2, 48_000, 0, "NONE", ""))
        file.writeframes(INT16.tobytes())


@pytest.mark.parametrize(
    ("name", "write", "message"),
    [
        ("a.dat", lambda name: scipy.io.savemat(name, {"x": X}), "MATLAB"),
        ("a.mat", lambda name: scipy.io.savemat(name, {"x": X}, format="4"), ".mat files cannot"),
        ("a.npz", lambda name: np.savez(name, X), "an archive"),
        ("a.cu8", lambda name: Path(name).write_bytes(gzip.compress(UNSIGNED)), "compressed"),
        ("a.dat", lambda name: np.savetxt(name, PARTS.reshape(-1, 2), "%+.4f"), "this is text"),
        ("a.dat", lambda name: Path(name).write_text("0.5,0.25\n" * 399, "utf-16"), "this is text"),
        ("a.s16", INT16.tofile, "--in-type ci16"),
        ("a.sdriq", INT16.tofile, "header is damaged"),
        ("a.wav", mono, "audio or real samples"),
        ("a.wav", lambda name: Path(name).write_bytes(riff(DATA)[:30]), "damaged or truncated"),
    ],
)
def test_another_format_is_refused_by_name(cli, name, write, message):
    write(name)
    status, _, err = cli("apply", "s.yaml", name, "out", "--sample-rate", RATE)
    assert status == 2 and message in err and not Path("out").exists()


@pytest.mark.parametrize(
    "arguments",
    ["o.mat", "o.CSV", "o.cf32.gz", "o.sdriq", "o.sigmf.xz", "o.s16", "o.wav --out-type ci8"],
)
def test_an_output_that_cannot_be_written_is_refused(cli, arguments):
    X.tofile("in")
    status, _, err = cli("apply", "s.yaml", "in", *arguments.split(), "--sample-rate", RATE)
    assert status == 2 and arguments.split()[0] in err and not list(Path().glob("*o.*"))


def test_an_output_with_an_unknown_extension_is_raw_and_says_so(cli):
    X.tofile("in")
    status, _, err = cli("apply", "s.yaml", "in", "out.faded", "--sample-rate", RATE)
    assert status == 0 and "raw cf32" in err and Path("out.faded").stat().st_size == X.nbytes


def write_sigmf(captures, content=None, **keys):
    """Keys are given without their `core:`."""

    def core(section):
        return {f"core:{name}": value for name, value in section.items()}

    common = core({"datatype": "cf32_le", "sample_rate": RATE, "version": "1.2.0"} | keys)
    metadata = {"global": common, "captures": [core(each) for each in captures], "annotations": []}
    Path("in.sigmf-meta").write_text(json.dumps(metadata))
    Path(keys.get("dataset", "in.sigmf-data")).write_bytes(content or X.tobytes())


NOON = "2024-03-05T12:00:00"


@pytest.mark.parametrize(
    ("first", "second", "offset", "lost"),
    [
        ({}, {"global_index": 32_000}, 0, 30_000),
        ({"global_index": 500}, {"global_index": 32_500}, 0, 30_000),
        ({"global_index": 70}, {"global_index": 32_070}, 70, 30_000),
        ({"datetime": f"{NOON}.000000400Z"}, {"datetime": f"{NOON}.032001400Z"}, 0, 30_001),
        ({"datetime": f"{NOON}.000+05:30"}, {"datetime": "2024-03-05 06:30:00.032Z"}, 0, 30_000),
        ({"datetime": f"{NOON}Z"}, {"datetime": f"{NOON}Z"}, 0, 0),  # too coarse to tell
        ({"datetime": f"{NOON}.0Z"}, {"datetime": f"{NOON}.9Z", "global_index": 2000}, 0, 0),
    ],
)
def test_the_channel_moves_on_through_sigmfs_gaps(cli, first, second, offset, lost):
    captures = [first | {"sample_start": offset}, second | {"sample_start": offset + 2000}]
    write_sigmf(captures, offset=offset)
    status, _, err = cli("apply", "s.yaml", "in.sigmf-meta", "out")
    assert status == 0 and (("1 gap(s)" in err) if lost else err == "")
    assert error_db(np.fromfile("out", np.complex64), faded({2000: lost})) < -90


@pytest.mark.parametrize(
    ("second", "keys", "message"),
    [
        ({"frequency": 5.8e9}, {}, "to 5.8e+09 Hz at sample 2000"),
        ({"global_index": 5}, {}, "goes back"),
        ({"datetime": "noon"}, {}, "cannot show a gap"),
        ({}, {"extensions": [{"name": "foo", "version": "1.0.0", "optional": False}]}, "'foo'"),
        ({}, {"extensions": {"foo": "v1.0", "bar": "optional"}}, "know 'foo', which"),
    ],
)
def test_what_sigmf_says_and_cannot_be_followed_gives_a_warning(cli, second, keys, message):
    write_sigmf([{"frequency": 2.99792458e9}, second | {"sample_start": 2000}], **keys)
    status, _, err = cli("apply", "s.yaml", "in.sigmf-meta", "out")
    assert (status, err.count("\n")) == (0, 1) and message in err


@pytest.mark.parametrize("changed", [None, 3, 16_018, -1])
def test_sigmfs_headers_are_passed_over_but_count_in_the_checksum(cli, changed):
    content = bytearray(b"h" * 16 + X[:2000].tobytes() + b"h" * 5 + X[2000:].tobytes() + b"end")
    digest = hashlib.sha512(content).hexdigest()
    if changed:
        content[changed] ^= 1
    captures = [{"header_bytes": 16}, {"sample_start": 2000, "header_bytes": 5}]
    write_sigmf(captures, content, dataset="in.bin", trailing_bytes=3, sha512=digest)
    if changed:
        status, _, err = cli("apply", "s.yaml", "in.sigmf-meta", "out")
        assert status == 2 and "core:sha512" in err and not Path("out").exists()
    else:
        assert holds_x("in.sigmf-meta") and holds_x("in.bin")


def test_sigmf_that_calls_integers_floats_is_refused_until_the_type_is_given(cli):
    write_sigmf([], (WEAK * 300).astype("<i2").tobytes())
    assert "--in-type ci16_le" in cli("apply", "s.yaml", "in.sigmf-meta", "out")[2]
    status, _, err = cli("apply", "s.yaml", "in.sigmf-meta", "out", "--in-type", "ci16")
    assert status == 0 and "says cf32_le" in err and Path("out").stat().st_size == X.nbytes


def test_floats_named_f32_are_read_as_i_and_q_with_a_warning(cli, tmp_path):
    PARTS.tofile(tmp_path / "a.f32")
    status, _, err = cli(
        "apply", "awgn", tmp_path / "a.f32", tmp_path / "b.f32", "--sample-rate", 1e6
    )
    assert status == 0 and "--in-type cf32" in err
    assert np.fromfile(tmp_path / "b.f32", np.float32)[30:] == pytest.approx(PARTS.ravel()[:-30])


def test_a_sigmf_time_on_a_whole_second_is_as_exact_as_the_others(cli, tmp_path):
    PARTS.tofile(tmp_path / "a.sigmf-data")
    stamps = ["2024-03-05T14:09:30Z", "2024-03-05T14:09:30.500000Z"]
    metadata = {
        "global": {"core:datatype": "cf32_le", "core:sample_rate": 1e6, "core:version": "1.0.0"},
        "captures": [
            {"core:sample_start": 100 * i, "core:datetime": stamp} for i, stamp in enumerate(stamps)
        ],
        "annotations": [],
    }
    (tmp_path / "a.sigmf-meta").write_text(json.dumps(metadata))
    assert cli("apply", "awgn", tmp_path / "a.sigmf-meta", tmp_path / "b.sigmf-meta")[0] == 0
    written = json.loads((tmp_path / "b.sigmf-meta").read_text())["captures"]
    assert written[1]["core:global_index"] == 500_000
