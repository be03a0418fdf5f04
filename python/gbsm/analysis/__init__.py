"""Tools that look at a channel without streaming through it, and that measure a streamed one.

`trace` gives the channel impulse response (CIR) at many instants, and `spreads` the rms delay and
angle spreads. `estimators` has the usual statistics, such as the power delay profile (PDP), the
Doppler spectrum and the K-factor, and `theory` says what to expect of them. `ensemble` runs a
function over many seeds. `dataset` makes many independent drops, and `export` writes them for NumPy
or MATLAB. docs/python.md and docs/exports.md have more.

Example:
    >>> import numpy as np
    >>> traced = trace("EVA70", np.linspace(0, 1, 500))
    >>> traced.gains.shape  # instants, rx ports, tx ports, paths
    (500, 1, 1, 9)
    >>> round(1e9 * float(estimators.delay_spread(traced.delays[0], traced.powers[0])))  # ns
    357
"""

from gbsm.analysis import estimators, theory
from gbsm.analysis.datasets import dataset
from gbsm.analysis.drops import Drops
from gbsm.analysis.ensembles import ensemble
from gbsm.analysis.exporting import export
from gbsm.analysis.spreading import spreads
from gbsm.analysis.tracing import Trace, trace

__all__ = [
    "Drops",
    "Trace",
    "dataset",
    "ensemble",
    "estimators",
    "export",
    "spreads",
    "theory",
    "trace",
]
