"""The colours and the look of the view's plots."""

from typing import Any

BLUE, ORANGE, GREEN, GREY = "#1f6fb4", "#e07b1a", "#2c9446", "#606060"


def styled(plot: Any, title: str, across: str, up: str) -> Any:
    """Give a pyqtgraph plot its title, its grid and the labels of its two axes."""
    plot.setTitle(title, color="k")
    plot.showGrid(x=True, y=True, alpha=0.15)
    for side, label in (("bottom", across), ("left", up)):
        axis = plot.getAxis(side)
        axis.enableAutoSIPrefix(False)
        axis.setPen(GREY)
        axis.setTextPen("k")
        axis.setLabel(label, color="k")
    return plot
