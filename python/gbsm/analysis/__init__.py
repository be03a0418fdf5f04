"""Look at a channel without streaming through it, and measure one that was streamed.

`trace` samples the model, `estimators` measure, `theory` says what to expect, and `ensemble`
runs over seeds. `dataset` makes many drops, and `export` writes them. docs/analysis.md has
examples.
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
