"""Numbers with their units written out, such as `3.5 GHz` or `120 km/h`."""

import logging
import math
import numbers
import re
from dataclasses import dataclass
from functools import lru_cache

from gbsm.parsing.errors import Invalid, shown


@dataclass(frozen=True, eq=False)
class Dimension:
    """A kind of quantity, such as a length, with the size of each of its units."""

    name: str
    units: dict[str, float]  # the first is what a bare number means

    @property
    def unit(self) -> str:
        return next(iter(self.units), "")


_DEGREES = {"deg": 1.0, "°": 1.0, "degree": 1.0, "degrees": 1.0, "rad": math.degrees(1)}
_PREFIXES = {"": 1.0, "k": 1e3, "M": 1e6, "G": 1e9}

NUMBER = Dimension("a number", {})
LENGTH = Dimension("a length", {"m": 1, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048, "Mm": 1e6})
TIME = Dimension(
    "a time",
    {"s": 1, "ms": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9, "min": 60, "h": 3600},
)
FREQUENCY = Dimension(
    "a frequency", {f"{p}Hz": scale for p, scale in (_PREFIXES | {"T": 1e12, "m": 1e-3}).items()}
)
SAMPLE_RATE = Dimension(
    "a sample rate",
    {
        f"{p}{unit}": scale
        for unit in ("S/s", "Hz", "sps", "")
        for p, scale in _PREFIXES.items()
        if p or unit
    },
)
SPEED = Dimension(
    "a speed", {"m/s": 1, "km/h": 1 / 3.6, "kph": 1 / 3.6, "km/s": 1e3, "mph": 0.44704}
)
ACCELERATION = Dimension("an acceleration", {"m/s^2": 1, "m/s2": 1, "m/s²": 1})
ANGLE = Dimension("an angle", _DEGREES)
TURN_RATE = Dimension("a rate of turn", {f"{unit}/s": scale for unit, scale in _DEGREES.items()})
PER_LENGTH = Dimension("a rate per length", {"/m": 1, "/km": 1e-3})
WAVELENGTHS = Dimension("a number of wavelengths", {"wavelengths": 1, "wavelength": 1, "λ": 1})
DECIBELS = Dimension("a ratio in dB", {"dB": 1, "dBi": 1})
POWER_DBM = Dimension("a power in dBm", {"dBm": 1})

# Proper units that nobody means here, but that differ from one that we know by their case alone.
_MISLEADING = {"Ms": "megaseconds", "mS/s": "thousandths of a sample a second"}

_NUMBER = r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?"
_QUANTITY = re.compile(rf"({_NUMBER})\s*(.*)", re.DOTALL)


def pattern(dimension: Dimension) -> str:
    """A regular expression for the quantity as text, with its units as they are properly spelt."""
    return rf"^{_NUMBER} *({'|'.join(map(re.escape, dimension.units))})?$"


def to_number(value: object, dimension: Dimension) -> float:
    """The value in the dimension's first unit. It is always finite."""
    if isinstance(value, str):
        number = _from_text(value, dimension)
    elif isinstance(value, numbers.Real) and not isinstance(value, bool):
        try:
            number = float(value)
        except OverflowError:
            number = math.inf
    else:
        raise Invalid(f"expected {dimension.name}, got {shown(value)}")
    if not math.isfinite(number):
        raise Invalid(f"expected a finite number, got {shown(value)}")
    return number


def _from_text(text: str, dimension: Dimension) -> float:
    match = _QUANTITY.fullmatch(text.strip().replace("\N{MINUS SIGN}", "-"))
    if not match:
        raise Invalid(f"expected {dimension.name}, got {shown(text)}")
    number, unit = float(match[1]), match[2].replace(" ", "")
    if not unit:
        return number
    if unit.startswith(","):
        raise Invalid(f"{shown(text)} has a comma; write a decimal point, and no separators")
    # The proper spelling goes first, since Mm is not mm. Any other case means the usual unit.
    alike = [known for known in dimension.units if known.casefold() == unit.casefold()]
    if alike and unit in _MISLEADING:
        raise Invalid(f"{unit} would be {_MISLEADING[unit]}; did you mean '{alike[0]}'?")
    if unit == "MM" and alike:
        _warn_of_capital_metres(text.strip())
    if alike:
        scale = dimension.units[unit if unit in alike else alike[0]]
        return _scaled(number, scale)
    if unit[0] in ".-+" or any(map(str.isdecimal, unit[:2])):  # such as 1.2.3 or 1 000
        raise Invalid(f"expected {dimension.name} as one plain number, got {shown(text)}")
    if not dimension.units:
        raise Invalid(f"expected a number with no unit, got {shown(text)}")
    raise Invalid(
        f"{shown(unit)} is not a unit of {dimension.name}; use {', '.join(dimension.units)}"
    )


def _scaled(number: float, scale: float) -> float:
    """A number times the size of its unit.

    Dividing by 1e9 gives the double nearest to 300e-9; multiplying by 1e-9 may not.
    """
    if scale >= 1:
        return number * scale
    if scale <= 1e-2:  # a power of ten
        return number / round(1 / scale)
    return number / round(1 / scale, 12)


@lru_cache(maxsize=256)  # so that it warns once
def _warn_of_capital_metres(text: str) -> None:
    logging.getLogger("gbsm").warning(
        "%s is read as millimetres; write mm if that is meant, or Mm for thousands of kilometres",
        shown(text),
    )
