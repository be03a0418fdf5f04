"""Data sets of many drops."""

import json

import numpy as np
import pytest
from scipy import io, stats

import gbsm
from gbsm import analysis
from gbsm.analysis import Drops
from support import WAVELENGTH, C, error_db, scenario, urban

CELL = {"min_distance": 35, "max_distance": 250}


def drawn(drops, description=None):
    loaded = gbsm.load_scenario(description or urban())
    return [drops.draw(loaded, index)[0] for index in range(drops.count)]


def is_uniform(values, low, high):
    within = low <= np.min(values) and np.max(values) <= high
    return within and stats.kstest(values, "uniform", (low, high - low)).pvalue > 1e-3


def test_places_and_headings_are_uniform_in_a_box():
    ends = [each.rx for each in drawn(Drops(500, (-50, "0.3 km"), (10, 20), (1, 9)))]
    x, y, z = np.array([end.position for end in ends]).T
    assert is_uniform(x, -50, 300) and is_uniform(y, 10, 20) and is_uniform(z, 1, 9)
    velocities = np.array([end.velocity for end in ends])
    assert np.linalg.norm(velocities, axis=1) == pytest.approx(30)
    assert is_uniform(np.arctan2(velocities[:, 1], velocities[:, 0]), -np.pi, np.pi)


@pytest.mark.parametrize(
    ("box", "angles"),
    [
        ({}, (-180, 180)),
        ({"x": (200, 999)}, (-90, 90)),
        ({"x": (200, 450), "y": (0, 250)}, (0, 90)),
    ],
)
def test_places_are_uniform_over_the_ground_of_a_ring_about_the_other_end(box, angles):
    ends = drawn(Drops(500, **box, **CELL, node="tx"))
    assert {each.rx for each in ends} == {gbsm.load_scenario(urban()).rx}
    x, y, z = (np.array([each.tx.position for each in ends]) - [200, 0, 0]).T
    assert is_uniform(x**2 + y**2, 35**2, 250**2) and set(z) == {25}
    assert is_uniform(np.degrees(np.arctan2(y, x)), *angles)


def test_what_nothing_bounds_stays():
    (road,) = drawn(Drops(1, y=(5, 5), keep_heading=True))
    assert (road.rx.position, road.rx.velocity) == ((200, 5, 1.5), (0, 30, 0))
    assert drawn(Drops(1)) == [gbsm.load_scenario(urban())]
    (circle,) = drawn(Drops(1, min_distance=70, max_distance=70))
    assert np.hypot(*circle.rx.position[:2]) == pytest.approx(70)


@pytest.mark.parametrize(
    "motion",
    [
        {},
        {"trajectory": {"azimuth": 40, "azimuth_rate": 20}},
        {"velocity": [3, 4, 1]},
        {"velocity": [3, 4, 0], "orientation": {"azimuth": 350, "elevation": 10}},
        {"waypoints": [{"position": [210, 5, 0], "time": 3}], "orientation": {"roll": 5}},
        {"trajectory": {"speed": 9, "azimuth": 300, "azimuth_rate": 20}},
        {
            "waypoints": [
                {"position": [210, 5, 0], "time": 1},
                {"position": [210, 30, 2], "time": 3},
            ]
        },
    ],
    ids=["still", "no speed", "velocity", "orientation", "facing", "trajectory", "waypoints"],
)
def test_a_terminal_is_shifted_and_turned_as_a_whole(motion):
    description, times = scenario(rx=motion), [0, 0.5, 2]
    before = analysis.dataset(description, times, drops=1)
    after = analysis.dataset(description, times, drops=Drops(3, x=(-90, -10), z=(5, 6)), jobs=1)
    change = after["rx_orientations"] - before["rx_orientations"]
    turns = np.exp(1j * np.radians(change[..., 0]))
    assert np.allclose(turns, turns[:, :1]) and len(set(turns[:, 0].round(3))) == 3
    assert np.allclose(change[..., 1:], 0)
    old, new = (each["rx_positions"] - each["rx_positions"][:, :1] for each in (before, after))
    assert np.allclose(new @ [1, 1j, 0], old @ [1, 1j, 0] * turns)
    assert np.allclose(new[..., 2], old[..., 2])


def test_a_cdl_with_a_given_doppler_shift_moves_along_its_drawn_heading():
    description = scenario({"name": "cdl-d", "max_doppler": 100})
    data = analysis.dataset(description, [0, 1e-3], drops=Drops(4, **CELL), jobs=1)
    direct = data["gains"][:, :, 0, 0, 0]
    shifts = np.angle(direct[:, 1] / direct[:, 0]) / (2 * np.pi * 1e-3)
    # The direct path of CDL-D arrives from an azimuth of 180 degrees and a zenith angle of 81.5.
    headings = np.radians(data["rx_orientations"][:, 0, 0])
    assert shifts == pytest.approx(-100 * np.sin(np.radians(81.5)) * np.cos(headings), abs=0.01)


def test_free_space_drops_obey_friis_at_their_stored_places(cli, tmp_path):
    source, path = tmp_path / "s.yaml", tmp_path / "a.mat"
    source.write_text(json.dumps(scenario(gain="path-loss", delay="absolute")))
    flags = "--drops 6 --x -300 -100 --y -0.05km 50 --bandwidth 2e6 --points 4 --jobs 1"
    assert cli("export", source, "-o", path, *flags.split()) == (0, "", "")
    data = io.loadmat(path)
    assert data["response"].shape == (6, 1, 1, 1, 4) and (data["rx_positions"][..., 0] < -100).all()
    distance = np.linalg.norm(data["rx_positions"] - data["tx_positions"], axis=-1)
    cycles = distance * (1 / WAVELENGTH + data["frequencies"] / C)
    friis = WAVELENGTH / (4 * np.pi * distance) * np.exp(-2j * np.pi * cycles)
    assert error_db(data["response"][:, 0, 0, 0], friis) < -60


def test_each_drop_is_a_channel_of_its_own_even_when_cut_into_tasks(monkeypatch, tmp_path):
    monkeypatch.setattr("gbsm.analysis.datasets._TASK_INSTANTS", 3)
    log = tmp_path / "log.jsonl"
    log.write_text(
        '{"format":"gbsm-commands","version":1}\n{"at":0.5,"cmd":"set_gain","gain_db":-6}'
    )
    drops, times = Drops(2, **CELL), np.arange(8) / 4
    data = analysis.dataset(urban(30, 2, 1), times, 5, log, drops=drops, jobs=1)
    for index in range(2):
        placed, seed = drops.draw(urban(30, 2, 1), index, 5)
        assert seed == data["seeds"][index]
        channel, ids = gbsm.Channel(placed, 1e4, seed, replay=log), data["ids"][index]
        for instant, time in enumerate(times):
            channel.advance(time - channel.time)
            turns = np.exp(-2j * np.pi * 3e6 * data["delays"][index, instant])
            expected = channel.paths().frequency_response([3e6])[..., 0]
            assert error_db(data["gains"][index, instant] @ turns, expected) < -100
        assert all((ids == path).any(axis=0).sum() == 1 for path in np.unique(ids[ids >= 0]))
    assert data["powers"][:, -1].sum(axis=-1) == pytest.approx(10**-0.6, rel=0.01)


def test_more_drops_keep_the_first_and_another_seed_shares_none():
    def made(count, seed):
        return analysis.dataset(scenario(), 0, seed, drops=Drops(count, **CELL), jobs=1)

    few, many, other = made(3, 0), made(20, 0), made(20, 1)
    for name in ("seeds", "rx_positions"):
        assert np.array_equal(few[name], many[name][:3])
    assert len({*many["seeds"], *other["seeds"]}) == 40
    assert not np.isin(many["rx_positions"][..., 0], other["rx_positions"][..., 0]).any()


def test_one_core_several_and_a_dask_cluster_write_the_same_file(cli, tmp_path):
    from distributed import LocalCluster

    common = "--drops 6 --max-distance 200 --duration 0.003 --sample-rate 1e7"

    def written(*flags):
        flags = *common.split(), *flags
        assert cli("export", "urban-drive", "-o", tmp_path / "a.npz", *flags)[0] == 0
        return (tmp_path / "a.npz").read_bytes()

    alone = written("--jobs", 1)
    assert written("--jobs", 2) == alone
    with LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address="127.0.0.1:0",
    ) as cluster:
        assert written("--scheduler", cluster.scheduler_address) == alone
        assert cluster.scheduler.n_tasks == 6


def test_a_terminal_shows_a_progress_bar(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    shown = cli("export", "urban-drive", "-o", tmp_path / "a.npz", "--drops", 2, "--jobs", 1)[2]
    assert "0%|" in shown


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--x 0 100", "--x needs --drops"),
        ("--taps 64", "--taps needs --sample-rate"),
        ("--drops 2 --rate 100", "--rate needs --duration"),
        ("--drops 2 --points 8", "--points needs --bandwidth"),
        ("--bandwidth 1e6 --sample-rate 1e6", "either --bandwidth or --sample-rate"),
        ("--drops 0", "--drops: expected a whole number from 1"),
        ("--drops 2 --y 5 -5", "--y: give the lower bound first"),
        ("--drops 2 --min-distance 35", "needs a maximum too"),
        ("--drops 2 --min-distance 35 --max-distance 20", "minimum distance is above"),
        ("--drops 2 --x 30 60 --y 40 80 --max-distance 45", "lie 50 to 100 m from"),
        ("--drops 1e6 --bandwidth 1e6", "above the limit of 100,000,000"),
    ],
)
def test_flags_that_make_no_sense_are_one_line(cli, tmp_path, flags, cause):
    status, _, complaint = cli("export", "urban-drive", "-o", tmp_path / "a.npz", *flags.split())
    assert status == 2 and cause in complaint and complaint.count("\n") == 1
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("bounds", [{"max_distance": 300}, {"x": (-300, -20), "y": (-20, 20)}])
def test_drops_keep_to_a_sector(bounds):
    keys = scenario(tx={"position": [0, 0, 25]})
    drops = Drops(300, azimuth=(150, 183), **bounds)
    x, y, _ = np.transpose([drops.draw(keys, index)[0].start("rx") for index in range(300)])
    azimuths = np.degrees(np.arctan2(y, x)) % 360
    assert 150 <= azimuths.min() < 170 and 182 < azimuths.max() <= 183
    assert "x" in bounds or is_uniform(azimuths, 150, 183)
    with pytest.raises(ValueError, match="need a maximum distance"):
        Drops(3, azimuth=(0, 10))


def test_a_response_whose_points_alias_the_delays_is_warned_of(caplog):
    """ETU's last path is at 5 us, and has 3 % of the power."""
    analysis.dataset("ETU70", frequencies=np.arange(16) * 1.9e5, delay="absolute")
    assert not caplog.messages
    data = analysis.dataset("ETU70", frequencies=np.arange(16) * 2.5e5, num_rx=2)
    assert data["response"].shape == (1, 2, 1, 16)
    assert "250 kHz apart cannot resolve delays beyond 4 us" in caplog.text and "3 %" in caplog.text
