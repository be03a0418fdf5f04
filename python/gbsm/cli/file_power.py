"""`input_power: auto` for files. Unlike a stream, a file can be measured before it is sent."""

import dataclasses
import math
from collections.abc import Iterable, Mapping

import click
import numpy as np

from gbsm.channel import Channel
from gbsm.common.arrays import Samples
from gbsm.engine.power_meter import BLOCK, CLICK, GATE, LARGEST
from gbsm.io.recording import IqRecording
from gbsm.network import Network
from gbsm.scenario.noise import AUTO

_LEVELS_DB = np.arange(-200, 201)  # the powers that a scenario's `input_power` may have


def signal_power(chunks: Iterable[Samples]) -> float:
    """The mean power on each port over the samples that are not silent, or 0 if all are.

    Silence and clicks are what they are to a stream's `PowerMeter`, but the whole signal counts
    alike. Blocks of samples are sorted into bins of 1 dB, so a file of any length takes one pass.
    """
    energies, counts = np.zeros((2, len(_LEVELS_DB) + 1))
    for chunk in chunks:
        powers = np.abs(chunk.astype(complex)) ** 2
        powers = np.where(powers < LARGEST, powers, 0).mean(axis=0)
        blocks = np.pad(powers, (0, -len(powers) % BLOCK)).reshape(-1, BLOCK)
        means = blocks.mean(axis=1)
        bins = np.searchsorted(10 ** (_LEVELS_DB / 10), means)
        # A burst may begin or end within a block.
        in_burst = (blocks > GATE * means[:, None]).sum(axis=1)
        energies += np.bincount(bins, BLOCK * means, len(energies))
        counts += np.bincount(bins, in_burst, len(counts))

    # From the loudest bin down. The lowest holds what is too faint to be stated.
    energy = count = 0.0
    for index in np.flatnonzero(counts[1:])[::-1] + 1:
        if count and energies[index] / counts[index] < GATE * energy / count:
            if count >= CLICK:
                break
            energy = count = 0.0
        energy, count = energy + energies[index], count + counts[index]
    return energy / count if count else 0.0


def set_measured_noise(
    emulator: Channel | Network, recordings: Mapping[str, IqRecording], receivers: Iterable[str]
) -> dict[str, float]:
    """Give each receiver that asks for `auto` a steady noise, by the strongest file that it hears.

    `recordings` are by sender. Returns the input power that each such receiver counts on.
    """
    scenario = emulator.scenario
    measured: dict[str, float] = {}
    input_powers = {}
    for receiver in receivers:
        noise = scenario.noise_of(receiver)
        if noise is None or noise.input_power != AUTO:
            continue
        senders = [name for name in recordings if (name, receiver) in scenario.directions]
        for name in senders:
            if name not in measured:
                measured[name] = signal_power(recordings[name].chunks())
        if power := max((measured[name] for name in senders), default=0.0):
            keys = dataclasses.asdict(noise) | {"input_power": power}
            target = {} if isinstance(emulator, Channel) else {"node": receiver}
            reply = emulator.command({"cmd": "set_noise", "noise": keys, **target})
            if not reply["ok"]:
                raise ValueError(reply["error"])
            input_powers[receiver] = power
    return input_powers


def report_noise(emulator: Channel | Network, input_powers: Mapping[str, float]) -> None:
    """Say what `set_measured_noise` found, and the noise that followed from it."""
    if not input_powers:
        return
    state = emulator.command({"cmd": "get_state"})
    for name, power in input_powers.items():
        noise = emulator.scenario.noise_of(name)
        assert noise is not None
        levels = state if isinstance(emulator, Channel) else state["nodes"][name]
        aim = f"an SNR of {noise.snr_db:g} dB" if noise.snr_db is not None else "its noise figure"
        click.echo(
            f"The input's power is {_with_decibels(power)}, without any silences. For {aim}, "
            f"{name} has a noise power of {_with_decibels(levels['noise_power'])}.",
            err=True,
        )


def _with_decibels(power: float) -> str:
    return f"{power:.4g} ({10 * math.log10(power):.1f} dB)" if power else "0"
