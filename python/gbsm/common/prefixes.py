"""Numbers with SI prefixes, for people to read."""

import math
from typing import SupportsFloat

_PREFIXES = {-9: "n", -6: "u", -3: "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T"}


def with_prefix(value: float, unit: str) -> str:
    """3.5e9 and "Hz" give "3.5 GHz"."""
    exponent = min(max(3 * math.floor(math.log10(abs(value)) / 3), -9), 12) if value else 0
    return f"{value / 10**exponent:.4g} {_PREFIXES[exponent]}{unit}"


def fixed(value: SupportsFloat, decimals: int = 1) -> str:
    """A number with that many decimals. One that rounds to zero gets no minus sign."""
    return f"{round(float(value), decimals) + 0.0:.{decimals}f}"
