"""The gain and the noise that a block starts with."""

import dataclasses
from typing import Any

import gbsm


def start_levels(
    emulator: gbsm.Channel | gbsm.Cell,
    gain_db: float,
    snr_db: float | None,
    input_power: float | str | None,
) -> None:
    """Send them as commands, so that a log holds them.

    The gain is on top of the scenario's. The block's own SNR counts that gain in, and the
    scenario's does not.
    """
    scenario = emulator.scenario
    requests: list[dict[str, Any]] = []
    if gain_db:
        requests.append({"cmd": "set_gain", "gain_db": scenario.gain_db + gain_db})
    if snr_db is None and input_power is not None and scenario.noise:
        keys = dataclasses.asdict(scenario.noise) | {"input_power": input_power}
        requests.insert(0, {"cmd": "set_noise", "noise": keys})
    elif snr_db is not None or input_power is not None:
        requests.append({"cmd": "set_snr", "snr_db": snr_db, "input_power": input_power})
    for request in requests:
        if not (reply := emulator.command(request))["ok"]:
            raise ValueError(reply["error"])
