"""What must always hold: the channel is physical, smooth, lasting and reproducible."""

import subprocess
import sys

import numpy as np
import pytest

import gbsm
from gbsm.analysis import trace
from support import (
    WAVELENGTH,
    C,
    clusters_in,
    direction_of,
    error_db,
    everything,
    frequency,
    noise,
    scenario,
    tone,
    urban,
)

BUSY = scenario(
    "imt-a/umi-los",
    {"velocity": [5, 0, 0]},
    {"position": [40, -20, 1.5], "velocity": [0, 30, 0]},
    evolution={"moving_share": 0.5, "max_speed": 4},
    scattering={"single_bounce_share": 0.3},
    delay="absolute",
)


class TestPhysical:
    def test_no_ray_has_more_doppler_than_the_speeds_allow(self):
        direction, fastest = direction_of(gbsm.Channel(BUSY, 1e6)), 0
        for time in np.arange(0, 3, 0.05):
            for bundle in direction.bundles(np.array([time, time + 1e-4])):
                fastest = max(fastest, np.abs(np.diff(bundle.cycles, axis=0)).max() / 1e-4)
        assert 30 / WAVELENGTH < fastest <= (5 + 30 + 2 * 4) / WAVELENGTH

    def test_doppler_follows_the_geometry_past_a_scatterer(self):
        """The papers' phase, 2 pi v(t) t, gives 1394 Hz here."""
        description = scenario(
            "empty", rx={"velocity": [30, 0, 0]}, scatterers=[{"position": [290, 20, 0]}]
        )
        measured = frequency(tone(gbsm.Channel(description, 20e3), 6), 20e3)[100:]
        ahead = 90 - 30 * (np.arange(100, 100 + len(measured)) + 0.5) / 20e3
        assert measured == pytest.approx(30 / WAVELENGTH * ahead / np.hypot(ahead, 20), abs=0.5)

    def test_delay_drifts_as_path_length_does(self):
        description = BUSY | {"scattering": {"rays": "vmf", "ray_count": 1, "concentration": 1e9}}
        traced = trace(description, 1 + np.arange(500) * 2e-4)
        lasting = (traced.ids == traced.ids[0]).all(axis=0) & (traced.ids[0] >= 0)
        cycles = np.unwrap(np.angle(traced.gains[:, 0, 0, lasting]), axis=0) / (2 * np.pi)
        drift = C * (traced.delays[:, lasting] - traced.delays[0, lasting])
        assert lasting.sum() >= 4 and np.abs(drift).max() > 1
        assert drift == pytest.approx(-WAVELENGTH * (cycles - cycles[0]), abs=2e-3)

    @pytest.mark.parametrize("description", [BUSY, everything()], ids=["busy", "every option"])
    def test_no_path_arrives_before_the_direct_one(self, description):
        traced = trace(description, np.arange(0, 4, 0.02))
        excess = (
            C * traced.delays
            - np.linalg.norm(traced.rx_positions - traced.tx_positions, axis=1)[:, None]
        )
        assert excess[traced.ids >= 0].min() > -1e-9
        assert (excess[traced.ids > 0] > 0).mean() > 0.95

    @pytest.mark.parametrize(
        "keys",
        [
            {"environment": "empty", "scatterers": [{"position": [-3, 0, 0]}]},
            {"gain": "path-loss"},
            {"environment": "imt-a/umi-los", "gain": "path-loss"},
            {
                "environment": "3gpp/rma-nlos",
                "gain": "path-loss",
                "scattering": {"single_bounce_share": 1},
            },
        ],
    )
    def test_passing_through_a_scatterer_or_the_transmitter_is_finite(self, keys):
        rx = {
            "position": [-6, 0, 0],
            "velocity": [30, 0, 0],
            "array": {"elements": 3, "polarization": "v"},
        }
        y = tone(gbsm.Channel(scenario(rx=rx) | keys, 20e3), 0.4)
        assert np.isfinite(y).all() and 0 < np.abs(y).max() < 30

    def test_doppler_stays_bounded_while_passing_through_a_scatterer(self):
        description = scenario(
            "empty", rx={"velocity": [30, 0, 0]}, scatterers=[{"position": [203.01, 0, 0]}]
        )
        y = tone(gbsm.Channel(description, 1e5), 0.2)[100:]
        assert np.abs(frequency(y, 1e5)).max() < 1.01 * 30 / WAVELENGTH
        assert np.abs(y) == pytest.approx(1, abs=2e-3)


class TestSmooth:
    @pytest.mark.parametrize(
        "keys",
        [
            {},
            {"evolution": {"birth_rate": 0.3, "death_rate": 0.2}},
            {
                "environment": "imt-a/rma-los",
                "visibility": {"direct": {"time": {"visible": 5, "hidden": 5}}},
            },
        ],
        ids=["births and deaths", "a set that empties", "changes of visibility"],
    )
    def test_no_step_is_larger_than_doppler_explains(self, keys):
        y = tone(gbsm.Channel(urban(30, environment="imt-a/umi-nlos") | keys, 1e6, 1), 2)[100:]
        # Bernstein's inequality for a band-limited signal.
        assert np.abs(np.diff(y)).max() < 1.1 * 2 * np.pi * 30 / WAVELENGTH / 1e6 * np.abs(y).max()

    def test_a_cluster_enters_and_leaves_with_no_power(self):
        traced = trace(urban(30), np.arange(0, 3, 0.002))
        changes = traced.ids[1:] != traced.ids[:-1]
        assert changes.sum() > 50
        assert max(traced.powers[1:][changes].max(), traced.powers[:-1][changes].max()) < 1e-4


class TestLasting:
    def test_count_power_and_places_hold_after_an_hour(self):
        papers = urban(30, evolution={"birth_rate": 0.8})
        channel, counts, powers, distances = gbsm.Channel(papers, 1e6), [], [], []
        channel.advance(3600)
        for _ in range(60):
            channel.advance(4)
            paths = channel.paths()
            counts.append(len(paths.ids))
            powers.append(np.sum(np.abs(paths.gains) ** 2))
            here = [200, 30 * channel.time, 1.5]
            distances += [
                np.linalg.norm(c.last_bounce.points[:, 0] - here) for c in clusters_in(channel)
            ]
        assert np.mean(counts) == pytest.approx(20, abs=4 * np.sqrt(20 / 60))
        assert np.var(counts) == pytest.approx(20, rel=0.6)
        assert np.mean(powers) == pytest.approx(1, abs=0.15)
        assert 80 < np.median(distances) < 130 and max(distances) < 600

    def test_clusters_survive_as_the_death_rate_says(self):
        evolution = {"birth_rate": 10, "death_rate": 0.05, "moving_share": 0.5, "max_speed": 20}
        channel = gbsm.Channel(urban(10, evolution=evolution), 1e6)
        before = set(channel.paths().ids)
        channel.advance(1)
        after = set(channel.paths().ids)
        assert len(before) == 200
        assert len(before & after) / 200 == pytest.approx(np.exp(-0.05 * (10 + 0.5 * 20)), abs=0.11)
        assert len(after - before) == pytest.approx(200 * (1 - np.exp(-1)), rel=0.3)

    def test_nothing_changes_while_nothing_moves(self):
        channel = gbsm.Channel(urban(0), 1e6)
        before = channel.paths()
        channel.advance(1000)
        assert np.array_equal(channel.paths().gains, before.gains)

    @pytest.mark.parametrize("engine", ["native", "numpy"])
    def test_an_empty_set_gives_silence(self, engine):
        channel = gbsm.Channel(urban(30, 2, 3, evolution={"birth_rate": 0}), 1e6, engine=engine)
        assert not channel.process(noise(2, 1000)).any()
        assert channel.paths().gains.shape == (3, 2, 0)

    def test_time_and_phase_are_exact_after_ten_days(self):
        channel = gbsm.Channel(scenario(rx={"velocity": [25.0001, 0, 0]}), 30.72e6)
        channel.advance(864_000)
        y = channel.process(np.ones(3072))
        assert channel.time == 864_000.0001
        # 25.0001 m/s for ten days is a whole number of wavelengths.
        expected = np.exp(-2j * np.pi * 25.0001 / WAVELENGTH * np.arange(3072) / 30.72e6)
        assert error_db(y[20:], expected[20:]) < -58


class TestReproducible:
    def test_the_seed_fixes_the_channel_in_any_process(self):
        code = (
            "import gbsm; c = gbsm.Channel('vehicles-meeting', 1e6, 5); c.advance(2); "
            "print(repr(complex(c.paths().gains.sum())))"
        )
        channels = [gbsm.Channel("vehicles-meeting", 1e6, seed) for seed in (5, 6)]
        for channel in channels:
            channel.advance(2)
        elsewhere = complex(subprocess.check_output([sys.executable, "-c", code], text=True))
        assert channels[0].paths().gains.sum() == elsewhere != channels[1].paths().gains.sum()

    def test_the_global_random_state_is_left_alone(self):
        before = np.random.get_state()[1:3]  # noqa: NPY002
        tone(gbsm.Channel(everything(noise={"snr_db": 3}), 1e4), 0.2)
        after = np.random.get_state()[1:3]  # noqa: NPY002
        assert np.array_equal(before[0], after[0]) and before[1] == after[1]

    def test_the_sample_rate_does_not_change_the_channel(self):
        slow, fast = (tone(gbsm.Channel(urban(30), rate, 2), 0.5) for rate in (50e3, 3e6))
        assert error_db(fast[::60][20:], slow[20:]) < -55

    @pytest.mark.parametrize(
        "description", [urban(60), everything()], ids=["urban", "every option"]
    )
    def test_the_way_there_does_not_matter(self, description):
        leaping, stepping, streaming = (gbsm.Channel(description, 1e4, 3) for _ in range(3))
        leaping.advance(1.2)
        for _ in range(24):
            stepping.advance(0.05)
            stepping.paths()
        tone(streaming, 1.2)
        expected = leaping.paths()
        for channel in (stepping, streaming):
            assert np.array_equal(channel.paths().ids, expected.ids)
            assert error_db(channel.paths().gains, expected.gains) < -120

    def test_looking_does_not_change_the_stream(self):
        watched, alone = (
            gbsm.Channel(urban(60, environment="imt-a/umi-los"), 1e5) for _ in range(2)
        )
        watched.watch(lambda frame: None, 70)
        for gap in (0, 0.013, 0.53):
            for channel in (watched, alone):
                channel.advance(gap)
            watched.paths()
            watched.command({"cmd": "get_state"})
            assert error_db(tone(watched, 0.2), tone(alone, 0.2)) < -110
