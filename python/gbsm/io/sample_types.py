"""How a complex sample is stored, under its SigMF name."""

import logging
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gbsm.common.arrays import Samples

_ALIASES = {
    "cfile": "cf32",
    "fc32": "cf32",
    "cs16": "ci16",
    "sc16": "ci16",
    "cs8": "ci8",
    "sc8": "ci8",
    "fc64": "cf64",
    "cs32": "ci32",
    "sc32": "ci32",
    "complex64": "cf32",  # NumPy's
    "complex128": "cf64",
    "complex": "cf32",  # Universal Radio Hacker's, which count the bits of I and Q together
    "complex16u": "cu8",
    "complex16s": "ci8",
    "complex32u": "cu16",
    "complex32s": "ci16",
}
_NAME = re.compile(r"c(f32|f64|i32|i16|i8|u32|u16|u8)(?:_(le|be))?")


class FileError(ValueError):
    """The error for a file that cannot be read or written. It names the file and the cause."""


@dataclass(frozen=True)
class SampleType:
    """A way of storing a complex sample, such as `ci16_le`.

    Integers have a full scale of one, and unsigned ones have zero in the middle.
    """

    name: str
    part: np.dtype  # of I, and of Q
    unused_bits: int = 0  # at the top of an integer

    @classmethod
    def named(cls, name: object) -> "SampleType | None":
        word = str(name).lower()
        match = _NAME.fullmatch(_ALIASES.get(word, word))
        if not match:
            return None
        kind, bits, order = match[1][0], int(match[1][1:]), match[2] or "le"
        part = np.dtype(f"{'<' if order == 'le' else '>'}{kind}{bits // 8}")
        return cls(f"c{match[1]}_{order}" if bits > 8 else f"c{match[1]}", part)

    @property
    def size(self) -> int:
        return 2 * self.part.itemsize

    @property
    def is_integer(self) -> bool:
        return self.part.kind != "f"

    def decode(self, data: bytes) -> Samples:
        if self.part.kind == "V":  # NumPy has no integer of three bytes, so add a low byte
            widened = np.zeros((len(data) // 3, 4), np.uint8)
            widened[:, 1:] = np.frombuffer(data, np.uint8).reshape(-1, 3)
            return (widened.view("<i4").ravel() / 2**31).astype(np.float32).view(np.complex64)
        with np.errstate(over="ignore", invalid="ignore"):
            parts = np.frombuffer(data, self.part).astype(np.float32)
        if self.is_integer:
            parts = parts / np.float32(self.full_scale)
            if self.part.kind == "u":
                parts -= 1
        return parts.view(np.complex64)

    def encode(self, samples: Samples) -> bytes:
        parts: Any = np.ascontiguousarray(samples).view(np.float32)
        if self.is_integer:
            bounds = np.iinfo(self.part)
            values = np.nan_to_num(parts).astype(float)
            if self.part.kind == "u":
                values += 1
            parts = np.clip(np.rint(values * self.full_scale), bounds.min, bounds.max)
        return parts.astype(self.part, copy=False).tobytes()

    @property
    def full_scale(self) -> float:
        return 2.0 ** (8 * self.part.itemsize - self.unused_bits - 1)


def chosen_type(name: Path, stated: SampleType, given: SampleType | None) -> SampleType:
    """The sample type to read a file with.

    For metadata that a user types, and so may be wrong, `--in-type` goes first.
    """
    if given not in (None, stated):
        logging.getLogger("gbsm").warning(
            "using --in-type, though %s says %s; leave the flag out if the file is right",
            name,
            stated.name,
        )
    return given or stated


CF32 = SampleType("cf32_le", np.dtype("<f4"))
CI24 = SampleType("ci24_le", np.dtype("V3"))  # only read, and only from WAV
