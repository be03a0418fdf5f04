"""The channel sounder's transmitter and receiver."""

import numpy as np
import pmt
from gnuradio.gbsm._base import SyncBlock, logger
from gnuradio.gbsm._radio_tags import RadioClock

from gbsm.common.arrays import Samples
from gbsm.control.log import PathLike
from gbsm.sounding.receiver import Measurement, SoundingReceiver
from gbsm.sounding.recording import SoundingWriter
from gbsm.sounding.waveform import Waveform

_RESPONSE = pmt.intern("response")


class sounder_tx(SyncBlock):
    """Sends a periodic multitone on each port, with an rms of `amplitude`."""

    def __init__(self, num_tx: int = 1, period: int = 256, amplitude: float = 0.2) -> None:
        self._period = Waveform(num_tx, period).samples()
        self._amplitude = amplitude
        self._repeated = self._period
        self._phase = 0
        super().__init__("gbsm_sounder_tx", 0, num_tx)

    def set_amplitude(self, amplitude: float) -> None:
        self._amplitude = amplitude

    def process(self, inputs: list[Samples], outputs: list[Samples]) -> None:
        period, stop = self._period.shape[1], self._phase + len(outputs[0])
        if stop > self._repeated.shape[1]:
            self._repeated = np.tile(self._period, stop // period + 2)
        for output, row in zip(outputs, self._repeated, strict=True):
            np.multiply(row[self._phase : stop], np.float32(self._amplitude), out=output)
        self._phase = stop % period


class sounder_rx(SyncBlock):
    """Measures the impulse response from each port of a `sounder_tx` to each of its own.

    Args:
        num_tx, period, amplitude: those of the transmitter.
        calibration: seconds, from when the signal is found, during which the channel is a bypass
            or a cable. The radios' own response is measured then, and taken out afterwards.
        interval: seconds between measurements. The default, 0, measures every period.
        file: records the measurements, for `gbsm compare`.

    The message port `response` gives a PDU for each measurement, with the taps as
    (num_rx, num_tx, taps) in row order.
    """

    def __init__(
        self,
        sample_rate: float,
        num_tx: int = 1,
        num_rx: int = 1,
        period: int = 256,
        amplitude: float = 0.2,
        calibration: float = 0.0,
        interval: float = 0.0,
        file: PathLike = "",
    ) -> None:
        self.receiver = SoundingReceiver(
            Waveform(num_tx, period), num_rx, sample_rate, amplitude, calibration, interval
        )
        self._clock = RadioClock(sample_rate)
        self._writer = SoundingWriter(file, self.receiver.layout) if file else None
        super().__init__("gbsm_sounder_rx", num_rx, 0)
        self.message_port_register_out(_RESPONSE)

    def process(self, inputs: list[Samples], outputs: list[Samples]) -> None:
        done = 0
        for found in self._clock.read(self, len(inputs), len(inputs[0])):
            if found.lost:
                self._measure([x[done : found.at] for x in inputs])
                self.receiver.skip(found.lost)
                done = found.at
        self._measure([x[done:] for x in inputs])

    def stop(self) -> bool:
        if not self.receiver.is_locked:
            logger.warning("%s has not found the sounding signal", self.alias())
        return super().stop()

    def _measure(self, inputs: list[Samples]) -> None:
        measurements = self.receiver.push(np.array(inputs))
        if measurements and self._writer:
            self._writer.write(measurements)
        if measurements and not pmt.is_null(self.message_subscribers(_RESPONSE)):
            for measurement in measurements:
                self.message_port_pub(_RESPONSE, self._pdu(measurement))

    def _pdu(self, measurement: Measurement) -> object:
        details = {
            "time": measurement.time,
            "shape": list(measurement.taps.shape),
            "lead": self.receiver.layout.lead,
            "frequency_offset": self.receiver.frequency_offset,
        }
        return pmt.cons(pmt.to_pmt(details), pmt.to_pmt(measurement.taps.ravel()))
