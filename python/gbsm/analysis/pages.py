"""The parts of a self-contained HTML page. All text that is given to them stays text."""

import base64
from collections.abc import Callable, Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

from gbsm.analysis.figures import new_figure, png
from gbsm.common.version import __version__
from gbsm.scenario import Scenario

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff; }
body { max-width: 1120px; margin: 2rem auto; padding: 0 1rem; }
h1, p { overflow-wrap: anywhere; }
h2 { margin-top: 2rem; border-bottom: 1px solid #ddd; }
table { border-collapse: collapse; display: block; overflow-x: auto; margin-top: 1rem; }
th, td { text-align: left; vertical-align: top; padding: .15rem 1.5rem .15rem 0; }
.figures { display: grid; gap: 1rem; }
.figures { grid-template-columns: repeat(auto-fit, minmax(min(440px, 100%), 1fr)); }
figure { margin: 0; }
img { width: 100%; }
figure { max-width: 560px; }
figcaption, footer, .note { color: #555; font-size: .9rem; }
footer { margin-top: 2rem; }
"""


class Plot(NamedTuple):
    """A function that fills one Matplotlib axes, whether that is worth showing, and its caption."""

    draw: Callable[[Any], None]
    says_something: bool
    caption: str


def page(scenario: Scenario, body: Iterable[str], footer: str) -> str:
    """A whole page: the scenario's name and description, and then parts that are HTML already."""
    title = escape(Path(scenario.source).name)
    head = (
        '<meta charset="utf-8"><meta name="viewport" '
        f'content="width=device-width"><title>{title}</title><style>{_STYLE}</style>'
    )
    lines = [
        "<!doctype html>",
        f'<html lang="en"><head>{head}</head><body>',
        f"<h1>{title}</h1>",
        f"<p>{escape(scenario.description)}</p>",
        *body,
        f"<footer>gr-gbsm {__version__}, {escape(footer)}</footer>",
        "</body></html>\n",
    ]
    return "\n".join(lines)


def figures(heading: str, plots: Iterable[Plot], size: tuple[float, float] = (5.6, 3.7)) -> str:
    """A section of the plots that say something, or nothing if none does. `size` is in inches."""
    shown = "".join(_figure(plot, size) for plot in plots if plot.says_something)
    return f'<h2>{escape(heading)}</h2><div class="figures">{shown}</div>' if shown else ""


def note(text: str) -> str:
    return f'<p class="note">{escape(text)}</p>'


def table(rows: Iterable[Sequence[str]], header: Sequence[str] = ()) -> str:
    """The first cell of each row names it."""
    lines = []
    if header:
        lines.append("".join(f'<th scope="col">{escape(cell)}</th>' for cell in header))
    for name, *cells in rows:
        lines.append(
            f'<th scope="row">{escape(name)}</th>'
            + "".join(f"<td>{escape(cell)}</td>" for cell in cells)
        )
    return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


def _figure(plot: Plot, size: tuple[float, float]) -> str:
    figure, (axes,) = new_figure(size=size)
    plot.draw(axes)
    data = base64.b64encode(png(figure)).decode()
    return (
        f'<figure><img alt="{escape(axes.get_title())}" src="data:image/png;base64,{data}">'
        f"<figcaption>{escape(plot.caption)}</figcaption></figure>"
    )
