"""A bridge's configuration in words, for `gbsm bridge --check` and for the start."""

import math

import numpy as np

from gbsm.bridge.config import BridgeConfig
from gbsm.bridge.run import Run
from gbsm.parsing.errors import abridged
from gbsm.scenario.noise import Noise

_MOST_SENDERS = 3


def describe_radios(config: BridgeConfig) -> list[str]:
    """The environment, the sample rate and each radio's ports."""
    scenario = config.scenario
    lines = [
        f"{scenario.environment.name} at {config.sample_rate / 1e6:g} MS/s, seed {config.seed}"
    ]
    for name, radio in config.all_radios.items():
        lines.append(f"  {name}: tx {' '.join(radio.tx) or '-'}, rx {' '.join(radio.rx) or '-'}")
    if config.radios and (unused := [n for n in scenario.terminals if n not in config.radios]):
        lines.append(f"  silent, since they have no radio: {', '.join(unused)}")
    return lines


def describe_channel(run: Run) -> list[str]:
    """Each receiver's noise, and the gain and highest Doppler shift from those that it hears."""
    config, runtime = run.config, run.runtime
    if config.output_level_db is None:
        lines = ["The radios' powers pass as they are, since there is no output_level_db."]
    else:
        lines = ["Each radio's power at full load is measured, and scaled to 0 dB."]
    lines.append("At the start:")
    radios = config.all_radios
    for name in (name for name, radio in radios.items() if radio.rx):
        heard = []
        for sender in run.senders(name):
            if sender in radios and radios[sender].tx:
                direction, time = runtime.direction_now(sender, name)
                shifts = [np.abs(rays.dopplers).max(initial=0) for rays in direction.rays(time)]
                heard.append((direction.mean_power(time), sender, max(shifts, default=0)))
        senders = [
            f"{sender} (gain {10 * math.log10(gain):.1f} dB, Doppler up to {shift:.0f} Hz)"
            for gain, sender, shift in sorted(heard, reverse=True)
            if gain
        ]
        level = runtime.timeline.world_at(runtime.receivers[name].now).nodes[name].noise
        noise = _noise(level.setting, None if run.levels else level.input_power)
        lines.append(
            f"  {name} has {noise}, and hears {abridged(senders, _MOST_SENDERS) or 'no radio'}"
        )
    return lines


def _noise(noise: Noise | None, input_power: float | str | None) -> str:
    if noise is None:
        return "no noise"
    if noise.snr_db is None:
        text = f"a noise figure of {noise.figure_db:g} dB"
    else:
        text = f"an SNR of {noise.snr_db:g} dB"
    if isinstance(input_power, float):
        text += f" for an input power of {input_power:g}"
    return text
