"""The base of the commands whose effect sets in gradually."""

from dataclasses import dataclass

from gbsm.parsing import units
from gbsm.parsing.readers import Quantity, key
from gbsm.runtime.command import Command

DEFAULT_RAMP = 0.02  # s
SHORTEST_RAMP = 0.001  # s; a step would splatter over the whole band


@dataclass(frozen=True, kw_only=True)
class Ramped(Command):
    """A command that ramps or cross-fades over a `duration`."""

    duration: float | None = key(Quantity(units.TIME, 0, 3600), None)

    def ramp(self, time: float) -> float:
        """The seconds that the change takes. A `duration` of zero asks for the quickest.

        At time zero no sample has passed yet, so there is no ramp unless a duration asks for one.
        """
        if time == 0 and not self.duration:
            return 0.0
        return DEFAULT_RAMP if self.duration is None else max(self.duration, SHORTEST_RAMP)
