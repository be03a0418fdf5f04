"""Logs in the layouts and with the blemishes of real devices. All are of one made-up drive."""

import gzip
from datetime import datetime, timedelta

import numpy as np
import pytest

import gbsm
from gbsm.common import limits

# North at 10 m/s for 40 s from 45 N 7 E, across midnight. There a degree north is 111,131.8 m.
SECONDS = np.arange(41)
START, EPOCH = datetime(2024, 5, 17, 23, 59, 40), 1_715_990_380
DRIVE = np.column_stack([SECONDS, 0 * SECONDS, 10 * SECONDS, 1.5 + 0 * SECONDS])


def other_warnings(caplog):
    """Any log with altitudes and no keys is asked whether it flies, which is not its fault."""
    return [message for message in caplog.messages if "its first altitude" not in message]


def latitude(t):
    return 45 + 10 * t / 111_131.8


def table(header, row, times=SECONDS):
    """`row` is a format with t, the epoch time e, the datetime d, lat, and the metres y."""
    rows = (
        row.format(t=t, e=EPOCH + t, d=START + timedelta(seconds=t), lat=latitude(t), y=10 * t)
        for t in np.asarray(times).tolist()
    )
    return "\n".join([header, *rows, ""])


def gpx(*tracks):
    """A point is a time, or (time, seconds north, elevation), with None for what is missing."""

    def point(each):
        t, north, ele = each if isinstance(each, tuple) else (each, each, 300)
        stamp = "" if t is None else f"<time>{START + timedelta(seconds=t):%FT%T}Z</time>"
        height = "" if ele is None else f"<ele>{ele}</ele>"
        return f'<trkpt lat="{latitude(north):.9f}" lon="7">{height}{stamp}</trkpt>\n'

    body = "".join(f"<trk><trkseg>{''.join(map(point, each))}</trkseg></trk>" for each in tracks)
    return f"<gpx><metadata><time>2001-01-01T00:00:00Z</time></metadata>{body}</gpx>"


def sumo_xml(geo=False):
    steps = []
    for t in range(-5, 41):
        x, y = (7, f"{latitude(t):.8f}") if geo else (0, 10 * t)
        car = f'<vehicle id="0.10" x="{x}" y="{y}" speed="10"/>' * (t >= 0)
        steps.append(
            f'<timestep time="{t + 105}.00"><person id="ann" x="{t}" y="3"/>{car}</timestep>'
        )
    options = '<!-- <configuration><fcd-output.geo value="true"/></configuration> -->' * geo
    return f'<?xml version="1.0"?>\n{options}<fcd-export>{"".join(steps)}</fcd-export>'


@pytest.fixture
def read(tmp_path):
    def rows(content, **keys):
        path = tmp_path / "log"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        rx = {"waypoints": {"file": path, **keys}}
        loaded = gbsm.load_scenario("awgn", rx=rx)
        return np.array([[point.time, *point.position] for point in loaded.rx.waypoints], float)

    return rows


PLAIN = table("time,lat,lon", "{t},{lat:.9f},7")
ALL = list(range(41))
ORDINARY = {
    "epoch ms": table("timestamp,x,y", "{e}000,0,{y}"),
    "epoch us": table("timestamp,x,y", "{e}000000,0,{y}"),
    "epoch ns": table("time,x,y", "{e}000000000,0,{y}"),
    "phyphox": table(
        '"Time (s)","Latitude (°)","Longitude (°)","Height (m)","Velocity (m/s)"',
        "{t:.9E},{lat:.10E},7.0E0,3.0E2,NaN",
    ).encode("cp1252"),
    "sensor logger": table(
        "time,seconds_elapsed,altitudeAboveMeanSeaLevel,altitude,longitude,latitude",
        "{e}000000000,{t},250,300,7,{lat:.9f}",
    ),
    "gpslogger": table(
        "time,lat,lon,elevation,provider,timestamp_ms,time_offset",
        "{d:%FT%T}.000Z,{lat:.9f},7,300,gps,{e}000,{d:%FT%T}+00:00",
    ),
    "airdata": table(
        "time(millisecond),datetime(utc),latitude,longitude,height_above_takeoff(feet),"
        "altitude_above_seaLevel(feet),max_altitude(feet), xSpeed(mph)",
        "{t}000,{d},{lat:.9f},7,4.92126,900,900,0",
    ),
    "dji": table(
        "CUSTOM.updateTime,OSD.latitude,OSD.longitude,OSD.height [m],OSD.flyTime [s],"
        "HOME.latitude,HOME.longitude",
        "{d:%Y/%m/%d %T}.701,{lat:.9f},7,1.5,3,44,6",
    ),
    "px4": table("timestamp,time_utc_usec,lat,lon", "18{t:02}00123,{e}000000,{lat:.9f},7").replace(
        "00123,", "000123,"
    ),
    "ros": table("%time,field.latitude,field.longitude", "{e}000000000,{lat:.9f},7"),
    "mtk": table(
        "INDEX,DATE,TIME,VALID,LATITUDE,N/S,LONGITUDE,E/W,HEIGHT,",
        "{t},{d:%Y/%m/%d,%T}.000,SPS,{lat:.9f},N,7,E,98.470 m,",
    ),
    "columbus": table(
        "INDEX,DATE,TIME,LATITUDE N/S,LONGITUDE E/W", "{t}\0\0,{d:%y%m%d,%H%M%S},{lat:.9f}N,007.0E"
    ),
    "hours and minutes": table("Hour (UTC),Minute,Second,LAT,LNG", "{d:%H,%M,%S},{lat:.9f},7"),
    "clock alone": table("time;lat;lon", "{d:%T};{lat:.9f};7").replace(".", ","),
    "minutes and seconds": table("time,x,y", "{d:%M:%S}.0,0,{y}"),
    "month name": table("when,x,y", "{d:%a %b %d %T} CEST 2024,0,{y}"),
    "degrees and minutes": "t,lat,lon\n"
    + "".join(f"{t},N45°{(latitude(t) - 45) * 60:.7f}',7°0'0\"E\n" for t in ALL),
    "nmea": "t,lat,lat_direction,lng,lng_direction\n"
    + "".join(f"{t},{4500 + (latitude(t) - 45) * 60:.7f},N,00700.0,W\n" for t in ALL),
    "google": "timestampMs,latitudeE7,longitudeE7\n"
    + "".join(f"{EPOCH + t}000,{latitude(t) * 1e7:.0f},70000000\n" for t in ALL),
    "spreadsheet days": "Timestamp,x,y\n"
    + "".join(f"{45429.5 + t / 86400:.10f},0,{10 * t}\n" for t in ALL),
    "units above": table("#s, yd, cm\ntime, x, y", "{t}, 0, {y}00"),
    "thousands": table("time (ms),x,y", '"1,0{t:02},000",0,{y}'),
    "text cells": table("sep=;\ntime;x;y;;", '="{t}";\'0;{y};;') + ";;;;\n",
    "both places": table("t,x,y,lat,lon", "{t},0,{y},{lat:.9f},7"),
    "accelerometer": table("t,x (m/s^2),y (m/s^2),z (m/s^2),lat,lon", "{t},1,{t},9,{lat:.9f},7"),
    "row ids": table("id,t,x,y", "{t},{t},0,{y}"),
    "sumo": table("timestep_time;vehicle_id;vehicle_x;vehicle_y\n0.00;;;", "{t}.00;car;0;{y}"),
    "sumo in degrees": table(
        "timestep_time;vehicle_id;vehicle_speed;vehicle_x;vehicle_y", "{t};car;10;7;{lat:.9f}"
    ),
    "gpx": gpx(ALL),
    "tracks out of order": gpx(ALL[20:], ALL[:20]),
    "packed": gzip.compress(gpx(ALL).encode()),
    "declared": f'<?xml version="1.0" encoding="Shift_JIS"?><!-- 東京 -->{gpx(ALL)}'.encode("sjis"),
}


@pytest.mark.parametrize("name", ORDINARY)
def test_an_ordinary_log_is_read_with_no_keys_and_no_complaint(read, name, caplog):
    assert read(ORDINARY[name]) == pytest.approx(DRIVE, abs=0.03)
    assert not other_warnings(caplog)


def changed(text, line, new):
    lines = text.split("\n")
    lines[line - 1] = new
    return "\n".join(lines)


BLEMISHED = {
    "with the time of another (point 9)": gpx([*ALL[:8], (7, 7.3, 300), *ALL[8:]]),
    "with the time of another (point 8)": gpx([*ALL[:7], (7, 6.4, 300), *ALL[7:]]),
    "altitude of 1 point without one (point 1)": gpx([(0, 0, None), *ALL[1:]]),
    "time of 1 point without one (point 6)": gpx([*ALL[:5], (None, 5, 300), *ALL[6:]]),
    "1 point with no time (point 1)": gpx([(None, -1, 300), *ALL]),
    "dated days away": gpx([(-EPOCH, -1, 300), *ALL]),
    "out of order (point 11)": gpx([*ALL[:10], (999, 9.5, 300), *ALL[10:]]),
    "from the last to the first": gpx(ALL[::-1]),
    "altitude of 1 point far above": gpx([*ALL[:9], (9, 9, 9000), *ALL[10:]]),
    "cut short": gpx([*ALL, 41])[:-60],
    "2 points with no fix (from line 2)": PLAIN.replace("lon\n", "lon\n-2,0,0\n-1,,\n"),
    "1 point with no fix (line 12)": changed(PLAIN, 12, "10,#N/A,#N/A"),
    "cannot be read (line 12)": changed(PLAIN, 12, "10,4\ufffd5,7"),
    "cannot be read (line 43)": PLAIN + "Mean,45.1,7\n",
    "cannot be read (line 2)": table("time,x,y\n[ms],[m],[cm]", "{t}000,0,{y}00"),
    "line 43: it is cut short": table("time,lat,lon,hdop", "{t},{lat:.9f},7,1") + "41,45.003,7.",
    "far off the track, which a higher `max_speed` would keep (line 12)": changed(
        PLAIN, 12, "10,45.3,7"
    ),
    "`max_speed` would keep (line 2)": PLAIN.replace("lon\n", "lon\n-1,45.02,7\n"),
    "`max_speed` would keep (line 43)": PLAIN + "41,45.02,7\n",
    "repeat of the last fix": "t,lat,lon\n"
    + "".join(f"{i / 5},{latitude(i // 5):.9f},7\n" for i in range(201)),
    "x and y show another movement": table("t,x,y,lat,lon", "{t},0.{t},1,{lat:.9f},7"),
}


@pytest.mark.parametrize("note", BLEMISHED)
def test_a_blemish_is_mended_and_told(read, note, caplog):
    rows = read(BLEMISHED[note])
    assert len(rows) >= 40 and rows[-1, 0] == 40
    assert rows == pytest.approx(DRIVE[np.round(rows[:, 0]).astype(int)], abs=0.03)
    assert len(other_warnings(caplog)) == 1 and note in caplog.text


def test_fixes_finer_than_their_clock_are_spread_over_its_ticks(read):
    times = np.arange(3, 200) / 5
    rows = read(table("time,x,y", "{d:%F %T},0,{y}", times))
    assert rows[:, 0] == pytest.approx(times - 0.6) and rows[:, 2] == pytest.approx(10 * times)


def test_the_finer_of_two_clocks_is_taken(read):
    times = np.cumsum(np.random.default_rng(0).uniform(0.1, 0.3, 100)).round(3)
    rows = read(table("datetime,elapsed,x,y", "{d:%F %T},{t},0,{y}", times))
    assert rows[:, 0] == pytest.approx(times - times[0])


def test_a_halt_stays_and_a_hand_written_dash_is_no_wild_fix(read, caplog):
    north = np.minimum(SECONDS, 15) + np.maximum(SECONDS - 25, 0)
    rows = read(gpx([(int(t), n, 300) for t, n in zip(SECONDS, north, strict=True)]))
    assert rows[:, 2] == pytest.approx(10 * north * (1 + 300 / 6_367_400), abs=0.001)
    dash = "t,x,y\n" + "".join(f"{t},{t + 60 * (t > 9)},0\n" for t in range(20))
    assert len(read(dash)) == 20 and not other_warnings(caplog)


def test_a_receiver_that_stood_still_is_left_out_of_a_route_at_a_speed(read):
    wander = np.random.default_rng(0).normal(0, 0.02, 30)
    rows = read(gpx([(None, n, None) for n in [0, 5, *(5 + wander), 10]]), speed=30)
    assert rows[:, 2] == pytest.approx([0, 50, 100], abs=0.01)


TWO_CARS = "".join(f"{t},a,{500 + t},0\n{t},b,0,{10 * t}\n" for t in ALL)
# Each has its content, the words of its message, and the keys that settle it.
AMBIGUOUS = {
    "ms since boot": (
        table("timestamp,lat,lon", "{t}000,{lat:.9f},7"),
        "`units.time`",
        {"units": {"time": "milliseconds"}},
    ),
    "us since boot": (
        table("timestamp,x,y", "10{t:02}000000,0,{y}"),
        "`units.time`",
        {"units": {"time": "µs"}},
    ),
    "hours or minutes": (
        table("time,x,y", "0:{t:02},0,{y}"),
        "`units.time`",
        {"units": {"time": "m:ss"}},
    ),
    "two clocks": (
        table("time (s),elapsed (s),x,y", "{y},{t},0,{y}"),
        "`columns.time`",
        {"columns": {"time": "elapsed"}},
    ),
    "two receivers": (
        table("t,base lat,base lon,rover lat,rover lon", "{t},44.{t:03},7,{lat:.9f},7"),
        "`columns.latitude`",
        {"columns": {"latitude": "Rover Lat"}},
    ),
    "whole numbers": (
        "t,lat,lon\n" + "".join(f"{t},{latitude(t) / 180 * 2**31:.0f},83513253\n" for t in ALL),
        "`units.latitude`",
        {"units": {"latitude": "semicircles"}},
    ),
    "millimetres": (
        table("t,lat,lon,alt", "{t},{lat:.9f},7,120001"),
        "`units.altitude`",
        {"units": {"altitude": "mm"}},
    ),
    "unknown unit": (table("t,x (px),y (px)", "{t},0,{y}0"), "`units.x`", None),
    "unknown titles": (
        table("Uhr,Ost,Nord", "{t},0,{y}"),
        "`columns`",
        {"columns": {"time": "Uhr", "x": "Ost", "y": "Nord"}},
    ),
    "no header": (
        table("", "{lat:.9f},7,{t}"),
        "`columns`",
        {"columns": {"latitude": 1, "longitude": 2, "time": 3}},
    ),
    "comma": (
        table("t,x,y (mm)", '{t},0,"{y},000"')[:-1].replace('"0,000"', "0"),
        "`decimal`",
        {"decimal": "point"},
    ),
    "ids": ("t,id,x,y\n" + TWO_CARS, "`vehicle` to one of 'a', 'b'", {"vehicle": "b"}),
    "unnamed ids": (
        "t,car,x,y\n" + TWO_CARS,
        "`columns.vehicle`",
        {"vehicle": "b", "columns": {"vehicle": "car"}},
    ),
    "sumo xml": (sumo_xml(), "`vehicle` to one of 'ann', '0.10'", {"vehicle": "0.10"}),
    "sumo xml in degrees": (sumo_xml(geo=True), "`vehicle`", {"vehicle": "0.10"}),
    "sumo person": (
        table(
            "timestep_time;person_id;person_x;person_y;vehicle_id;vehicle_x;vehicle_y",
            "{t};;;;bus;{t};9\n{t};7;0;{y};;;",
        ),
        "`vehicle` to one of 'bus', '7'",
        {"vehicle": 7},
    ),
    "tracks at one time": (gpx([(t, 99, 0) for t in ALL], ALL), "`track`", {"track": 2}),
}


@pytest.mark.parametrize("name", AMBIGUOUS)
def test_an_ambiguous_log_names_the_key_that_settles_it(read, name):
    content, words, keys = AMBIGUOUS[name]
    with pytest.raises(gbsm.ScenarioError) as caught:
        read(content)
    assert words in str(caught.value)
    if keys:
        assert read(content, **keys) == pytest.approx(DRIVE, abs=0.03)


def test_dates_that_could_be_in_either_order_ask_which(read):
    content = "time,x,y\n01/02/2024 10:00:00,0,0\n04/07/2024 10:00:00,5,0\n"
    with pytest.raises(gbsm.ScenarioError, match="`day_first`"):
        read(content)
    assert read(content, day_first=True)[1, 0] == 154 * 86_400
    assert read(content, day_first=False)[1, 0] == 96 * 86_400


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (table("t,x,y", "{t},7,{lat:.9f}"), "{longitude: 'x', latitude: 'y'}"),
        (table("t,x,y", "{t}000,0,{y}"), "`units.time`"),
        (table("t,x,y,z", "{t},0,{y},-{t}"), "`columns.down`"),
        ("t,x,y\n" + "".join(f"{t},{t % 2 * 90},0\n" for t in range(60)), "`units.x`"),
        (gpx(ALL[:20], [(t + 5000, t, 300) for t in ALL[20:]]), "pauses for 5001 s"),
        (table("t,lat,lon", "{t},{lat:.2E},7"), "rounded to a kilometre"),
    ],
    ids=["degrees", "slow", "down", "millimetres", "pause", "rounded"],
)
def test_a_doubtful_log_that_could_be_meant_is_read_with_a_warning(read, content, words, caplog):
    read(content)
    assert words in caplog.text


def test_the_vehicles_of_one_file_keep_its_time(tmp_path):
    (tmp_path / "fcd.xml").write_text(sumo_xml())
    walker, car = (
        {"waypoints": {"file": tmp_path / "fcd.xml", "vehicle": v}} for v in ("ann", "0.10")
    )
    channel = gbsm.Channel(gbsm.load_scenario("awgn", tx=walker, rx=car), 1e3)
    channel.advance(15)
    nodes = channel.command({"cmd": "get_state"})["nodes"]
    assert (nodes["tx"]["position"], nodes["rx"]["position"]) == ([10, 3, 1.5], [0, 100, 1.5])


def test_start_chooses_the_time_zero_of_a_log(read):
    assert read(gpx(ALL), start="2024-05-18 00:00:10.5")[:2, :3] == pytest.approx(
        np.array([[0, 0, 305], [0.5, 0, 310]]), abs=0.03
    )
    assert read(PLAIN, start=-3)[:2, [0, 2]].tolist() == [[0, 0], [3, 0]]
    with pytest.raises(gbsm.ScenarioError, match="`start` is at 99 s, but the log runs from 0 s"):
        read(PLAIN, start=99)


@pytest.mark.parametrize("content", [PLAIN, gpx(ALL)], ids=["csv", "gpx"])
def test_the_limit_on_points_is_met_exactly(read, content, monkeypatch):
    monkeypatch.setattr(limits, "WAYPOINTS", 41)
    assert len(read(content)) == 41
    monkeypatch.setattr(limits, "WAYPOINTS", 40)
    with pytest.raises(gbsm.ScenarioError, match="more than the limit of 40 points"):
        read(content)


def test_a_stray_quotation_mark_does_not_swallow_rows(read):
    with pytest.raises(gbsm.ScenarioError, match="line 12: a quotation mark is not closed"):
        read(changed(table("t,x,y,note", "{t},0,{y},"), 12, '10,0,100,"oops'))


@pytest.mark.parametrize(
    "content",
    [
        "t,lat,lon\n0,33.5S,70.25W\n",
        "t,lat,N/S,lon,E/W\n0,3330.01,S,07015.0,W\n",
        "t,lat,lon\n0,-33°30',W 70 15 0\n",
    ],
)
def test_south_and_west_are_negative(read, content):
    assert read(content, origin=[-33.5, -70.25])[0, 1:3] == pytest.approx([0, 0], abs=20)


@pytest.mark.parametrize(
    "stamp",
    [
        "%Y.%m.%d_%H.%M.%S",
        "%Y-%m-%d_%H-%M-%S",
        "%Y-%m-%dT%H-%M-%S-250",
        "%Y-%m-%d %H.%M.%S.250",
        "%Y%m%d_%H%M%S",
        "%Y%m%d-%H%M%S",
        "%d.%m.%Y %H.%M.%S",
    ],
)
@pytest.mark.parametrize("title", ["Timestamp", "when"])
def test_a_clock_needs_no_colons(read, stamp, title):
    log = table(f"{title}\tLongitude\tLatitude", f"{{d:{stamp}}}\t7\t{{lat:.9f}}")
    assert read(log) == pytest.approx(DRIVE, abs=0.03)
    assert read(log, start=f"{START + timedelta(seconds=30):{stamp}}")[-1, 0] == 10


@pytest.mark.parametrize(
    ("title", "cell", "keys"),
    [
        ("GPS", "{lat:.9f} 7.0", {}),
        ("Position", '"{lat:.9f},7.0"', {}),
        ("location", '"({lat:.9f}, 7.0)"', {}),
        ("Coordinates", "{lat:.9f} N 7.0 E", {}),
        ("lon_lat", "7.0;{lat:.9f}", {}),
        ("geometry", "POINT (7.0 {lat:.9f})", {}),
        ("Ort", "{lat:.9f} 7.0", {"columns": {"latitude": "Ort", "longitude": "Ort"}}),
    ],
)
def test_latitude_and_longitude_may_share_a_cell(read, title, cell, keys):
    log = "Location,Turin\n" + table(f"time,{title},rssi", "{t}," + cell + ",-60")
    assert read(log, **keys) == pytest.approx(DRIVE, abs=0.03)


def test_flightradar24_writes_feet(read):
    header = "Timestamp,UTC,Callsign,Position,Altitude,Speed,Direction"
    rows = read(table(header, '{e},{d:%FT%TZ},D1,"{lat:.9f},7.0",{y},20,0'), on_ground=False)
    assert rows[:, 3] == pytest.approx(1.5 + 3.048 * SECONDS, abs=0.03)


@pytest.mark.parametrize(
    ("title", "first", "step"),
    [
        ("alt_ft_msl", 1.5, 0.3048),
        ("gps_altitude_m_msl", 1.5, 1),
        ("altitude_m_agl", 10, 1),
        ("Altitude (ft AGL)", 3.048, 0.3048),
        ("Height (m above ground)", 10, 1),
        ("alt_baro", 1.5, 1),
        ("baroaltitude", 1.5, 1),
        ("geoaltitude", 1.5, 1),
        ("Pressure Altitude (ft)", 1.5, 0.3048),
    ],
)
def test_an_altitude_is_found_by_the_words_of_its_title(read, caplog, title, first, step):
    log = table(f"{title},time,lat,lon", "{t},{t},{lat:.9f},7", SECONDS + 10)
    assert read(log, on_ground=False)[:, 3] == pytest.approx(first + step * SECONDS, abs=0.03)
    assert ("`units.altitude`" in caplog.text) == (title == "alt_baro")


def test_a_barometer_comes_last_and_a_flight_without_altitudes_is_told(read, caplog):
    log = table("baroaltitude,geoaltitude,time,lat,lon", "{y},{t},{t},{lat:.9f},7")
    assert read(log, on_ground=False)[-1, 3] == pytest.approx(41.5, abs=0.03)
    log = table("alt_accuracy_m,time,lat,lon", "{t},{t},{lat:.9f},7")
    assert read(log) == pytest.approx(DRIVE, abs=0.03) and not caplog.messages
    assert read(log, on_ground=False) == pytest.approx(DRIVE, abs=0.03)
    assert "`columns.altitude`" in caplog.text


@pytest.mark.parametrize("name", ["A & B", "R&D&nbsp;&amp;", "I <3 hills < 5 km", "bell\x07"])
def test_a_name_that_is_not_escaped_does_no_harm(read, name):
    log = gpx(ALL).replace("<trk>", f"<trk><name>{name}</name>")
    assert read(log) == pytest.approx(DRIVE, abs=0.03)
