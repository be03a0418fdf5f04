"""What all figures share."""

import io
from typing import TYPE_CHECKING, Any

import numpy as np

from gbsm.common.arrays import Floats
from gbsm.common.extras import require

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PREFIXES = {1e9: "G", 1e6: "M", 1e3: "k", 1.0: "", 1e-3: "m", 1e-6: "\N{MICRO SIGN}"}


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (4.6, 3.3)
) -> tuple["Figure", Any]:
    """A figure that needs no screen, and its axes in a flat list. `size` is that of one, in
    inches."""
    require("plot", "a plot")
    from matplotlib.figure import Figure

    figure = Figure((size[0] * columns, size[1] * rows), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False).ravel()
    for each in axes:
        each.grid(alpha=0.25)
        each.spines[["top", "right"]].set_visible(False)
    return figure, axes


def png(figure: "Figure") -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=100, metadata={"Software": None})
    return image.getvalue()


def decibels(power: Any) -> Floats:
    return 10 * np.log10(np.maximum(power, 1e-30))


def legend(axes: Any) -> None:
    """A legend between the title and the plot, where it hides nothing."""
    count = len(axes.get_legend_handles_labels()[1])
    axes.legend(
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncol=max(count, 1),
        fontsize="small",
        frameon=False,
        borderaxespad=0,
        columnspacing=1,
        handlelength=1.5,
        handletextpad=0.4,
    )
    axes.set_title(axes.get_title(), pad=20)


def scaled_unit(largest: float, unit: str) -> tuple[float, str]:
    """The scale and name of the unit that suits an axis: 2e-6 and "s" give 1e-6 and "µs"."""
    for scale, prefix in _PREFIXES.items():
        if largest >= scale:
            return scale, prefix + unit
    return 1e-9, f"n{unit}"
