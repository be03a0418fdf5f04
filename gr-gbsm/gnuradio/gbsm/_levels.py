"""The commands that a block's arguments stand for: gain, noise, and the motion of nodes.

They are sent as commands, and not built into the scenario, so that a log holds them.
"""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any

import gbsm
from gbsm.parsing.errors import Invalid, inside, shown
from gbsm.scenario import Scenario, values
from gbsm.scenario.nodes import known_node

Emulator = gbsm.Channel | gbsm.Cell | gbsm.Network
Request = dict[str, Any]


def start_levels(
    emulator: Emulator, gain_db: float, snr_db: float | None, input_power: float | str | None
) -> None:
    """Set the gain and the noise that a block starts with.

    The gain is on top of the scenario's. The block's own SNR counts that gain in, and the
    scenario's does not.
    """
    scenario = emulator.scenario
    requests: list[Request] = []
    if snr_db is None and input_power is not None:
        requests += _input_power_requests(scenario, input_power)
    if gain_db:
        requests.append({"cmd": "set_gain", "gain_db": scenario.gain_db + gain_db})
    if snr_db is not None:
        requests.append({"cmd": "set_snr", "snr_db": snr_db, "input_power": input_power})
    send_or_raise(emulator, requests)


def node_requests(
    scenario: Scenario, speeds: object, headings: object, tx_gains_db: object
) -> list[Request]:
    """The requests for the network block's arguments of these names, which map nodes to values."""
    requests = []
    for parameter, given, command, key, reader in (
        ("speeds", speeds, "set_speed", "speed", values.SPEED),
        ("headings", headings, "set_heading", "heading", values.AZIMUTH),
        ("tx_gains_db", tx_gains_db, "set_tx_gain", "gain_db", values.DECIBELS),
    ):
        if given is None or given == "":
            continue
        with inside(parameter):
            if not isinstance(given, Mapping):
                raise Invalid(f"expected values by node, such as {{'car': 20}}, got {shown(given)}")
            for name, value in given.items():
                node = known_node(name, scenario.terminals)
                with inside(node):
                    requests.append({"cmd": command, "node": node, key: reader.read(value)})
    return requests


def send_or_raise(emulator: Emulator, requests: Iterable[Request]) -> None:
    for request in requests:
        if not (reply := emulator.command(request))["ok"]:
            raise ValueError(reply["error"])


def _input_power_requests(scenario: Scenario, input_power: float | str) -> list[Request]:
    """Each receiver keeps the noise that the scenario gives it, with this input power."""
    requests = []
    for node in scenario.nodes or [None]:
        request: Request = {"cmd": "set_snr", "snr_db": None, "input_power": input_power}
        if noise := scenario.noise_of(node) if node else scenario.noise:
            keys = dataclasses.asdict(noise) | {"input_power": input_power}
            request = {"cmd": "set_noise", "noise": keys}
        requests.append(request | {"node": node} if node else request)
    return requests
