"""The optional packages, which a plain install leaves out, and what to say when one is missing."""

import importlib
import shlex
import sys
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Extra:
    """One optional part of an install, as in `pip install '.[plot]'`."""

    module: str
    requirement: str  # as pyproject.toml has it
    debian_package: str

    @property
    def command(self) -> str:
        """The shell command that adds it to the Python that is running."""
        if sys.prefix == "/usr":  # the system's own Python, which pip should leave alone
            return f"sudo apt install {self.debian_package}"
        # Left to itself, pip may replace NumPy with one that GNU Radio cannot use.
        packages = [self.requirement, f"numpy=={np.__version__}"]
        return shlex.join([sys.executable, "-m", "pip", "install", *packages])


EXTRAS = {
    "dask": Extra("distributed", "dask[distributed]>=2022.1", "python3-distributed"),
    "hdf5": Extra("h5py", "h5py>=3.6", "python3-h5py"),
    "orbits": Extra("sgp4", "sgp4>=2.15", "python3-sgp4"),
    "plot": Extra("matplotlib", "matplotlib>=3.5", "python3-matplotlib"),
}


class MissingExtra(ModuleNotFoundError):
    """The error for a job that needs an optional package which is not installed."""


def require(name: str, job: str) -> None:
    """Import the package of an extra, or say how to install it. `job` is what needs it."""
    extra = EXTRAS[name]
    try:
        importlib.import_module(extra.module)
    except ModuleNotFoundError as error:
        if error.name != extra.module:  # it is installed, and broken
            raise
        raise MissingExtra(
            f"{job} needs the package {extra.module}, which is the extra gr-gbsm[{name}]. "
            f"Install it with `{extra.command}`",
            name=extra.module,
        ) from None
