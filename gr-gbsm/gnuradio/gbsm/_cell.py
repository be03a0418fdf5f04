"""The cell block."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gnuradio.gbsm._dialog import load_one_link
from gnuradio.gbsm._emulator import EmulatorBlock
from gnuradio.gbsm._levels import start_levels
from gnuradio.gbsm._radio_tags import RadioClock
from gnuradio.gbsm._tags import TagRouter

import gbsm
from gbsm.common.arrays import Floats, Samples
from gbsm.control.log import PathLike
from gbsm.control.requests import send_all
from gbsm.scenario import ScenarioLike


class cell(EmulatorBlock):
    """One direction between a base station and several UEs.

    The base station has a port for each antenna on one side. On the other side come the first UE's
    ports, then the second's, and so on. A `downlink` and an `uplink` block with the same arguments
    are the same radio channel.

    The arguments are those of `gbsm.Cell` and of the channel block.
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        ues: Mapping[str, Mapping[str, Any]],
        sample_rate: float,
        direction: str = "downlink",
        seed: int = 0,
        control: str = "",
        *,
        uplink_frequency: float | None = None,
        path_loss: str | None = None,
        telemetry: str = "",
        telemetry_rate: float = 10.0,
        telemetry_matrix: bool = False,
        keys: PathLike = "",
        insecure: bool = False,
        headroom_db: float = 0.0,
        commands: Sequence[Mapping[str, Any]] = (),
        log: PathLike = "",
        replay: PathLike = "",
        length_tag: str = "",
        snr_db: float | None = None,
        input_power: float | str | None = None,
        **changes: Any,
    ) -> None:
        self.emulator = inner = gbsm.Cell(
            load_one_link(scenario, **changes),
            ues,
            sample_rate,
            seed,
            uplink_frequency=uplink_frequency,
            path_loss=path_loss,
            directions=[direction],
            headroom_db=headroom_db,
            log=log,
            replay=replay,
        )
        if not replay:
            start_levels(inner, 0.0, snr_db, input_power)
            send_all(inner.command, commands)
        ends = list(itertools.accumulate(inner.ue_ports.values(), initial=0))
        self._slices = {name: slice(*ends[i : i + 2]) for i, name in enumerate(inner.ue_ports)}
        self._is_downlink = direction.strip().lower() == "downlink"
        ports = (inner.base_ports, ends[-1]) if self._is_downlink else (ends[-1], inner.base_ports)
        # The tags' frequency is that of this direction.
        carrier = None
        if inner.scenario.depends_on_carrier:
            carrier = (
                inner.scenario.carrier_frequency if self._is_downlink else inner.uplink_frequency
            )
        super().__init__(
            "gbsm_cell",
            inner,
            ports,
            gbsm.Server(inner.command, control, telemetry, keys, insecure),
            (telemetry_rate, telemetry_matrix),
            RadioClock(inner.sample_rate, carrier),
            TagRouter(inner.latency, inner.sample_rate, length_tag),
        )

    def _filter(self, inputs: list[Samples], outputs: list[Samples]) -> None:
        if self._is_downlink:
            self.emulator.downlink(inputs, {ue: outputs[own] for ue, own in self._slices.items()})
        else:
            self.emulator.uplink({ue: inputs[own] for ue, own in self._slices.items()}, outputs)

    def _direct_delays(self) -> Floats:
        cell = self.emulator
        delays = np.repeat(list(cell.direct_delays.values()), list(cell.ue_ports.values()))
        return delays[None, :] if self._is_downlink else delays[:, None]
