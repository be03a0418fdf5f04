"""Orbits: their keys, TLE files, and their geometry against skyfield and cases solved by hand."""

import pickle
import subprocess
import sys
from datetime import datetime, timezone

import numpy as np
import pytest
import yaml
from skyfield.api import EarthSatellite, load, wgs84

import gbsm
from gbsm.analysis import trace
from gbsm.bridge.config import load_config
from gbsm.geometry.horizon import compass_bearing, satellite_elevation, visibility
from gbsm.geometry.platform import Platform
from gbsm.scenario.fingerprint import fingerprint
from support import C

ORIGIN = [-33.9, 18.5, 40]
TIMESCALE = load.timescale(builtin=True)
EARTH_RADIUS = 6371e3


def with_sum(line):
    return line + str((sum(int(c) for c in line if c.isdigit()) + line.count("-")) % 10)


def tle(number=90001, epoch="24072.50000000", drag=" 30000-3", **second):
    """A made-up satellite, by default in an orbit like the space station's."""
    keys = {"tilt": " 51.6400", "node": "100.0000", "oval": "0006000", "motion": "15.50000000"}
    tilt, node, oval, motion = (keys | second).values()
    return [
        with_sum(f"1 {number}U 24001A   {epoch}  .00016000  00000-0 {drag} 0  999"),
        with_sum(f"2 {number} {tilt} {node} {oval}  30.0000 330.0000 {motion}12345"),
    ]


def keys(orbit, rx=None, **others):
    return {
        "carrier_frequency": 2e9,
        "origin": ORIGIN,
        "environment": "free-space",
        "tx": {"orbit": orbit},
        "rx": rx or {"position": [0, 0, 0]},
    } | others


def platforms(document):
    scenario = gbsm.load_scenario(document)
    return [Platform.of(scenario.terminals[end], scenario.start(end)) for end in ("tx", "rx")]


def elevations(document, times):
    return np.degrees(satellite_elevation(*(end.pose(times) for end in platforms(document))))


def skyfield_times(date, seconds):
    start = datetime.fromtimestamp(date, timezone.utc)
    return TIMESCALE.utc(*start.timetuple()[:5], start.second + seconds)


@pytest.mark.parametrize(
    ("lines", "station"),
    [
        (tle(), ORIGIN),
        (tle(), [-28.0, 26.0, 1500]),  # 970 km from the origin
        (tle(epoch="05300.50000000"), ORIGIN),  # the Earth was 0.63 s behind UTC
        (tle(epoch="17020.50000000", tilt=" 97.6000", motion="14.90000000"), ORIGIN),
        (tle(tilt=" 63.4000", oval="7000000", motion=" 2.00600000", drag=" 00000-0"), ORIGIN),
    ],
)
def test_a_whole_pass_agrees_with_skyfield(lines, station):
    place = dict(zip(("latitude", "longitude", "altitude"), station, strict=True))
    document = keys({"tle": lines, "start": {"reaching": 15, "elevation": 0}}, {"position": place})
    times = np.arange(0, 900, 3.0)
    traced = trace(document, times)
    poses = [end.pose(times) for end in platforms(document)]

    date = gbsm.load_scenario(document).tx.orbit.start_date
    observer = wgs84.latlon(*station)
    seen = (EarthSatellite(*lines) - observer).at(skyfield_times(date, times))
    height, bearing, distance, _, _, rate = seen.frame_latlon_and_rates(observer)
    up = height.degrees > 0.01
    errors = (
        np.abs(traced.delays[up, 0] * C - distance.m[up]).max(),
        np.abs(traced.dopplers[up, 0] + rate.m_per_s[up] * 2e9 / C).max(),
    )
    assert up.sum() > 100 and errors[0] < 100 and errors[1] < 20
    assert np.degrees(satellite_elevation(*poses)) == pytest.approx(height.degrees, abs=0.01)
    assert np.abs(np.exp(1j * compass_bearing(*poses)) - np.exp(1j * bearing.radians)).max() < 1e-3


def test_the_next_pass_is_the_one_that_skyfield_finds():
    after = datetime(2024, 3, 13, tzinfo=timezone.utc)
    first = TIMESCALE.from_datetime(after)
    satellite, observer = EarthSatellite(*tle()), wgs84.latlon(*ORIGIN)
    times, kinds = satellite.find_events(observer, first, first + 3, altitude_degrees=10)
    rises = [each.utc_datetime().timestamp() for each in times[kinds == 0]]
    highest = (satellite - observer).at(times[kinds == 1]).altaz()[0].degrees
    wanted = int(np.argmax(highest > 55))
    assert wanted > 0
    for start, expected in (
        ({}, rises[0]),
        ({"reaching": 55, "offset": "1 min"}, rises[wanted] + 60),
    ):
        loaded = gbsm.load_scenario(keys({"tle": tle(), "start": {"pass_after": after, **start}}))
        assert loaded.tx.orbit.start_date == pytest.approx(expected + 0.5, abs=1)


@pytest.mark.parametrize("start", [0.0, 15.9, 3 * 86400 + 15.9])
def test_the_motion_is_smooth_to_a_micrometre_and_stays_on_the_orbit(start):
    document = keys({"tle": tle()})
    satellite = platforms(document)[0]
    ephemeris = gbsm.load_scenario(document).tx.orbit.ephemeris
    steps = np.arange(256) / 1024
    times = np.round(start * 1024) / 1024 + steps
    positions = satellite.position(times)
    relative = (positions - positions[:, :1]).T
    fitted = np.polynomial.polynomial.polyfit(steps, relative, 4)
    assert np.abs(np.polynomial.polynomial.polyval(steps, fitted).T - relative).max() < 1e-6
    assert np.abs(positions - ephemeris.position(times)).max() < 1e-3
    assert satellite.velocity(times[:1])[:, 0] == pytest.approx(fitted[1], abs=1e-4)
    assert np.array_equal(satellite.position(times[-1:]), positions[:, -1:])


def test_a_circular_pass_by_hand():
    orbit = {"altitude": "600 km", "max_elevation": 40, "heading": 90, "start": {"elevation": 20}}
    document = keys(orbit, origin=None)
    times = np.arange(0, 400, 0.25)
    found, satellite = elevations(document, times), platforms(document)[0]
    assert found[0] == pytest.approx(20) and found.max() == pytest.approx(40, abs=1e-3)
    # The slant range of TR 38.811, equation 6.6-3.
    rise = EARTH_RADIUS * np.sin(np.radians(found))
    slant = np.sqrt(rise**2 + 600e3**2 + 2 * 600e3 * EARTH_RADIUS) - rise
    assert np.linalg.norm(satellite.position(times), axis=0) == pytest.approx(slant)
    velocity = satellite.velocity(times[[found.argmax()]])[:, 0]
    assert velocity == pytest.approx([0, np.sqrt(3.986004418e14 / 6971e3), 0], abs=2)


def test_a_geostationary_satellite_stands_over_the_equator():
    overhead = gbsm.Channel(keys("geostationary", origin=[0, 30]), 1e4).paths()
    assert overhead.delays * C == pytest.approx([35_786e3], abs=100)
    assert overhead.dopplers == pytest.approx([0], abs=1e-3)
    # The look angle to 19.2 degrees east from Munich, as dish installers' tables have it.
    from_munich = keys({"longitude": 19.2}, origin=[48.137, 11.575])
    assert elevations(from_munich, np.array([0, 1e6])) == pytest.approx(34.3, abs=0.1)


@pytest.mark.parametrize("orbit", [{"altitude": 6e5}, {"tle": tle()}, "geostationary"])
def test_a_satellite_faces_the_ground_and_turns_smoothly_overhead(orbit):
    satellite = platforms(keys(orbit))[0]
    pose = satellite.pose(np.arange(0, 500, 0.1))
    down = -satellite.earth.vertical(pose.position)
    assert np.abs(pose.axes[:, :, 0] - down.T).max() < 0.004
    assert np.abs(np.diff(pose.axes, axis=0)).max() < 2e-4


def test_a_height_far_from_the_origin_is_above_the_round_earth():
    by_height, by_altitude = (
        gbsm.load_scenario(
            keys("geostationary", {"position": {"latitude": 5, "longitude": 40, **own}})
        ).rx.position
        for own in ({"height": 10}, {"altitude": 50})
    )
    assert by_height == by_altitude and by_height[2] < -1e6


def test_a_satellite_does_not_move_the_ends_of_a_link_along_the_ground():
    nodes = {
        "mast": {"role": "base", "position": {"latitude": -33.8, "longitude": 18.5, "height": 25}},
        "ship": {"position": {"latitude": -38, "longitude": 18, "height": 10}},
    }
    common = {"carrier_frequency": 2e9, "origin": ORIGIN, "environment": "free-space"}
    without = gbsm.load_scenario(common, nodes=nodes)
    both = gbsm.load_scenario(common, nodes=nodes | {"geo": {"role": "base", "orbit": "geo"}})
    assert both.start("mast") == without.start("mast")
    ship = np.array(both.start("ship"))[:, None]
    assert both.nodes["geo"].orbit.earth.height(ship) == pytest.approx(10, abs=0.01)


def test_an_aircraft_sees_below_the_level_and_the_earth_hides_one_satellite_from_another():
    times = np.arange(0, 1500.0)
    document = keys({"altitude": 6e5}, {"position": [0, 0, 10e3]}, origin=None)
    seen = visibility(*(end.pose(times) for end in platforms(document))) > 0
    dip = np.degrees(np.arccos(EARTH_RADIUS / (EARTH_RADIUS + 10e3)))
    assert elevations(document, times)[seen][-1] == pytest.approx(-dip, abs=0.1)

    document["rx"] = {"orbit": {"altitude": 12e5, "heading": 180, "start": {"offset": 300}}}
    times, centre = times[::10], np.array([[0], [0], [-EARTH_RADIUS]])
    a, b = (end.position(times) - centre for end in platforms(document))
    share = np.clip(np.sum(a * (a - b), axis=0) / np.sum((a - b) ** 2, axis=0), 0, 1)
    lowest = np.linalg.norm(a + share * (b - a), axis=0) - EARTH_RADIUS
    powers = trace(document, times).powers[:, 0]
    assert (lowest < 0).any() and not powers[lowest < 0].any()
    assert (lowest > 30e3).any() and powers[lowest > 30e3] == pytest.approx(1)


CATALOGUE = [
    "ALPHA (ONE)             ",
    *tle(90002, node="200.0000"),
    "0 BETA 1",
    *tle(epoch="24060.00000000"),
    "BETA 1",
    *tle(),
    "BETA 10",
    *tle(90003, node="300.0000"),
]


@pytest.mark.parametrize(
    ("text", "encoding", "satellite"),
    [
        ("\n".join(tle()), "ascii", None),
        ("\r\n".join(["BETA 1", *tle(), ""]), "utf-8-sig", None),
        ("\r\n\r\n".join(CATALOGUE), "utf-16", "beta 1"),
        ("\r".join(CATALOGUE), "ascii", 90001),
        ("# saved today\n" + "\n".join("  " + " ".join(x.split()) for x in tle()), "ascii", None),
        ("\n".join(tle()) + "      0.0   1440.0   120.00", "ascii", None),
        ("\n".join(line[:68] for line in tle()), "ascii", None),
        ("\n".join(tle()).replace(" ", "\N{NO-BREAK SPACE}"), "cp1252", None),
    ],
)
def test_a_tle_file_gives_the_same_scenario_as_its_lines(tmp_path, text, encoding, satellite):
    (tmp_path / "sats.txt").write_bytes(text.encode(encoding))
    path = tmp_path / "pass.yaml"
    path.write_text(yaml.dump(keys({"tle": "sats.txt", "satellite": satellite})))
    inline = gbsm.load_scenario(keys({"tle": tle()}))
    assert fingerprint([gbsm.load_scenario(path)]) == fingerprint([inline])
    assert gbsm.load_scenario(path, gain_db=0).start("tx") == inline.start("tx")


def test_of_one_satellites_element_sets_the_nearest_to_the_start_is_taken():
    orbit = {"tle": CATALOGUE, "satellite": "BETA 1", "start": "2024-03-01 02:00 +02:00"}
    loaded = gbsm.load_scenario(keys(orbit))
    assert "24060.00000000" in loaded.tx.orbit.tle[0]
    assert loaded.tx.orbit.start == "2024-03-01T00:00:00Z"
    assert gbsm.load_scenario(loaded, gain_db=0) == loaded == pickle.loads(pickle.dumps(loaded))


@pytest.mark.parametrize(
    ("orbit", "message"),
    [
        ({"tle": [tle()[0], tle()[1].replace("51.64", "51.65")]}, "tle: line 2 .* checksum"),
        ({"tle": [tle()[0][:50], tle()[1]]}, "tle: line 1 .* cut short"),
        ({"tle": tle()[:1]}, "tle: .* second is missing"),
        ({"tle": tle()[::-1]}, "tle: .* first is missing"),
        ({"tle": [tle()[0], tle(90002)[1]]}, "tle: line 1 is of satellite 90001, but line 2"),
        ({"tle": tle(motion=" 0.00000000")}, "tle: these elements describe no orbit"),
        ({"tle": ['{"MEAN_MOTION": 15.5}']}, "tle: .* OMM"),
        ({"tle": "nowhere.tle"}, "tle: 'nowhere.tle': cannot read"),
        ({"tle": CATALOGUE}, r"satellite: this key is required.* ALPHA \(ONE\) \(90002\)"),
        ({"tle": CATALOGUE, "satellite": "beta"}, "satellite: this fits 2 satellites"),
        ({"tle": CATALOGUE, "satellite": "gamma"}, "satellite: 'gamma' is not there"),
        ({"tle": tle(), "start": "2025-03-12T12:00Z"}, "tle: this TLE is stale.* 365 days before"),
        ({"tle": tle(drag=" 90000-1"), "start": "2024-04-12"}, "tle: this TLE gives no orbit"),
        ({"tle": tle(), "start": "now"}, "start: `now` would give another channel"),
        ({"tle": tle(), "start": "16:29"}, "start: expected a date and time"),
        ({"tle": tle(), "start": "2024-03-12 16:29 PST"}, "start: give the time in UTC"),
        ({"tle": tle(tilt="  1.0000")}, "start: no pass over `origin`"),
        ({"tle": tle(), "altitude": 6e5}, "altitude: this key is for an orbit of type circular"),
        ({"altitude": 600}, "altitude: .* is the unit missing"),
        ({"altitude": 6e5, "start": "2024-03-12"}, "start: a circular orbit has no dates"),
        ({"altitude": 6e5, "max_elevation": 20, "start": {"elevation": 30}}, "start.elevation: "),
    ],
)
def test_a_bad_orbit_gets_a_clear_message(orbit, message):
    with pytest.raises(gbsm.ScenarioError, match=f"tx.orbit.{message}"):
        gbsm.load_scenario(keys(orbit))


def test_an_orbit_needs_an_origin_and_leaves_no_room_for_a_position():
    with pytest.raises(gbsm.ScenarioError, match="needs the scenario's `origin`"):
        gbsm.load_scenario(keys({"tle": tle()}, origin=None))
    with pytest.raises(gbsm.ScenarioError, match=r"tx\.position: a satellite is wherever"):
        gbsm.load_scenario(keys("geostationary"), **{"tx.position": [0, 0, 1]})


def test_an_ageing_tle_gets_one_warning(caplog):
    gbsm.load_scenario(keys({"tle": tle(90009), "start": "2024-04-11T12:00Z"}))
    assert caplog.text.count("30 days before the start") == 1


def test_without_sgp4_the_error_names_the_extra_and_other_orbits_work():
    code = (
        "import sys; sys.modules['sgp4'] = None; import gbsm\n"
        f"gbsm.Channel({keys({'altitude': 6e5})}, 1e4).paths()\n"
        f"gbsm.load_scenario({keys({'tle': tle()})})"
    )
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "tx.orbit.tle: a TLE needs" in result.stderr and "gr-gbsm[orbits]" in result.stderr


def test_satellites_with_no_start_share_one_clock(caplog):
    def network(**own):
        nodes = {
            "a": {"role": "base", "orbit": {"tle": tle(), **own}},
            "b": {"role": "base", "orbit": {"tle": tle(90002, node="200.0000"), "start": {}}},
            "ue": {},
        }
        return gbsm.load_scenario(keys(None, tx=None, nodes=nodes) | {"rx": None})

    shared = network()
    assert shared.nodes["a"].orbit.start_date == shared.nodes["b"].orbit.start_date
    assert shared.link_scenarios["a", "ue"].tx.orbit == shared.nodes["a"].orbit
    assert gbsm.load_scenario(shared, gain_db=0) == shared and not caplog.messages
    network(start="2024-03-12T00:00Z")
    assert "do not stand as they really do" in caplog.text


def test_a_tle_for_another_propagator_is_refused():
    first, second = tle()
    with pytest.raises(gbsm.ScenarioError, match="SGP4-XP"):
        gbsm.load_scenario(keys({"tle": [with_sum(f"{first[:62]}4{first[63:68]}"), second]}))


def test_a_start_whose_day_could_be_its_month_is_refused():
    def start(text):
        return gbsm.load_scenario(keys({"tle": tle(), "start": text})).tx.orbit.start

    assert start("13/03/2024 10:00") == start("03/13/2024 10:00") == "2024-03-13T10:00:00Z"
    assert start("03/03/2024 10:00") == start("3.3.2024 10:00") == "2024-03-03T10:00:00Z"
    with pytest.raises(gbsm.ScenarioError, match="first or second in '04/03/2024 10:00'"):
        start("04/03/2024 10:00")


def test_a_bridge_finds_the_tle_file_of_a_ue_beside_its_own(tmp_path):
    (tmp_path / "sat.tle").write_text("\n".join(tle()))
    config = {
        "scenario": {"carrier_frequency": 2e9, "origin": ORIGIN, "environment": "free-space"},
        "sample_rate": 1e6,
        "base": {"tx": "ipc://a"},
        "ues": [{"name": "sat", "rx": "ipc://b", "orbit": {"tle": "sat.tle"}}],
    }
    (tmp_path / "bridge.yaml").write_text(yaml.dump(config))
    lines = load_config(tmp_path / "bridge.yaml").ues[0].terminal["orbit"]["tle"]
    assert " ".join(lines).split() == " ".join(tle()).split()
