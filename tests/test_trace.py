"""`gbsm trace`, `install-tracer` and `doctor`, with a stand-in for Sionna RT."""

import json
import subprocess
import venv
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import yaml

import gbsm
from gbsm import analysis
from gbsm.cli import diagnosis
from gbsm.tracer import SionnaTracer, environment, trace_route
from gbsm.tracer.sites import route_places
from support import ROOT, WAVELENGTH, C, error_db

MAST = np.array([0, 0, 10.0])
DRIVE = {
    "carrier_frequency": C / WAVELENGTH,
    "tx": {"position": MAST.tolist()},
    "rx": {"position": [25, 0, 1.5], "velocity": [10, 0, 0]},
}
LAST_ECHO = 40.6  # the x at which the reflection in the stand-in's wall ends, along y = 0


@pytest.fixture(scope="module")
def stand_in(tmp_path_factory):
    """The Python of an environment that has the stand-in, and NumPy."""
    folder = tmp_path_factory.mktemp("tracer")
    venv.create(folder, symlinks=True)
    packages = next(folder.glob("lib/*/site-packages"))
    paths = ROOT / "tests/support/stand_in", Path(np.__file__).parents[1]
    (packages / "stand_in.pth").write_text("\n".join(map(str, paths)))
    return folder / "bin/python"


@pytest.fixture(autouse=True)
def with_the_stand_in(stand_in, tmp_path, monkeypatch):
    monkeypatch.setenv("GBSM_SIONNA_PYTHON", str(stand_in))
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    monkeypatch.setenv("STAND_IN_LOG", str(tmp_path / "solves"))
    monkeypatch.setattr(diagnosis, "examine", lambda: [diagnosis.examine_tracer()])
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def trace(cli):
    def run(scenario, *flags, scene="munich"):
        Path("s.yaml").write_text(json.dumps(scenario))
        return cli("trace", "s.yaml", "--scene", scene, "-o", "site.npz", *flags)

    return run


def solves():
    return Path("solves").read_text().splitlines()


def test_a_traced_route_has_the_paths_that_are_worked_out_by_hand(trace):
    status, out, _ = trace(DRIVE, "--duration", 1, "--refine", 0, "--depth", 2, "--diffraction")
    site = gbsm.read_site("site.npz")
    assert status == 0 and "11 records over 1 s, with up to 3 paths" in out
    assert site.rx_positions[:, 0] == pytest.approx(np.arange(25, 36))
    assert site.times == pytest.approx(np.arange(11) / 10)
    lengths = np.linalg.norm([[25, 0, 8.5], [25, 0, 11.5], [25, 24, 8.5]], axis=1)
    assert site.delays[0] * C == pytest.approx(lengths, rel=1e-6)
    assert site.gains[0, 0] * 4 * np.pi * lengths[0] / WAVELENGTH == pytest.approx(
        np.diag([1, -1]), abs=1e-6
    )
    down, sideways = np.degrees([np.arcsin([8.5, 11.5, 8.5] / lengths), np.arctan2([0, 0, 24], 25)])
    assert site.departure_elevations[0] == pytest.approx(-down, abs=1e-4)
    assert site.arrival_elevations[0] == pytest.approx(down * [1, -1, 1], abs=1e-4)
    assert site.departure_azimuths[0] == pytest.approx(sideways, abs=1e-4)
    assert site.arrival_azimuths[0] == pytest.approx(180 - sideways, abs=1e-4)
    # From H to V by the wall, which turns a fifth of the field along y into one along z.
    from_h = site.gains[0, 2, 0, 1] * 4 * np.pi * lengths[2] / WAVELENGTH
    assert from_h == pytest.approx(-0.2 * 25 / lengths[2], abs=1e-6)
    assert "OpenStreetMap" in site.credit
    assert solves() == ["8 2 True"] * 2


def test_it_traces_more_finely_only_where_a_path_ends(trace):
    assert trace(DRIVE, "--duration", 3)[0] == 0
    site = gbsm.read_site("site.npz")
    x, has_echo = site.rx_positions[:, 0], np.isfinite(site.delays[:, 2])
    assert len(x) == 31 + 4 and np.all(np.diff(site.times) > 0)
    assert x[has_echo].max() < LAST_ECHO < x[~has_echo].min() < x[has_echo].max() + 1.001 / 16


def test_the_printed_keys_play_the_file_between_its_records(trace):
    """The scenario may already name the file that is to be made."""
    keys = {"environment": {"name": "recorded", "file": "site.npz"}, "gain": "path-loss"}
    _, out, _ = trace(DRIVE | keys, "--duration", 1, scene="simple-reflector")
    assert yaml.safe_load(out.partition("needs:")[2]) == {"environment": keys["environment"]}
    times = np.linspace(0, 1, 37)
    x = 25 + 10 * times
    lengths = np.hypot(x[:, None], [8.5, 11.5])  # a vertical field has its image upright in metal
    expected = WAVELENGTH / (4 * np.pi * lengths) * np.exp(-2j * np.pi * lengths / WAVELENGTH)
    played = analysis.trace("s.yaml", times).frequency_response([0])
    assert error_db(played.ravel(), expected.sum(axis=1)) < -55


def test_a_moving_transmitter_is_traced_from_the_end_that_stands(trace):
    trace(DRIVE, "--duration", 1)
    forwards, batches = gbsm.read_site("site.npz"), len(solves())
    trace(DRIVE | {"tx": DRIVE["rx"], "rx": DRIVE["tx"]}, "--duration", 1)
    backwards = gbsm.read_site("site.npz")
    assert len(solves()) == 2 * batches
    assert np.array_equal(backwards.tx_positions, forwards.rx_positions)
    assert np.array_equal(backwards.departure_azimuths, forwards.arrival_azimuths)
    # With both ends moving, each place is solved as it stands.
    trace(DRIVE | {"tx": DRIVE["rx"], "rx": DRIVE["tx"] | {"velocity": [0, 1, 0]}}, "--duration", 1)
    assert error_db(backwards.gains[0], gbsm.read_site("site.npz").gains[0]) < -100


def test_the_file_keeps_a_routes_stop():
    stops = [(0, 25), (1, 30), (4, 30), (5, 35)]
    route = {"waypoints": [{"time": time, "position": [x, 0, 1.5]} for time, x in stops]}
    with SionnaTracer("munich", C / WAVELENGTH) as tracer:
        site = trace_route(DRIVE | {"rx": route}, tracer)
    times = np.linspace(0, 5, 201)
    expected = analysis.trace(DRIVE | {"rx": route, "environment": "free-space"}, times)
    followed = np.interp(times, site.times, site.rx_positions[:, 0])
    assert followed == pytest.approx(expected.rx_positions[:, 0], abs=0.07)
    assert site.times[-1] == 5 and len(site.times) < 25


def test_an_area_is_a_grid_with_more_places_along_a_shadows_edge(trace):
    assert trace(DRIVE, "--x", 36, 44, "--y", -1, 1, "--spacing", "2 m")[0] == 0
    site = gbsm.read_site("site.npz")
    places = {(x, y) for x, y, _ in site.rx_positions.tolist()}
    grid = {(x, y) for x in range(36, 45, 2) for y in (-1, 1)}
    assert not site.is_route and np.all(site.rx_positions[:, 2] == 1.5)
    # The echo ends at x = 42.3 along y = -1, and at x = 38.9 along y = 1.
    assert places == grid | {(43, -1), (39, 1), (40, 0), (42, 0)}


def test_each_link_of_a_network_gets_a_file(trace):
    nodes = {
        "north": {"role": "base", "position": [0, 5, 10]},
        "south": {"role": "base", "position": [0, -5, 10]},
        "car": DRIVE["rx"],
    }
    network = {"carrier_frequency": C / WAVELENGTH, "environment": "3gpp/umi", "nodes": nodes}
    _, out, _ = trace(network, "--duration", 0.5)
    network |= yaml.safe_load(out.partition("needs:")[2]) | {"delay": "absolute"}
    paths = gbsm.Network(network, 1e6).paths("car", "south")
    assert paths.delays.min() * C == pytest.approx(np.linalg.norm([25, 5, 8.5]), abs=1e-3)
    # The links now name their files, and can be traced again without them.
    for file in ("site-north-car.npz", "site-south-car.npz"):
        Path(file).unlink()
    assert trace(network, "--duration", 0.5, "--link", "car", "south")[0] == 0
    assert gbsm.read_site("site.npz").tx_positions[0].tolist() == [0, -5, 10]


def test_places_with_no_path_or_outside_the_scene_get_a_warning(trace):
    sinking = {"position": [95, 0, 1.5], "velocity": [10, 0, -2]}
    status, _, err = trace(DRIVE | {"rx": sinking}, "--duration", 1)
    assert status == 0 and "places have no path" in err and "x from -100 to 100 m" in err


@pytest.mark.parametrize(
    ("changes", "flags", "scene", "message"),
    [
        ({}, [], "paris", "no such scene, but these: munich, simple_reflector"),
        ({}, [], "missing.xml", "there is no such file"),
        ({}, [], "s.yaml", "No document element"),
        ({"tx": {}}, [], "munich", "tx: tracing needs a position"),
        ({"tx": {"position": [0, 0, -5]}}, ["--duration", 1], "munich", "no path was found"),
        ({}, ["--x", 0, 1], "munich", "both --x and --y"),
        ({}, ["--x", 0, 1e4, "--y", 0, 1e4], "munich", "wider spacing"),
        ({}, ["--duration", 1e8], "munich", "wider spacing"),
        ({}, ["--link", "a", "b"], "munich", "needs a network"),
        ({}, ["-o", "site.mat"], "munich", "named .npz"),
    ],
)
def test_bad_input_is_one_line_and_leaves_the_old_file(trace, changes, flags, scene, message):
    Path("site.npz").write_text("old")
    status, _, err = trace(DRIVE | changes, *flags, scene=scene)
    assert status == 2 and message in err and err.count("\n") == 1
    assert Path("site.npz").read_text() == "old"


@pytest.mark.parametrize(
    ("variable", "value", "cure"),
    [
        ("STAND_IN_FAULT", "no-llvm", "apt install libllvm19"),
        ("STAND_IN_FAULT", "llvm-15", "apt install libllvm19"),
        ("STAND_IN_FAULT", "old", "1.1.0, is too old"),
        ("GBSM_SIONNA_PYTHON", "/no/python", "does not run"),
        ("GBSM_SIONNA_PYTHON", "/bin/false", "ended with status 1"),
    ],
)
def test_doctor_and_trace_name_the_tracers_faults(cli, trace, monkeypatch, variable, value, cure):
    monkeypatch.setenv(variable, value)
    status, out, _ = cli("doctor")
    assert status == 1 and cure in out
    assert cure in trace(DRIVE)[2]


def test_the_tracer_is_optional_and_is_installed_in_an_environment_of_its_own(
    cli, trace, stand_in, tmp_path, monkeypatch
):
    monkeypatch.delenv("GBSM_SIONNA_PYTHON")
    assert cli("doctor")[0] == 0 and "gbsm install-tracer" in trace(DRIVE)[2]
    folder, pip = tmp_path / "data/gbsm/sionna-rt", SimpleNamespace(returncode=1)

    def run(command, check):
        """The environment is real, and only pip's download is not."""
        if "pip" not in command:
            return subprocess.run([*command, "--without-pip"], check=check)
        assert command[0] == str(folder / "bin/python") and command[-1].startswith("sionna-rt")
        (link,) = stand_in.parents[1].glob("lib/*/*/stand_in.pth")
        (folder / link.relative_to(stand_in.parents[1])).write_text(link.read_text())
        return pip

    monkeypatch.setattr(environment, "subprocess", SimpleNamespace(run=run))
    assert "pip could not install" in cli("install-tracer")[2] and not folder.exists()
    pip.returncode = 0
    assert cli("install-tracer")[0] == 0
    assert f"Sionna RT 2.2.0 traces, in {folder}" in cli("doctor")[1]
    assert cli("install-tracer", "--remove")[0] == 0 and not folder.exists()


def test_a_mast_that_is_given_as_one_waypoint_does_not_end_the_route():
    places = route_places(DRIVE | {"tx": {"waypoints": [{"position": [0, 0, 10]}]}}, None, 1.0)
    assert places.ends(places.first()[0])[-1, 1] == pytest.approx([125, 0, 1.5])
