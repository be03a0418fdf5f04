"""CSV and GPX, as programs and spreadsheets save them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gbsm
from support import scenario

CLEAN = "time,x,y,z\n0,10.5,0,1.5\n1.5,20,-3.25,1.5\n61,30,8,2\n"
POINTS = np.array([[0, 10.5, 0, 1.5], [1.5, 20, -3.25, 1.5], [61, 30, 8, 2]])
GPX = """<?xml version="1.0"?><gpx xmlns="http://www.topografix.com/GPX/1/1"><trk><trkseg>
<trkpt lat="45" lon="7"><ele>300</ele><time>2024-05-17T09:30:00Z</time></trkpt>
<trkpt lat="45.001" lon="7"><ele>302</ele><time>2024-05-17T09:30:10Z</time></trkpt>
<trkpt lat="45" lon="7.001"><ele>300</ele><time>2024-05-17T11:30:20+02:00</time></trkpt>
</trkseg></trk></gpx>"""
# A thousandth of a degree at 45 degrees north is 111.13 m of latitude and 78.85 m of longitude.
ON_EARTH = np.array([[0, 0, 0, 1.5], [10, 0, 111.13, 3.5], [20, 78.85, 0, 1.5]])


def read(tmp_path, content, name="route.csv", **keys):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    loaded = gbsm.load_scenario(
        scenario() | {"rx": {"waypoints": {"file": str(tmp_path / name), **keys}}}
    )
    return np.array([[point.speed or point.time, *point.position] for point in loaded.rx.waypoints])


def stamped(*stamps):
    return "time,x,y,z\n" + "".join(
        f'"{stamp}",{x},{y},{z}\n' for stamp, (_, x, y, z) in zip(stamps, POINTS, strict=True)
    )


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", ", ").upper(),
        CLEAN.replace(",", "  "),
        "Drive of 17 May,,,\n,,,\n" + CLEAN.replace("\n", "\n,,,\n\n"),
        "# " + CLEAN + "61,30,8,2\n",
        "Note,Y [m],X "
        "(cm),Time_ms,Height\na,0,1050,500,1.5\nb,-3.25,2000,2000,1.5\nc,8,3000,61500,2\n",
        stamped(1715938200, 1715938201.5, 1715938261),
        stamped("09:30:00", "09:30:01.5", "09:31:01"),
        stamped("11:59:00 AM", "11:59:01,5 AM", "12:00:01 PM"),
        stamped(
            "2024-05-17T09:30:00Z", "2024-05-17 09:30:01.500 UTC", "2024-05-17 11:31:01 +02:00"
        ),
        stamped("17.05.2024 23:59:00", "17.05.2024 23:59:01.5", "18.05.2024 00:00:01"),
        stamped("01/02/2024 23:59:00", "01/02/2024 23:59:01.5", "02/02/2024 0:00:01"),
        stamped("2/1/2024 11:59:00 PM", "2/1/2024 11:59:01.5 PM", "2/2/2024 12:00:01 AM"),
    ],
)
def test_an_ordinary_csv_gives_the_same_points(tmp_path, content):
    assert read(tmp_path, content) == pytest.approx(POINTS)


def test_latitude_and_longitude_become_metres(tmp_path):
    assert read(tmp_path, GPX, "a.GPX") == pytest.approx(ON_EARTH, abs=0.01)
    table = "t,lat,lon,alt\n0,45,7,300\n10,45.001,7,302\n20,45,7.001,300\n"
    assert read(tmp_path, table) == pytest.approx(ON_EARTH, abs=0.01)
    assert read(tmp_path, table, origin=[45, 7.001, 290])[2] == pytest.approx([20, 0, 0, 10])


def test_a_file_without_times_takes_a_speed(tmp_path):
    assert read(tmp_path, "x,y\n0,0\n5,5\n", speed="18 km/h").tolist() == [
        [5, 0, 0, 1.5],
        [5, 5, 5, 1.5],
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("0,1,2,3\n", "no header row"),
        ("time,x,y\n", "no points"),
        ("x,y\n1,2\n", "no times"),
        (CLEAN.replace("20,", ","), "line 3, x: the cell is empty"),
        (CLEAN.replace("20,", "far,"), "line 3, x: expected a length"),
        (CLEAN.replace("10.5", "10,5"), "line 2: it has 5 cells"),
        (CLEAN.replace("20,", '"1,234",'), "line 3, x: the comma"),
        (CLEAN.replace("61", "1"), "line 4: its time is not after"),
        (CLEAN.replace("x,", "x (furlongs),"), "unit of the column"),
        ("t,lat,lon\n0,95,7\n", "line 2, latitude: 95 deg is above"),
    ],
)
def test_a_bad_csv_is_refused_with_its_line(tmp_path, content, message):
    with pytest.raises(gbsm.ScenarioError, match=rf"rx\.waypoints: .*{message}"):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GPX[:-9], "not valid XML"),
        ('<!DOCTYPE g [<!ENTITY a "b">]><gpx/>', "entities"),
        ("<kml><Document/></kml>", "'kml', and neither GPX nor SUMO"),
    ],
)
def test_a_bad_gpx_is_refused(tmp_path, content, message):
    with pytest.raises(gbsm.ScenarioError, match=message):
        read(tmp_path, content, "a.gpx")


@given(st.integers(0, len(CLEAN)), st.text('0123456789,;.:-"\n/ eTx\0', max_size=6))
def test_a_damaged_csv_is_read_or_refused(tmp_path, place, text):
    try:
        assert np.isfinite(read(tmp_path, CLEAN[:place] + text + CLEAN[place + 1 :])).all()
    except gbsm.ScenarioError as error:
        assert "rx.waypoints" in str(error)


def test_a_path_is_relative_to_the_scenario(tmp_path, monkeypatch):
    (tmp_path / "runs/routes").mkdir(parents=True)
    (tmp_path / "runs/routes/a.csv").write_text(CLEAN)
    (tmp_path / "runs/s.yaml").write_text(
        "carrier_frequency: 1 GHz\nenvironment: free-space\nrx: {waypoints: routes\\a.csv}"
    )
    monkeypatch.chdir(tmp_path)
    channel = gbsm.Channel("runs/s.yaml", 1e4)
    channel.advance(1.5)
    assert channel.command({"cmd": "get_state"})["nodes"]["rx"]["position"] == [20, -3.25, 1.5]


def test_a_start_long_before_the_log_is_warned_of(tmp_path, caplog):
    log = stamped(*(f"01/05/2024 09:30:0{second}" for second in range(3)))
    read(tmp_path, log, day_first=True, start="2024-05-01 09:29:00")
    assert not caplog.messages
    read(tmp_path, log, day_first=True, start="01/05/2024 09:30:00")
    assert "`start` is 117 days before the log's first point" in caplog.text


@pytest.mark.parametrize(
    ("title", "keys", "height", "is_warned"),
    [
        ("alt", {}, 1.5, True),
        ("height", {"on_ground": False}, 1.5, True),
        ("alt", {"height": 60, "on_ground": False}, 60, False),
        ("alt", {"origin": [45, 7, 0], "on_ground": False}, 60, False),
        ("alt", {"on_ground": True}, 1.5, False),
        ("height_agl", {}, 60, False),
    ],
)
def test_a_level_flight_is_not_put_on_the_ground_in_silence(
    tmp_path, caplog, title, keys, height, is_warned
):
    log = f"time,lat,lon,{title}\n0,45,7,60\n1,45.00011,7,60\n2,45.00022,7,60\n"
    assert read(tmp_path, log, **keys)[:, 3] == pytest.approx(height, abs=0.01)
    assert len(caplog.messages) == is_warned == ("its first altitude, 60 m" in caplog.text)
