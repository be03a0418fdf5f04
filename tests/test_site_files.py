"""Site files: making, reading and refusing them, and importing those of other tracers."""

import io
import json
import struct
import zipfile

import numpy as np
import pytest
from scipy.io import loadmat, savemat

import gbsm
from gbsm import analysis
from gbsm.common import limits
from gbsm.io.sample_types import FileError
from gbsm.io.site_files import ANGLES
from gbsm.io.stored_arrays import open_arrays
from support import ROOT, C, error_db

NAN = np.nan
ARRAYS = {
    "carrier_frequency": 1e9,
    "times": [0, 1],
    "tx_positions": [[0, 0, 10]] * 2,
    "rx_positions": [[30, 0, 10], [31, 0, 10]],
    "delays": [[100.25e-9, NAN], [103.5e-9, 200e-9]],
    "gains": [[1e-3, NAN], [2e-3j, 1e-4]],
    "departure_azimuths": [[0, NAN], [0, 60]],
    "departure_elevations": [[0, NAN], [0, -5]],
    "arrival_azimuths": [[180, NAN], [180, 120]],
    "arrival_elevations": [[0, NAN], [0, 5]],
}


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_a_file_that_numpy_wrote_from_the_manuals_table_opens(tmp_path, save):
    save(tmp_path / "a.npz", format_version=1, notes=np.array([{}]), **ARRAYS)
    site = gbsm.read_site(tmp_path / "a.npz")
    assert site.gains.tolist() == [[1e-3, 0], [2e-3j, 1e-4]] and np.isnan(site.delays[0, 1])
    assert site.is_route and site.arrival_azimuths.tolist() == [[180, 0], [180, 120]]


def test_the_carriers_phase_is_taken_out_only_if_it_is_said_to_be_there(tmp_path):
    gbsm.write_site(tmp_path / "a.npz", **ARRAYS, gains_have_carrier_phase=False)
    assert gbsm.read_site(tmp_path / "a.npz").gains[:, 0].tolist() == [1e-3, 2e-3j]
    matrices = np.multiply.outer(ARRAYS["gains"], [[1, 2], [3, 4]])
    changes = {"gains": matrices, "tx_positions": [0, 0, 10], "credit": "Mine, © 2025"}
    gbsm.write_site(tmp_path / "a.npz", **ARRAYS | changes, gains_have_carrier_phase=True)
    site = gbsm.read_site(tmp_path / "a.npz")
    # The delays are a quarter and a half of a cycle past a whole number.
    assert site.gains[:, 0, 1, 0] == pytest.approx([3e-3j, -6e-3j])
    assert site.credit == "Mine, © 2025" and site.tx_positions.shape == (2, 3)
    with pytest.raises(TypeError, match="gains_have_carrier_phase"):
        gbsm.write_site(tmp_path / "a.npz", **ARRAYS)
    with pytest.raises(ValueError, match="True or False"):
        gbsm.write_site(tmp_path / "a.npz", **ARRAYS, gains_have_carrier_phase="no")


def test_a_stored_site_of_version_1_opens_whole():
    site = gbsm.read_site(ROOT / "tests/stored/site-1.npz")
    assert (site.carrier_frequency, site.credit) == (1e9, "A sample of the format")
    assert site.gains[1, 1].tolist() == [[1e-4, 2e-4], [3e-4, 4e-4]]
    for name in ("times", "tx_positions", "rx_positions", "delays", *ANGLES):
        assert np.array_equal(np.nan_to_num(getattr(site, name)), np.nan_to_num(ARRAYS[name]))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format_version": 2}, "later release"),
        ({"arrival_azimuths": None}, "it has no arrival_azimuths"),
        ({"carrier_frequency": 3.5}, "carrier_frequency: must be from"),
        ({"times": [1, 0]}, r"times\[1\]: must be later"),
        ({"times": [0, 1, 2]}, r"times: must have the shape \(2,\)"),
        ({"rx_positions": [[0, 0], [1, 0]]}, r"rx_positions: must have the shape \(2, 3\)"),
        ({"rx_positions": [[0, 0, NAN]] * 2}, r"rx_positions\[0, 2\]"),
        ({"delays": [[100, NAN], [103, 200]]}, "in seconds"),
        ({"delays": [[1e-7, -1], [1e-7, 1e-7]]}, "NaN for no path"),
        ({"delays": np.full((2, 2), NAN)}, "no record has a path"),
        ({"delays": np.zeros((2, 5000))}, "too large"),
        ({"gains": [[NAN, 0], [1, 1]]}, r"gains\[0, 0\]: must be a finite"),
        ({"gains": np.ones((2, 2, 3))}, "gains: must have the shape"),
        ({"gains": [["a", "b"]] * 2}, "gains: must be an array of numbers"),
        ({"gains": np.array([[{}, {}]] * 2)}, "pickled"),
        ({"arrival_elevations": [[90, 0], [95, 90]]}, "not from the zenith"),
    ],
)
def test_a_malformed_file_is_refused_with_its_cause(tmp_path, changes, message):
    arrays = {name: value for name, value in (ARRAYS | changes).items() if value is not None}
    np.savez(tmp_path / "a.npz", **arrays)
    with pytest.raises(ValueError, match=f"a.npz: .*{message}"):
        gbsm.read_site(tmp_path / "a.npz")


@pytest.mark.parametrize("name", ["a.npz", "a.mat"])
def test_a_file_that_is_cut_short_anywhere_is_refused(tmp_path, name):
    if name == "a.npz":
        np.savez_compressed(tmp_path / name, **ARRAYS)
    else:
        savemat(tmp_path / name, ARRAYS, do_compression=True)
    whole = (tmp_path / name).read_bytes()
    assert gbsm.read_site(tmp_path / name).times.tolist() == [0, 1]
    for size in range(0, len(whole), 17):
        (tmp_path / name).write_bytes(whole[:size])
        with pytest.raises(ValueError, match=r"empty|not a \.npz|cut short|it has no"):
            gbsm.read_site(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "header", "message"),
    [
        ("delays", {"descr": "<f8", "shape": (10**9, 100)}, "too large"),
        ("gains", {"descr": "<f8", "shape": (10**9, 100)}, "does not fit"),
        ("credit", {"descr": "<U500000000", "shape": ()}, "too large"),
        ("gains", {"descr": "<f8", "shape": (2, 2)}, "cut short"),
    ],
)
def test_a_stated_size_is_checked_before_anything_is_unpacked(tmp_path, name, header, message):
    np.savez(tmp_path / "a.npz", **{key: own for key, own in ARRAYS.items() if key != name})
    member = io.BytesIO()
    np.lib.format.write_array_header_1_0(member, header | {"fortran_order": False})
    with zipfile.ZipFile(tmp_path / "a.npz", "a") as archive:
        archive.writestr(f"{name}.npy", member.getvalue())
    with pytest.raises(ValueError, match=message):
        gbsm.read_site(tmp_path / "a.npz")


def test_a_matlab_file_that_unpacks_out_of_all_proportion_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "ARRAY_BYTES", 1 << 20)
    savemat(tmp_path / "a.mat", ARRAYS | {"format_version": np.ones(1 << 18)}, do_compression=True)
    with pytest.raises(ValueError, match="too large"):
        gbsm.read_site(tmp_path / "a.mat")


def test_a_matlab_file_is_read_as_scipy_reads_it_and_survives_any_damaged_byte(tmp_path):
    numbers = {"a": np.arange(24).reshape(2, 3, 4) * (1 + 2j), "longer_name": np.int16([[1, -2]])}
    savemat(file := tmp_path / "a.mat", numbers | {"text": "abc", "structure": {"b": 1}})
    with open_arrays(file) as arrays:
        assert all(np.array_equal(arrays[name], loadmat(file)[name]) for name in numbers)
    whole, refused = file.read_bytes(), 0
    for position in range(128, 200):
        file.write_bytes(whole[:position] + b"\xc7" + whole[position + 1 :])
        try:
            with open_arrays(file) as arrays:
                assert "a" not in arrays or arrays["a"].size == 24
        except FileError:
            refused += 1
    assert refused > 30


# The importers get one scene: a receiver that walks over metal ground, away from a mast.
CARRIER, MAST = 28e9, np.array([0, 0, 3.0])
WALK = np.array([[4, 0.1 * step, 1] for step in range(6)])
BOUNCES = WALK * [0.75, 0.75, 0]
LENGTHS = np.linalg.norm([WALK - MAST, WALK + MAST], axis=2).T  # (T, 2): direct, and reflected
LEAVING = np.stack([WALK - MAST, BOUNCES - MAST], axis=1)
ARRIVING = np.stack([MAST - WALK, BOUNCES - WALK], axis=1)
GAINS = np.array([1, -0.5]) * C / CARRIER / (4 * np.pi * LENGTHS)


def angles(vectors):
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))


def check_walk(site, interval):
    assert site.carrier_frequency == CARRIER
    assert site.times == pytest.approx(interval * np.arange(6), rel=1e-5)
    assert site.rx_positions == pytest.approx(WALK) and site.tx_positions[3] == pytest.approx(MAST)
    assert site.delays * C == pytest.approx(LENGTHS, rel=1e-6)
    assert (site.gains[..., 0, 0] if site.is_polarized else site.gains) == pytest.approx(
        GAINS, rel=1e-3
    )
    for name, expected in zip(ANGLES, [*angles(LEAVING), *angles(ARRIVING)], strict=True):
        turns = np.exp(1j * (np.radians(getattr(site, name)) - expected))
        assert np.abs(turns - 1).max() < 1e-5, name


def write_qd(folder, with_phase=False):
    """The receiver turns about z as it walks, and its second array is tilted about x."""
    yaws = 0.3 * np.arange(6)
    x, y, z = np.moveaxis(ARRIVING, -1, 0)
    cosines, sines = np.cos(yaws)[:, None], np.sin(yaws)[:, None]
    x, y = cosines * x + sines * y, cosines * y - sines * x
    lines = []
    for array, seen in enumerate([(x, y, z), (x, z, -y)]):
        link = {"TX": 0, "RX": 1, "PAA_TX": 0, "PAA_RX": array, "Delay": LENGTHS / 3e8}
        link["Gain"] = 20 * np.log10(np.abs(GAINS))
        link["Phase"] = (np.angle(GAINS) + with_phase * 2 * np.pi * LENGTHS * CARRIER / 3e8) % (
            2 * np.pi
        )
        for prefix, vectors in ("AOD", LEAVING), ("AOA", np.stack(seen, axis=-1)):
            azimuths, elevations = np.degrees(angles(vectors))
            link |= {f"{prefix}AZ": azimuths % 360, f"{prefix}EL": 90 - elevations}
        if with_phase:  # as a scenario with moving targets spells them
            link = {key.title().replace("_", ""): value for key, value in link.items()}
        lines.append(json.dumps(link, default=np.ndarray.tolist))
    output, inputs = folder / "Output/Ns3/QdFiles/qdOutput.json", folder / "Input"
    output.parent.mkdir(parents=True)
    output.write_text("\r\n".join(lines))
    inputs.mkdir()
    (inputs / "paraCfgCurrent.txt").write_text(
        "ParameterName\tParameterValue\nnumberOfTimeDivisions\t6\ntotalTimeDuration\t3\n"
        f"carrierFrequency\t28e9\nenablePhaseOutput\t{int(with_phase)}"
    )
    (inputs / "NodePosition0.dat").write_text('\ufeff0;"0";3,0\r\n' if with_phase else "0,0,3\n")
    np.savetxt(inputs / "NodePosition1.dat", WALK, delimiter=",")
    np.savetxt(inputs / "NodeRotation1.dat", np.outer(yaws, [1, 0, 0]), delimiter=",")
    (inputs / "NodePaa1.dat").write_text(f"0, 0, 0, 0, 0, 0\n0, 0, 0, 0, {np.pi / 2}, 0\n\n")
    return output


@pytest.mark.parametrize("with_phase", [False, True])
def test_nist_qd_is_imported_in_the_scenes_axes(cli, tmp_path, with_phase):
    output = write_qd(tmp_path / "room", with_phase)
    check_walk(gbsm.import_qd(output), 0.5)
    flags = "--arrays", 0, 1, "--interval", "10 ms", "-o", tmp_path / "a.npz"
    assert "6 records" in cli("import-site", tmp_path / "room", *flags)[1]
    check_walk(gbsm.read_site(tmp_path / "a.npz"), 0.01)


def test_nist_qd_may_have_times_with_one_path_or_none(tmp_path):
    keys = "Delay", "Gain", "Phase", "AODAZ", "AODEL", "AOAAZ", "AOAEL"
    link = {"TX": 0, "RX": 1, "PAA_TX": 0, "PAA_RX": 0} | dict.fromkeys(keys, ((0.1, 0.2), 0.1, ()))
    (tmp_path / "qdOutput.json").write_text(json.dumps(link))
    given = {"carrier_frequency": 60e9, "interval": 1, "tx_positions": MAST}
    site = gbsm.import_qd(tmp_path / "qdOutput.json", rx_positions=WALK[:3], **given)
    assert np.isfinite(site.delays).sum(axis=1).tolist() == [2, 1, 0]
    with pytest.raises(ValueError, match=r"needs Input/NodePosition1\.dat"):
        gbsm.import_qd(tmp_path / "qdOutput.json", **given)


def test_faults_of_a_nist_qd_scenario_are_named(cli, tmp_path):
    output = write_qd(tmp_path)

    def complaint(*flags):
        status, _, err = cli("import-site", tmp_path, "-o", tmp_path / "a.npz", *flags)
        assert status == 2
        return err

    assert "its nodes are [0, 1]" in complaint("--rx", 2)
    (tmp_path / "Input/NodePosition1.dat").write_text("1,2\n")
    assert "NodePosition1.dat: expected 3 numbers" in complaint()
    output.write_text(output.read_text().replace('"Gain": [[', '"Gain": [[1, '))
    assert "Gain: it does not have a number for each path" in complaint()
    output.write_text(output.read_text()[:300])
    assert "line 1 is cut short" in complaint()


# Column by column: V to V, V to H, H to V and H to H, each as its real and imaginary part.
JONES = np.array([[1, 0, 0, 0, 0, 0, -1, 0], [-0.5, 0, 0, 0.25, 0.125, 0, 0.5, 0]])


def write_qrt(path, version):
    """The walk is the second destination, and 28 GHz the second carrier of version 5."""

    def floats(*arrays):
        return b"".join(np.asarray(array, "<f4").tobytes() for array in arrays)

    places, bounces = np.vstack([[9, 9, 9], WALK]), np.vstack([[5, 5, 0], BOUNCES])
    data = b"#QRT-BINv%02d" % version + struct.pack("<III", 1, 7, 2)
    data += struct.pack("<Iff", 2, 3.5, 28) if version == 5 else b""
    data += b"\x01" + floats(places.T, np.ones(7)) + struct.pack("<II", 0, 1) + b"\x03bus\x04walk"
    data += b"\x07" + floats(MAST, np.ones(3))
    data += struct.pack("<Q", len(data) + 8) + b"\x04mast"
    data += (floats(28) if version == 4 else b"") + struct.pack("<I", 2)
    matrices = floats(JONES) if version == 4 else floats(0 * JONES, JONES)
    blocks = [
        struct.pack("<IBB", 2, 0, 1) + matrices + floats(bounce) + b"\x01" * (version - 4)
        for bounce in bounces
    ]
    starts = len(data) + 8 * 7 + len(blocks[0]) * np.arange(7)
    path.write_bytes(data + starts.astype("<u8").tobytes() + b"".join(blocks))


@pytest.mark.parametrize("version", [4, 5])
def test_qrt_is_imported(cli, tmp_path, version):
    write_qrt(tmp_path / "a.qrt", version)
    flags = "--tx", "mast", "--rx", 1, "--carrier-frequency", "28 GHz", "--speed", 2
    assert cli("import-site", tmp_path / "a.qrt", "-o", tmp_path / "a.npz", *flags)[0] == 0
    site = gbsm.read_site(tmp_path / "a.npz")
    check_walk(site, 0.05)
    # Its V points up, and ours down.
    expected = np.array([[1, 0.25], [0.5j, -1]])
    assert site.gains[0, 1] / site.gains[0, 1, 0, 0] == pytest.approx(expected)


def test_faults_of_a_qrt_file_are_named(tmp_path):
    write_qrt(file := tmp_path / "a.qrt", 5)
    with pytest.raises(ValueError, match=r"no destination 'car'.*'bus', 'walk'"):
        gbsm.import_quadriga(file, rx="car")
    with pytest.raises(ValueError, match=r"but for 3\.5, 28 GHz"):
        gbsm.import_quadriga(file, carrier_frequency=5e9)
    whole = file.read_bytes()
    for size in range(0, len(whole) - 1, 13):
        file.write_bytes(whole[:size])
        with pytest.raises(ValueError, match="cut short"):
            gbsm.import_quadriga(file, rx="walk", carrier_frequency=CARRIER)


def write_hdf5(path):
    """Three channels: paths with angles, paths with bounces, and coefficients of 1x2 ports."""
    h5py = pytest.importorskip("h5py")
    with h5py.File(path, "w") as file:
        file["Order"] = np.array([1, 0, 2, 3], np.uint32)
        for number, name in enumerate(["angles", "bounces", "coefficients"], 1):
            channel = file.create_group(f"channel_{number}")
            channel.attrs.update(Name=np.bytes_(name), NumSnap=6, tx_position=MAST)
            channel.attrs.update(CenterFrequency=np.float32(CARRIER), rx_position=[NAN] * 3)
            channel["rx_position"] = WALK
            for i in range(6):
                arrays = {"path_length": LENGTHS[i], "path_gain": (GAINS[i] / JONES[:, 0]) ** 2}
                arrays["path_polarization"] = JONES
                if name == "angles":
                    arrays["path_angles"] = [*angles(LEAVING[i]), *angles(ARRIVING[i])]
                elif name == "bounces":
                    arrays |= dict.fromkeys(("path_fbs_pos", "path_lbs_pos"), (MAST, BOUNCES[i]))
                else:
                    arrays = {"coeff_re": GAINS[i, :, None, None] * [1, 0]}
                    arrays["coeff_im"] = GAINS[i, :, None, None] * [0, 2]
                    arrays["delay"] = LENGTHS[i, :, None, None] / C * [1, 1]
                snapshot = channel.create_group(f"Snap_{i}")
                snapshot.attrs["NumPath"] = 2
                snapshot.update({key: np.float32(value) for key, value in arrays.items()})


def test_hdf5_is_imported_as_a_site_or_as_impulse_responses(cli, tmp_path):
    write_hdf5(file := tmp_path / "a.h5")
    check_walk(gbsm.import_quadriga(file), 0.1)
    check_walk(gbsm.import_quadriga(file, rx="bounces", interval=2), 2)
    assert "1x2 channel" in cli("import-site", file, "--rx", 2, "-o", tmp_path / "a.npz")[1]
    scenario = gbsm.load_scenario(tmp_path / "a.npz", gain="path-loss")
    played = analysis.trace(scenario, np.arange(6) / 10)
    assert error_db(played.gains[:, :, 0], GAINS[:, None] * [[1], [2j]]) < -100
    file.write_bytes(file.read_bytes()[:5000])
    assert "cut short" in cli("import-site", file, "-o", tmp_path / "a.npz")[2]


def test_a_site_with_its_tracers_own_path_ids_is_still_a_site(tmp_path):
    np.savez(tmp_path / "a.npz", **ARRAYS, ids=[[0, -1], [0, 1]])
    assert gbsm.load_scenario(tmp_path / "a.npz").environment.kind == "recorded"


def test_octaves_text_format_is_refused_with_its_cure(tmp_path):
    (tmp_path / "a.mat").write_text("# Created by Octave 8.4.0\n# name: taps\n# type: matrix\n")
    with pytest.raises(FileError, match="save -v7"):
        gbsm.read_site(tmp_path / "a.mat")


def test_nist_qd_settings_may_be_saved_as_unicode_text(tmp_path):
    output = write_qd(tmp_path)
    for file in (tmp_path / "Input").iterdir():
        file.write_text(file.read_text().lstrip("\ufeff"), "utf-16")
    check_walk(gbsm.import_qd(output), 0.5)


def test_nist_qd_settings_that_cannot_be_read_do_not_give_its_defaults(tmp_path):
    output = write_qd(tmp_path)
    (tmp_path / "Input/paraCfgCurrent.txt").write_text("Value\tName\n28e9\tcarrierFrequency\n")
    with pytest.raises(FileError, match="give the carrier frequency"):
        gbsm.import_qd(output)
    output.write_text("")
    with pytest.raises(FileError, match="the file is empty"):
        gbsm.import_qd(output)
