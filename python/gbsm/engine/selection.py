"""Chooses the engine."""

import logging
from functools import cache

from gbsm.engine.base import Engine
from gbsm.engine.native_engine import NativeEngine, why_unavailable
from gbsm.engine.numpy_engine import NumpyEngine


def create_engine(name: str | None, sample_rate: float, spare_cores: int = 0) -> Engine:
    """The engine of that name, or by default the native one if it can run.

    It leaves `spare_cores` to other threads.
    """
    if name not in (None, "native", "numpy"):
        raise ValueError(f"engine must be 'native' or 'numpy', not {name!r}")
    if name != "numpy":
        reason = why_unavailable()
        if reason is None:
            return NativeEngine(sample_rate, spare_cores=spare_cores)
        if name == "native":
            raise RuntimeError(f"the native engine is not available: {reason}")
        _warn_once(reason)
    return NumpyEngine(sample_rate)


@cache
def _warn_once(reason: str) -> None:
    logging.getLogger("gbsm").warning(
        "gbsm is using its slow NumPy engine. The native one is not available: %s. "
        "Fix that, and install gr-gbsm again.",
        reason,
    )
