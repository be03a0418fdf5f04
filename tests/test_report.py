"""The report."""

import json
import re

import numpy as np
import pytest
from scipy.special import j0

import gbsm
from gbsm import analysis
from gbsm.analysis import estimators
from gbsm.analysis.drive import Drive
from gbsm.analysis.figures import new_figure
from gbsm.analysis.report import report
from gbsm.common.prefixes import with_prefix
from support import C, scenario, tone, urban

FADING = {"Fading", "Autocorrelation", "Doppler spectrum"}
DISPERSION = {"Power delay profile", "Frequency response"}


@pytest.fixture(autouse=True)
def small(monkeypatch):
    monkeypatch.setattr("gbsm.analysis.report._SEEDS", 2)
    monkeypatch.setattr("gbsm.analysis.drive_statistics._INSTANTS", 50)


@pytest.fixture
def page(monkeypatch):
    """Makes a report whose plots are drawn but not rendered, which is most of the work."""
    monkeypatch.setattr("gbsm.analysis.pages.png", lambda figure: b"")
    return lambda description, seed=0: report(gbsm.load_scenario(description), 0.5, seed)


def drawn(description, plot, duration=1):
    _, (axes,) = new_figure()
    getattr(Drive(gbsm.load_scenario(description), duration, 0), f"draw_{plot}")(axes)
    return axes


def cells(page, name):
    rows = re.findall(f'<th scope="row">{name}</th>(.*?)</tr>', page)
    return [re.findall("<td>(.*?)</td>", row) for row in rows]


def test_the_report_is_one_page_and_text_stays_text(cli, tmp_path):
    description = scenario({"name": "tdl-d", "max_doppler": 0})
    path = tmp_path / "<b>$x^{.yaml"
    path.write_text(
        json.dumps(description | {"description": "<script>alert(1)</script> & $\\frac"})
    )
    assert cli("report", path, "-o", tmp_path / "r.html", "--duration", 0.5) == (0, "", "")
    page = (tmp_path / "r.html").read_text()
    assert "<script" not in page and "<b>" not in page and "&lt;script&gt;alert(1)" in page
    assert re.findall(r'(?:src|href)="(.{14})', page) == ["data:image/png"] * 2


def test_set_changes_the_scenario_of_a_report(cli, tmp_path):
    assert cli("report", "awgn", "-o", tmp_path / "r.html", "--set", "noise.snr_db=17")[0] == 0
    assert "SNR 17 dB" in cells((tmp_path / "r.html").read_text(), "Noise")[0][0]


@pytest.mark.parametrize(
    ("description", "plots"),
    [
        (scenario("empty"), set()),
        (scenario(), set()),
        ("rayleigh70", FADING),
        ("EVA70", FADING | DISPERSION),
        (urban(0), DISPERSION | {"Map", "Directions at 0 s"}),
        (
            scenario(rx={"velocity": [-600, 100, 0]}, gain="path-loss"),
            {"Map", "Gain", "Doppler shift over time"},
        ),
        (
            scenario({"name": "rayleigh", "max_doppler": 0}, tx={"array": {"elements": 4}}),
            {"Correlation with port 0"},
        ),
    ],
    ids=["empty", "free space", "flat", "profile", "static", "passing", "4x1"],
)
def test_only_plots_that_say_something_are_shown(page, description, plots):
    assert set(re.findall('alt="(.*?)"', page(description))) == plots


def test_a_drive_is_told_from_the_standard(page):
    text = page(urban(30, 2, 2), seed=3)
    shown = set(re.findall('alt="(.*?)"', text))
    assert shown >= FADING | DISPERSION | {"Paths over time", "Ergodic capacity"}
    assert "Correlation with port 0" not in shown and len(cells(text, "Correlation at rx")) == 1

    traced = analysis.trace(urban(30, 2, 2), np.linspace(0, 0.5, 50), 3)
    own = np.median(estimators.delay_spread(traced.delays, traced.powers))
    own = with_prefix(float(f"{own:.3g}"), "s")
    (stated,), (measured,), (drive, _, standard) = cells(text, "Delay spread")
    # IMT-Advanced's table has a mean logarithm of -6.44 for this environment.
    assert stated.startswith("the standard&#x27;s median over all places is 363 ns")
    assert measured.startswith(own) and (drive, standard) == (own, "363 ns")
    assert re.search(
        "This drive \\(seed 3\\).*Median of 2 drives.*The standard&#x27;s median", text
    )


def test_a_spread_that_the_user_sets_is_not_called_the_standards(page):
    text = page(urban(0, environment={"name": "imt-a/uma-nlos", "delay_spread": "50 ns"}))
    assert "Set in the scenario" in text
    assert cells(text, "Delay spread")[-1][2:] == ["50 ns", "\N{EN DASH}"]
    text = page(scenario({"name": "tdl", "delays": [0, 1e-6], "powers_db": [0, 0]}))
    assert "standard" not in text and cells(text, "Delay spread")[-1] == ["500 ns", "500 ns"]


@pytest.mark.parametrize(("name", "doppler", "duration"), [("EVA70", 70, 10), ("EPA5", 5, 0.1)])
def test_the_autocorrelation_resolves_the_lobes_of_the_bessel_function(name, doppler, duration):
    lags_ms, magnitudes = drawn(name, "autocorrelation", duration).lines[0].get_data()
    assert magnitudes == pytest.approx(np.abs(j0(2e-3 * np.pi * doppler * lags_ms)), abs=0.005)
    periods = 1e-3 * doppler * lags_ms
    assert periods[-1] > 3 and periods[1] < 0.02


def test_the_autocorrelation_is_that_of_the_stream():
    """A CDL has no Bessel function, so a tone of 2,000 Doppler periods is the reference."""
    description = scenario({"name": "cdl-a", "max_doppler": 100})
    measured = estimators.autocorrelation(tone(gbsm.Channel(description, 1e3), 20), 40)
    drive = Drive(gbsm.load_scenario(description), 1, 0)
    assert drive.autocorrelation(0, np.arange(40) / 1e3) == pytest.approx(measured, abs=0.15)


def test_the_doppler_spectrum_is_jakes():
    density_db, edges, _ = drawn("EVA70", "doppler_spectrum").patches[0].get_data()
    assert edges[[0, -1]] == pytest.approx([-70, 70], abs=0.1)
    jakes = np.diff(np.arcsin(edges / edges[-1])) / np.pi / np.diff(edges)
    assert density_db == pytest.approx(10 * np.log10(jakes), abs=0.5)


def test_a_specular_ray_is_a_line_in_the_doppler_spectrum():
    density_db, edges, _ = drawn("TDLD30-75", "doppler_spectrum").patches[1].get_data()
    (line,) = np.flatnonzero(density_db > density_db.min())
    assert edges[line] < 0.7 * 75 < edges[line + 1] < edges[line] + 1
    powers = gbsm.Channel("TDLD30-75", 1e4).paths().powers
    assert 10 ** (density_db[line] / 10) * np.diff(edges)[0] == pytest.approx(powers.max())


def test_the_delay_profile_is_the_table_of_eva():
    description = scenario({"name": "eva", "max_doppler": 5}, delay="absolute", gain_db=-20)
    delays_us, shares_db = drawn(description, "delay_profile").lines[0].get_data()
    assert 1e3 * delays_us == pytest.approx([0, 30, 150, 310, 370, 710, 1090, 1730, 2510], abs=1e-6)
    assert shares_db - shares_db[0] == pytest.approx(
        [0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9], abs=1e-4
    )
    assert np.sum(10 ** (shares_db / 10)) == pytest.approx(1)


def test_the_frequency_response_of_two_equal_paths_is_a_comb():
    description = scenario(scatterers=[{"position": [350, 0, 0]}])
    offsets_mhz, gains_db = drawn(description, "frequency_response").lines[0].get_data()
    # The echo travels 300 m farther.
    echo = np.exp(-2j * np.pi * 1e6 * offsets_mhz * 300 / C)
    gains = gbsm.Channel(description, 1e6).paths().gains[0, 0]
    expected = np.abs(1 + echo * gains[1] / gains[0]) ** 2 / 2
    assert 10 ** (gains_db / 10) == pytest.approx(expected, abs=1e-4)
    assert np.ptp(offsets_mhz) >= 5 and np.ptp(gains_db) > 30


def test_the_coherence_time_of_a_profile_is_that_of_the_jakes_spectrum(page):
    ((text,),) = cells(page("EVA70"), "Coherence time")
    assert text.startswith(f"{1e3 * 1.5211 / (2 * np.pi * 70):.2f} ms")


def test_a_report_lasts_to_the_end_of_its_route_and_replays_a_log(page, tmp_path):
    waypoints = [{"time": t, "position": [200 + t, 0, 0]} for t in (0, 25)]
    route = gbsm.load_scenario(scenario(rx={"waypoints": waypoints}))
    assert "one run of 25 s" in report(route, None, 0)
    channel = gbsm.Channel(route, 1e4, log=tmp_path / "run.log")
    assert channel.command({"cmd": "set_gain", "gain_db": -20, "at": 30})["ok"]
    with (tmp_path / "run.log").open("a") as log:
        log.write("# a user's remark\n")
    text = report(route, None, 0, replay=tmp_path / "run.log")
    assert "one run of 31 s" in text and "from -20.0 dB to 0.0 dB" in text
