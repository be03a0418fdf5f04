"""The base of the commands whose effect sets in gradually."""

from dataclasses import dataclass

from gbsm.parsing import units
from gbsm.parsing.readers import Quantity, key
from gbsm.runtime.command import Command

DEFAULT_RAMP = 0.02  # s


@dataclass(frozen=True, kw_only=True)
class Ramped(Command):
    """A command that ramps or cross-fades over a `duration`."""

    duration: float | None = key(Quantity(units.TIME, 0.001, 3600), None)

    def ramp(self, time: float) -> float:
        """The duration. By default there is none at time zero, before any sample has passed."""
        return self.duration or (DEFAULT_RAMP if time else 0.0)
