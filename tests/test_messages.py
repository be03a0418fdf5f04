"""Messages that lead to the right cure, and values as users type them."""

import json

import numpy as np
import pytest

import gbsm
from support import accept, error_db, scenario, tone


def refusal(**keys):
    with pytest.raises(gbsm.ScenarioError) as caught:
        gbsm.load_scenario(scenario() | keys)
    return str(caught.value)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"snr_db": 20}, "it belongs at noise.snr_db"),
        ({"max_doppler": 70}, "it belongs at environment.max_doppler"),
        ({"velocity": [1, 0, 0]}, "it belongs at tx.velocity or rx.velocity"),
        ({"rx": {"speed": 3}}, "rx.speed: this key is in the wrong place; it belongs at rx.trajec"),
        ({"rx": {"elements": 2}}, "it belongs at rx.array.elements"),
        ({"rx": {"array": {"tilt": 2}}}, "it belongs at rx.array.element.tilt"),
        ({"environment": {"name": "eva", "snr_db": 3}}, "it belongs at noise.snr_db"),
        ({"noise": {"snr_db": 3, "gain_db": 1}}, "it belongs at gain_db"),
        ({"sample_rate": 1e6}, "a scenario has no sample rate"),
        ({"num_rx": 2}, "rx.array.elements"),
        ({"carrier": 1e9}, "did you mean 'carrier_frequency'?"),
        ({"noise": {"snr": 3}}, "did you mean 'snr_db'?"),
        ({"nosie": {}}, "did you mean 'noise'?"),
        ({"environment": "uma-nlos"}, "did you mean 'imt-a/uma-nlos' or '3gpp/uma-nlos'?"),
    ],
)
def test_a_key_is_told_where_it_belongs(keys, words):
    assert words in refusal(**keys)


@pytest.mark.parametrize(
    "keys",
    [
        {"fade_db": 3},
        {"symbol_rate": 1},
        {"resolution": 1},
        {"environment": "tdl-f"},
        {"environment": "urban"},
        {"rx": {"location": [0, 0, 0]}},
    ],
)
def test_a_far_fetched_guess_is_not_offered(keys):
    assert "expected one of" in refusal(**keys)


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        ({"cmd": "set_rotation"}, "expected one of"),
        ({"cmd": "set_power"}, "expected one of"),
        ({"cmd": "set_noise", "snr_db": 3}, "it belongs at noise.snr_db"),
        ({"cmd": "set_gain", "snr_db": 3}, "it belongs to set_snr"),
        ({"cmd": "set_velocity", "node": "rx", "speed": 3}, "set_trajectory or set_speed"),
        ({"cmd": "set_snr", "input_power": "automatic"}, "a number or auto"),
    ],
)
def test_a_command_is_told_its_mistake(request_, words):
    assert words in gbsm.Channel("awgn", 1e4).command(request_)["error"]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [("snr", "snr_db"), ("doppler", "max_doppler"), ("powers", "powers_db"), ("n_tx", "num_tx")],
)
def test_a_mistyped_keyword_is_told_the_right_one(typed, meant):
    with pytest.raises(gbsm.ScenarioError, match=meant):
        gbsm.Channel("EVA70", 1e4, **{typed: 2})


def test_the_blocks_setters_are_commands():
    channel = gbsm.Channel(scenario(), 1e4)
    accept(channel, "set_speed", speed="36 km/h", heading=90)
    accept(channel, "set_speed", node="tx", speed=2)
    accept(channel, "set_heading", node="tx", heading=180)
    accept(channel, "set_snr", snr_db=30)
    state = accept(channel, "get_state")
    assert state["nodes"]["rx"]["velocity"] == pytest.approx([0, 10, 0])
    assert state["nodes"]["tx"]["velocity"] == pytest.approx([-2, 0, 0])
    assert state["noise_power"] == pytest.approx(1e-3)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("set_noise noise.snr_db=20", {"noise": {"snr_db": 20}}),
        (
            "set_noise noise.snr_db=-3 noise.input_power=auto",
            {"noise": {"snr_db": -3, "input_power": "auto"}},
        ),
        (
            "set_noise noise={snr_db: -3, input_power: 2}",
            {"noise": {"snr_db": -3, "input_power": 2}},
        ),
        ("set_velocity velocity=[0, -30, 0] node=rx", {"velocity": [0, -30, 0], "node": "rx"}),
        ("set_velocity velocity=[ 0 -30 .5 ]", {"velocity": [0, -30, 0.5]}),
        ("set_velocity velocity=0,-30,0", {"velocity": [0, -30, 0]}),
        ("set_velocity velocity=[0, -30km/h, 0]", {"velocity": [0, "-30km/h", 0]}),
        ("set_speed speed=30 km/h --timeout 20", {"speed": "30 km/h"}),
        ("set_speed speed=1,5", {"speed": "1,5"}),
        ("set_beams beams=[{azimuth: 25}]", {"beams": [{"azimuth": 25}]}),
        ("load_scenario scenario=EVA70", {"scenario": "EVA70"}),
    ],
)
def test_ctl_send_takes_dotted_keys_and_spaces(cli, line, expected):
    with gbsm.Server(lambda request: {"ok": True, "got": request}, "tcp://127.0.0.1:*") as server:
        status, out, _ = cli("ctl", "send", *line.split(), "-a", server.control)
    assert status == 0 and json.loads(out)["got"] == {"cmd": line.split()[0]} | expected


@pytest.mark.parametrize(
    ("text", "metres"), [("36 Mm", 36e6), ("36 mm", 0.036), ("35 MM", 0.035), ("2 KM", 2000)]
)
def test_a_length_whose_case_matters(text, metres):
    assert gbsm.load_scenario(scenario(rx={"position": [text, 0, 0]})).rx.position[0] == metres


def test_other_units_whose_case_matters():
    assert gbsm.load_scenario("eva", max_doppler="500 mHz").environment.max_doppler == 0.5
    for text in "900 MHz", "900 mhz", "900 MHZ", "900 Mhz":
        assert gbsm.load_scenario(scenario(carrier_frequency=text)).carrier_frequency == 9e8
    assert "0.9 Hz is below" in refusal(carrier_frequency="900 mHz")
    assert "megaseconds" in refusal(evolution={"link_drift": "100 Ms"})
    with pytest.raises(ValueError, match="did you mean 'MS/s'"):
        gbsm.Channel("awgn", "2 mS/s")


def test_a_watch_callback_may_advance():
    channel, times = gbsm.Channel("EVA70", 1e4), []

    def skip_a_second(frame):
        times.append(frame["time"])
        channel.advance(1)

    channel.watch(skip_a_second, rate=10)
    y = tone(channel, 0.2)
    assert times == pytest.approx([0, 1.1]) and channel.time == pytest.approx(2.2)
    plain, parts = gbsm.Channel("EVA70", 1e4), []
    for _ in times:
        plain.advance(1)
        parts.append(tone(plain, 0.1))
    assert error_db(y, np.concatenate(parts)) < -100


def test_a_watch_callback_that_processes_is_refused():
    channel = gbsm.Channel("EVA70", 1e4)
    channel.watch(lambda _: channel.process([1]))
    with pytest.raises(RuntimeError, match="watch callback"):
        channel.process([1])
