"""A traced site's channel, against a room whose paths are known exactly."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import gbsm
from gbsm.analysis import trace
from gbsm.io.site_files import ANGLES
from support import C, accept, error_db, frequency, outside_band_db, room, tone
from support.room import ACCESS_POINT, OFFSETS, WAVELENGTH, Room, playing


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("sites")


@pytest.fixture(scope="module")
def route(folder):
    return room.write(folder / "route.npz", room.walk())


def errors_db(scenario, times, tracer=None):
    """At each time, against the tracer at the places where the terminals then are."""
    traced = trace(scenario, times)
    ends = zip(traced.tx_positions, traced.rx_positions, strict=True)
    truths = [(tracer or Room())(*each).response() for each in ends]
    return np.array(list(map(error_db, traced.frequency_response(OFFSETS)[:, 0, 0], truths)))


def visiting(places):
    """A terminal that is at one of the places at each whole second."""
    return {"waypoints": [{"time": t, "position": list(p)} for t, p in enumerate(places)]}


def test_at_a_record_the_response_is_the_sum_over_its_paths(folder):
    def tracer(tx, rx):
        return room.shadowed(tx, rx) + room.round_an_edge(tx, rx)

    path = room.write(folder / "both.npz", room.walk(), tracer=tracer)
    assert errors_db(playing(path), np.arange(19) / 2, tracer).max() < -110


def test_between_records_a_metre_apart(route):
    errors = errors_db(playing(route), np.linspace(0.01, 8.99, 100))
    assert np.median(errors) < -70 and errors.max() < -50


def test_when_both_ends_move(folder):
    tx = ACCESS_POINT + np.outer(np.arange(19), [0.8, -0.1, 0])
    path = room.write(folder / "convoy.npz", room.walk(), tx)
    errors = errors_db(playing(path), np.linspace(0.01, 8.99, 60))
    assert np.median(errors) < -45 and errors.max() < -35
    beside = playing(path, rx={"position": [4, 6, 1.5], "velocity": [2, 0.1, 0]})
    assert np.median(errors_db(beside, np.linspace(0.3, 8.7, 60))) < -20


def test_a_diffracted_path_has_the_cubic_length(folder):
    from scipy.interpolate import CubicHermiteSpline

    places = room.walk()
    path = room.write(folder / "edge.npz", places, tracer=room.round_an_edge)
    traced = trace(playing(path), np.linspace(0, 8.9, 90))
    records = [room.round_an_edge(ACCESS_POINT, place) for place in places]
    slopes = [-each.arrivals[0] @ [1, 0.05, 0] for each in records]
    cubic = CubicHermiteSpline(places[:, 0], [each.lengths[0] for each in records], slopes)
    assert len(np.unique(traced.ids)) == 1
    assert C * traced.delays[:, 0] == pytest.approx(cubic(traced.rx_positions[:, 0]), abs=2e-4)
    assert np.median(errors_db(playing(path), traced.times, room.round_an_edge)) < -50


@pytest.mark.parametrize("layout", ["grid", "shuffled", "scattered"])
def test_over_an_area(folder, layout):
    def tracer(tx, rx):
        return Room(1)(tx, rx) + room.round_an_edge(tx, rx, (12, 11))

    rng, places = np.random.default_rng(1), room.floor()
    if layout != "grid":
        places = rng.permutation(places)
    if layout == "scattered":
        places[:, :2] += rng.uniform(-0.4, 0.4, (len(places), 2))
    path = room.write(folder / f"{layout}.npz", places, times=0, tracer=tracer)
    visited = rng.uniform([8.5, 2.5, 1.5], [15.5, 6.5, 1.5], (60, 3))
    errors = errors_db(playing(path, rx=visiting(visited)), np.arange(60), tracer)
    assert np.median(errors) < -45 and np.percentile(errors, 90) < -28
    assert errors_db(playing(path, rx=visiting(places)), np.arange(54), tracer).max() < -70


def test_mirror_images_hold_beside_the_route(route, caplog):
    beside = room.walk(0.7) + np.array([0, -0.8, 0.2])
    assert errors_db(playing(route, rx=visiting(beside)), np.arange(20)).max() < -35
    assert not caplog.messages


def test_paths_that_cross_in_an_area_stay_apart(folder):
    """Round the middle of this area, each of two paths turns into the other."""

    def tracer(tx, rx):
        half = np.arctan2(rx[1] - 4.5, rx[0] - 12.5) / 2
        halves = half + np.array([0, np.pi])
        departures = np.column_stack([np.ones(2), 0.2 * np.cos(halves), 0.2 * np.sin(halves)])
        departures /= np.linalg.norm(departures, axis=1, keepdims=True)
        legs = np.tile([60, 30, 1.5] - rx, (2, 1))
        lengths = np.linalg.norm(legs, axis=1)
        arrivals = legs / lengths[:, None]
        dyads = 1e-4 * np.einsum("pi,pj->pij", room.axes(arrivals)[0], room.axes(departures)[0])
        return room.TruePaths(lengths, departures, arrivals, dyads)

    path = room.write(folder / "tangle.npz", room.floor(), times=0, tracer=tracer)
    assert errors_db(playing(path, rx=visiting(room.floor())), np.arange(54), tracer).max() < -100


def test_a_path_keeps_its_id_and_has_its_doppler_shift_and_angles(route):
    traced = trace(playing(route), np.linspace(0.2, 8.7, 30))
    assert traced.ids.shape == (30, 25) and (traced.ids == traced.ids[0]).all()
    truth = Room()(ACCESS_POINT, traced.rx_positions[7])
    order, own = np.argsort(truth.lengths), np.argsort(traced.delays[7])
    assert traced.ids[7, own[0]] == 0
    shifts = truth.arrivals @ [2, 0.1, 0] / WAVELENGTH
    assert traced.dopplers[7, own] == pytest.approx(shifts[order], abs=0.01)
    angles = np.degrees([*room.angles(truth.departures), *room.angles(truth.arrivals)])
    for name, expected in zip(ANGLES, angles, strict=True):
        assert getattr(traced, name)[7, own] == pytest.approx(expected[order], abs=0.2)


def dipole(wire, units):
    """The field of a half-wave dipole of 2.15 dBi."""
    cosine = units @ wire
    size = 10 ** (2.15 / 20) * np.cos(np.pi / 2 * cosine) / (1 - cosine**2)
    return size[:, None] * (wire - cosine[:, None] * units)


@pytest.mark.parametrize("swapped", [False, True])
def test_arrays_of_slanted_dipoles_in_a_tilted_room(folder, swapped):
    """The tilt mixes V and H. The truth traces each pair of elements on its own."""
    turn = Rotation.from_euler("xyz", [25, -15, 40], degrees=True).as_matrix()
    tracer, tx, rx = Room(2, turn), turn @ ACCESS_POINT, turn @ [15.4, 5.77, 1.5]
    path = room.write(folder / "tilted.npz", room.walk() @ turn.T, tx, tracer=tracer)
    dipoles = {"element": "dipole", "polarization": "slant"}
    ends = [
        {"position": list(tx), "array": dipoles},
        {"position": list(rx), "array": dipoles | {"elements": 3}},
    ]
    first, second = ends[::-1] if swapped else ends
    scenario = playing(path, {"swap_ends": swapped}, tx=first, rx=second)
    paths = gbsm.Channel(scenario, 1e6).paths()

    wires = np.array([[0, -1, 1], [0, 1, 1]]) / np.sqrt(2)
    truth, powers = np.zeros((6, 2, len(OFFSETS)), complex), 0
    for element, (i, received), (j, sent) in itertools.product(
        range(3), *[list(enumerate(wires))] * 2
    ):
        own = tracer(tx, rx + np.array([0, (element - 1) * WAVELENGTH / 2, 0]))
        fields = dipole(received, own.arrivals), own.dyads, dipole(sent, own.departures)
        gains = np.einsum("pi,pij,pj->p", *fields)
        truth[2 * element + i, j], powers = own.response(gains), powers + gains**2 / 12
    # At the carrier, since the model gives all elements of an array one delay.
    truth = truth[..., len(OFFSETS) // 2]
    assert error_db(paths.gains.sum(axis=-1), truth.T if swapped else truth) < -45
    assert np.sort(paths.powers) == pytest.approx(np.sort(powers), rel=0.02)


@pytest.mark.parametrize("polarization", ["none", "slant"])
def test_the_direct_path_between_large_arrays_is_that_of_free_space(route, polarization, caplog):
    array = {"spacing": 4, "polarization": polarization}
    tx = {"position": list(ACCESS_POINT), "array": array | {"elements": 2}}
    rx = {"position": [6.5, 5.325, 1.5], "array": array | {"elements": 3}}
    keys = playing(route, tx=tx, rx=rx, carrier_frequency=room.CARRIER)
    recorded, free = (
        gbsm.Channel(each, 1e6).paths() for each in (keys, keys | {"environment": "free-space"})
    )
    assert error_db(recorded.gains[..., :1], free.gains) < -80 and len(recorded.ids) == 25
    assert "both arrays are so large" in caplog.text


def test_right_under_an_access_point(folder):
    path = room.write(folder / "under.npz", room.walk(), np.array([12, 5.6, 3.5]))
    assert errors_db(playing(path), np.linspace(3.01, 4.99, 20)).max() < -60


def test_crossed_elements_get_no_power_from_a_path_of_one_gain(folder):
    path = room.write(folder / "plain.npz", room.walk(), polarized=False)

    def power(sent, received):
        keys = {"tx.array.polarization": sent, "rx.array.polarization": received}
        return gbsm.Channel(path, 1e6, **keys).paths().powers.sum()

    assert [power("v", "v"), power("h", "h"), power("v", "h")] == pytest.approx([1, 1, 0], abs=1e-5)
    assert sorted([power("+45", "+45"), power("+45", "-45")]) == pytest.approx([0, 1], abs=1e-5)


def test_a_beam_weights_the_elements(route):
    array = {"elements": 4, "element": "sector"}
    plain = gbsm.Channel(route, 1e6, tx={"array": array}).paths().gains
    beamed = gbsm.Channel(route, 1e6, tx={"array": array | {"beams": [{"azimuth": 30}]}})
    weights = np.exp(-1j * np.pi * (np.arange(4) - 1.5) * np.sin(np.radians(30))) / 2
    assert error_db(beamed.paths().gains[0, 0], weights @ plain[0]) < -100


def test_gain_delay_noise_and_blockage_apply_as_anywhere(route):
    absolute, relative = (trace(each, [3.3]) for each in (playing(route), route))
    distance = np.linalg.norm(absolute.rx_positions - ACCESS_POINT)
    assert relative.delays == pytest.approx(absolute.delays - distance / C, abs=1e-15)
    assert error_db(relative.gains, absolute.gains / np.sqrt(absolute.powers.sum())) < -100

    channel = gbsm.Channel(playing(route, noise={"snr_db": 10}), 1e6)
    before = channel.paths()
    heard = np.mean(np.abs(channel.process(np.zeros((1, 50_000)))) ** 2)
    assert heard == pytest.approx(before.powers.sum() / 10, rel=0.03)
    channel = gbsm.Channel(playing(route), 1e6)
    accept(channel, "set_blockage", loss_db=20)
    expected = before.powers * np.where(before.ids == 0, 0.01, 1)
    assert channel.paths().powers == pytest.approx(expected)


def test_the_stream_follows_the_paths_in_any_chunks(folder):
    path = room.write(folder / "s.npz", room.walk(), times=np.arange(19) / 20, tracer=room.shadowed)
    scenario, rate = playing(path, delay="relative"), 2e4
    whole = tone(gbsm.Channel(scenario, rate), 1)
    expected = trace(scenario, np.arange(100, 20_000, 37) / rate).gains.sum(axis=-1)[:, 0, 0]
    assert error_db(whole[100::37], expected) < -55
    channel = gbsm.Channel(scenario, rate)
    pieces = [channel.process(np.ones((1, count)))[0] for count in (1, 7919, 3, 12_077)]
    assert error_db(np.concatenate(pieces), whole) < -100


@pytest.mark.parametrize("gain", ["path-loss", "normalized"])
def test_paths_end_and_begin_with_no_step(folder, gain):
    def tracer(tx, rx):
        return room.silent(Room()(tx, rx)) if 15.5 < rx[0] < 18.5 else room.shadowed(tx, rx)

    path = room.write(folder / "outage.npz", room.walk(), tracer=tracer)
    y = tone(gbsm.Channel(playing(path, gain=gain, delay="relative"), 2000), 8.9)[100:]
    assert not y[12_000:13_800].any() and np.abs(y[15_000:]).min() > 0
    # The highest Doppler shift is 23 Hz. A step would leave about -40 dB out here.
    assert outside_band_db(y, 2000, 100) < -65


def test_the_two_directions_are_transposes(route):
    slant = {"polarization": "slant"}
    network = gbsm.Network(route, 1e6, tx={"array": slant | {"elements": 2}}, rx={"array": slant})
    network.advance(1.23)
    forth, back = network.paths("tx", "rx"), network.paths("rx", "tx")
    assert error_db(back.gains, forth.gains.swapaxes(0, 1)) < -100


def test_a_steered_terminal_hurries_stops_and_goes_back(route, caplog):
    channel, seen = gbsm.Channel(playing(route, delay="relative"), 4000), []
    way = np.array([1, 0.05, 0])
    for at, speed in (0.1, 9), (1.5, 0), (1.8, -5):
        accept(channel, "set_velocity", node="rx", velocity=list(speed * way), at=at)
    for _ in range(13):
        seen.append(tone(channel, 0.25))
        place = np.array(accept(channel, "get_state")["nodes"]["rx"]["position"])
        truth = Room()(ACCESS_POINT, place)
        at_carrier = truth.response()[len(OFFSETS) // 2]
        size = np.linalg.norm(truth.matrices()[:, 0, 0])
        assert abs(channel.paths().gains.sum() - at_carrier) < 0.003 * size
    y = np.concatenate(seen)
    assert place[0] == pytest.approx(4.2 + 12.6 - 7.25, abs=0.01) and not caplog.messages
    assert np.ptp(np.abs(y[6100:7100])) < 1e-5 * np.abs(y[6100])
    assert np.abs(np.diff(y[100:])).max() < 2 * np.pi * 106 / 4000 * np.abs(y).max()


@pytest.mark.parametrize("clock", [{}, {"carrier_offset": 5}], ids=["exact", "offset"])
def test_a_terminal_that_stops_in_time_is_not_warned(folder, clock, caplog):
    """A link with a clock offset has snapshots of its own, which are also made ahead."""
    path = room.write(folder / f"stop-{len(clock)}.npz", room.walk())
    channel = gbsm.Channel(path, 1000, rx={"velocity": [30, 1.5, 0], "clock": clock})
    accept(channel, "set_speed", speed=0, at=0.6)
    for _ in range(100):
        tone(channel, 0.01)
    assert not caplog.messages


@pytest.mark.parametrize("velocity", [[0, -30, 0], [25, 9, 0], [-30, -3, 2], [0, 0, 30]])
def test_far_from_the_records_it_stays_smooth_and_warns_once(folder, velocity, caplog):
    def tracer(tx, rx):
        return room.shadowed(tx, rx) + room.round_an_edge(tx, rx)

    path = room.write(folder / "far.npz", room.walk(), tracer=tracer)
    channel = gbsm.Channel(path, 8000, rx={"position": [11, 5.55, 1.5], "velocity": velocity})
    y = tone(channel, 1.5)[100:]
    assert outside_band_db(y, 8000, 1.5 * 30 / WAVELENGTH) < -50
    assert len(caplog.messages) == 1
    channel.advance(1e5)
    assert (
        channel.paths().powers.sum() == pytest.approx(1) and np.isfinite(tone(channel, 0.1)).all()
    )
    assert len(caplog.messages) == 1 and "from the nearest record" in caplog.text


@pytest.mark.parametrize("layout", ["route", "area"])
def test_behind_an_edge_a_diffracted_path_keeps_to_the_doppler_shift_of_its_speed(folder, layout):
    """The edge stands at y = 8 m, just beyond the records. A blend of two records' lengths may
    exceed the limit by a few per cent."""
    places, times = (room.walk(), None) if layout == "route" else (room.floor(), 0)
    path = room.write(folder / f"edge-{layout}.npz", places, times=times, tracer=room.round_an_edge)
    for y in 6.5, 7.5, 9, 12, 16, 25:
        rx = {"position": [4, y, 1.5], "velocity": [2, 0, 0]}
        traced = trace(playing(path, rx=rx), np.linspace(0, 9, 300))
        assert np.abs(traced.dopplers).max() < 1.1 * 2 / WAVELENGTH
        assert traced.powers.sum(axis=1).all()


def test_two_streets_keep_their_own_paths_and_cross_fade_between(folder):
    def tracer(tx, rx):
        paths = Room(1)(tx, rx)
        return paths.only(slice(0, 3) if rx[1] < 20 else slice(4, 7))

    places = np.vstack([room.walk(), room.walk()[::-1] + np.array([0, 30, 0])])
    path = room.write(folder / "streets.npz", places, times=0, tracer=tracer)
    near = room.walk(0.7)[3:-3] + np.array([0, 0.5, 0])
    assert errors_db(playing(path, rx=visiting(near)), np.arange(20), tracer).max() < -35
    across = gbsm.Channel(path, 2000, rx={"position": [10.3, 6, 1.5], "velocity": [0, 5, 0]})
    assert outside_band_db(tone(across, 5.5)[100:], 2000, 150) < -60


def test_a_scene_that_moves_is_played_by_time(folder, caplog):
    """Both terminals stand still, while a wall recedes ever faster."""
    place, times = np.array([12, 5, 1.5]), np.arange(21) / 10
    clock = iter(times)

    def tracer(tx, rx):
        paths = Room(1)(tx, rx).only([0])
        return replace(paths, lengths=paths.lengths + 2 * next(clock) ** 2)

    path = room.write(folder / "moving.npz", np.tile(place, (21, 1)), times=times, tracer=tracer)
    channel = gbsm.Channel(path, 2000)
    shifts = frequency(tone(channel, 2), 2000)[200:3800]
    assert shifts == pytest.approx(-4 * (np.arange(200, 3800) + 0.5) / 2000 / WAVELENGTH, abs=0.05)
    assert not caplog.messages
    assert np.ptp(tone(channel, 2)[10:].real) < 1e-5 and "last record holds" in caplog.text
    slower = trace(playing(path, {"playback_speed": 0.5}), [3])
    assert slower.dopplers[0] == pytest.approx([-3 / WAVELENGTH], abs=0.05)
    assert np.ptp(tone(gbsm.Channel(path, 2000, varies_with="place"), 1)[100:].real) < 1e-5


def test_a_route_can_be_played_faster(route):
    usual, faster = (
        trace(playing(route, {"playback_speed": speed}), [7.7 / speed]) for speed in (1, 3.5)
    )
    assert error_db(faster.gains, usual.gains) < -80
    assert faster.dopplers == pytest.approx(3.5 * usual.dopplers, abs=0.01)


def test_a_stop_and_a_second_lap_leave_it_a_site_of_places(folder):
    places = room.walk()[[0, 1, 2, 3, 3, 3, 4, 5, 6, 5, 4, 3, 2]]
    path = room.write(folder / "laps.npz", places)
    assert errors_db(playing(path), np.linspace(0, 6, 50)).max() < -45
    faster = playing(path, rx={"velocity": [6, 0.3, 0]})
    assert errors_db(faster, np.linspace(0, 1, 20)).max() < -45


def test_a_single_record_is_a_site(folder):
    path = room.write(folder / "one.npz", room.walk()[5:6])
    assert errors_db(playing(path), [0, 7]).max() < -110
    assert errors_db(playing(path, rx={"velocity": [0.1, 0, 0]}), [0.5]).max() < -40


def test_loading_the_same_site_again_keeps_the_level(route):
    channel = gbsm.Channel(route, 1e4, rx={"position": [9, 5.45, 1.5]})
    accept(
        channel,
        "load_scenario",
        scenario=playing("route.npz")
        | {"gain": "normalized", "delay": "relative", "rx": {"position": [9, 5.45, 1.5]}},
        at=0.05,
    )
    y = np.abs(tone(channel, 0.1)[100:])
    assert np.ptp(y) < 1e-3 * y[0]
