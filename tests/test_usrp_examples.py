"""The USRP examples, compiled by GRC and run against stand-ins for the radios."""

import numpy as np
import pytest

import gbsm
from support import accept, error_db, noise
from support.flowgraphs import through_radios
from support.usrp import Usrp

pytestmark = pytest.mark.xdist_group("companion")


def run_on(usrp, module, **parameters):
    module.uhd = usrp.uhd
    graph = getattr(module, module.__name__)(**parameters)
    graph.run()
    return graph


@pytest.mark.parametrize(("ports", "delay"), [(1, 0.02), (2, 0.02), (2, 0.03)])
def test_the_relay_keeps_its_delay_on_a_b210_through_an_overflow(load, ports, delay):
    x, first, count = 0.2 * noise(ports, 300_000), 200_000, 5000
    usrp = Usrp(5e6, ports, x, [(first, count)], is_relay=True)
    graph = run_on(usrp, load(f"usrp_relay_{ports}x{ports}"), relay_delay=delay)
    assert usrp.events == ["O"] and graph.channel.clipped_samples() == 0

    x[:, first : first + count] = 0
    expected = gbsm.Channel(graph.channel.emulator.scenario, 5e6, headroom_db=12).process(x)
    on_air = usrp.on_air[:, round(delay * 5e6) - graph.channel.latency :]
    assert error_db(on_air[:, :first], expected[:, :first]) < -90
    assert error_db(on_air[:, first + count + 1 :], expected[:, first + count + 1 :]) < -90


@pytest.mark.parametrize("name", ["faded_tx", "relay_1x1", "relay_2x2", "sounding"])
def test_the_gains_are_parameters_and_start_above_half_of_a_b210s_range(load, name):
    noise(1, 10).tofile("signal.cf32")
    module, ports = load(f"usrp_{name}"), 1 if name in ("faded_tx", "relay_1x1") else 2
    usrp = Usrp(5e6, ports, np.zeros((ports, 1)))
    module.uhd = usrp.uhd
    getattr(module, module.__name__)()
    assert usrp.settings["sink", "set_gain"][0] > 89.75 / 2
    assert name == "faded_tx" or usrp.settings["source", "set_gain"][0] > 76 / 2
    getattr(module, module.__name__)(tx_gain=12.5)
    assert usrp.settings["sink", "set_gain"] == (12.5, ports - 1)


def test_the_faded_transmitter(load):
    x = noise(1, 5000)
    x.tofile("signal.cf32")
    graph = run_on(usrp := Usrp(5e6, stop_after=15_000), load("usrp_faded_tx"))
    channel = gbsm.Channel(graph.channel.emulator.scenario, 5e6, headroom_db=12)
    assert error_db(usrp.on_air, channel.process(np.tile(x, 3))) < -90


def test_the_sounding_run_and_its_comparison(load, cli):
    """The transmitter's half runs first, and the receiver's half then gets what it sent."""
    module = load("usrp_sounding")
    graph = run_on(usrp := Usrp(4e6, 2, np.zeros((2, 1)), stop_after=2_800_000), module)
    assert accept(graph.channel, "get_state")["mix"] == 1 and not usrp.events
    received, _ = through_radios(usrp.sent, 4e6, delay=4100.4, offset=1500, snr_db=30, ripple=0.2)
    run_on(Usrp(4e6, 2, received, stop_after=1), module)
    status, out, _ = cli(
        "compare", "run.sounding", "urban-drive", "--replay", "run.commands", "--skip", 0.62
    )
    assert status == 0 and float(out.split()[-2]) < -20
