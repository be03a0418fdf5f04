"""The results of a run, as one self-contained HTML page and as Markdown."""

import base64
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape

from gbsm.common.version import __version__
from gbsm.validation.checks import MISS, NOT_REPRODUCED, NOT_RUN, OK, Check

# An experiment with more rows than this shows only those that are not ok, until asked for the rest.
_FEW_ROWS = 30
_COLUMNS = ("Check", "Expected", "Measured", "Tolerance", "Result")
_KEY = (
    "A check is ok if the measured value is within the tolerance of the expected one, and a MISS "
    "if it is not. Where the model does not reproduce a published figure, the row says so, and "
    "expects the model's own value instead."
)
_STYLE = """
html { color: #1c1c1c; background: #fff; font: 16px/1.5 system-ui, sans-serif; }
main { max-width: 1120px; margin: auto; padding: 1rem; }
section { margin-top: 3rem; }
p { max-width: 50rem; }
img { max-width: 100%; }
.table { overflow-x: auto; }
table { border-spacing: 0; font-size: .9rem; }
td, th { padding: .2rem .7rem; text-align: left; border-bottom: 1px solid #e4e4e4; }
td { vertical-align: top; font-variant-numeric: tabular-nums; }
td:not(:first-child, :last-child) { white-space: nowrap; }
summary { cursor: pointer; margin: .6rem 0; }
.verdict { padding: .6rem 1rem; font-weight: 600; background: #e3f3e3; }
.miss { background: #fbdcdc; }
.not-reproduced, .not-run { background: #fdf4d7; }
"""


@dataclass(frozen=True)
class PageSection:
    """One experiment on the page."""

    name: str
    description: str
    image: bytes  # PNG
    checks: Sequence[Check]

    @property
    def notable(self) -> list[Check]:
        """The checks to show at first sight."""
        is_long = len(self.checks) > _FEW_ROWS
        return [check for check in self.checks if not is_long or check.status != OK]


def tally(checks: Iterable[Check]) -> str:
    """How many checks have each result, such as `12 ok, 1 MISS`."""
    counts = Counter(check.status for check in checks)
    order = (OK, NOT_REPRODUCED, NOT_RUN, MISS)
    return ", ".join(f"{counts[status]} {status}" for status in order if counts[status])


def cells(check: Check) -> tuple[str, str, str, str, str]:
    """A check as text, for each column of the table."""
    expected, measured, tolerance = map(_number, (check.expected, check.measured, check.tolerance))
    expected += {"at least": " or more", "at most": " or less"}.get(check.rule, "")
    if check.rule == "factor":
        tolerance = f"a factor of {tolerance}"
    verdict = check.status
    if check.published:
        verdict += f". Published: {check.published}"
    if check.reason:
        verdict += f". {check.reason}"
    return check.name, expected, measured, tolerance, verdict


def markdown(sections: Sequence[PageSection], size: str) -> str:
    """The table, with links to figures in the same folder. `size` describes the ensembles."""
    lines = ["# Validation", "", f"{size} {_KEY}"]
    for section in sections:
        name = section.name
        lines += ["", f"## {name}", "", section.description, "", f"![{name}]({name}.png)", ""]
        rows = [_COLUMNS, ["---"] * len(_COLUMNS), *map(cells, section.checks)]
        lines += [f"| {' | '.join(row)} |" for row in rows]
    return "\n".join([*lines, ""])


def html(sections: Sequence[PageSection], size: str) -> str:
    """The page, which holds its figures and needs no other file."""
    checks = [check for section in sections for check in section.checks]
    verdict = "Failed" if _style(checks) == "miss" else "Passed"
    contents = "".join(
        f'<tr class="{_style(section.checks)}"><td><a href="#{section.name}">{section.name}</a>'
        f"</td><td>{tally(section.checks)}</td></tr>"
        for section in sections
    )
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>Validation of gr-gbsm</title><style>{_STYLE}</style></head><body><main>
<h1>Validation of gr-gbsm {__version__}</h1>
<p class="verdict {"miss" if verdict == "Failed" else "ok"}">{verdict}: {tally(checks)}.</p>
<p>{escape(size)} {escape(_KEY)}</p>
<table><tr><th>Experiment</th><th>Checks</th></tr>{contents}</table>
{"".join(map(_section, sections))}
</main></body></html>
"""


def _number(value: float | None) -> str:
    if value is None:
        return "none"
    return f"{value:.4g}" if abs(value) >= 100 else f"{value:.3g}"


def _section(section: PageSection) -> str:
    name, notable = section.name, section.notable
    parts = [
        f'<section id="{name}"><h2>{name}</h2>',
        *(f"<p>{escape(paragraph)}</p>" for paragraph in section.description.split("\n\n")),
        f'<img alt="The plots of {name}" '
        f'src="data:image/png;base64,{base64.b64encode(section.image).decode()}">',
    ]
    if notable:
        parts.append(_table(notable))
    if len(notable) < len(section.checks):
        summary = f"<summary>All checks: {tally(section.checks)}</summary>"
        parts.append(f"<details>{summary}{_table(section.checks)}</details>")
    return "\n".join([*parts, "</section>\n"])


def _table(checks: Sequence[Check]) -> str:
    header = "".join(f'<th scope="col">{column}</th>' for column in _COLUMNS)
    rows = (
        f'<tr class="{_style([check])}">'
        + "".join(f"<td>{escape(cell)}</td>" for cell in cells(check))
        + "</tr>\n"
        for check in checks
    )
    return f'<div class="table"><table><tr>{header}</tr>\n{"".join(rows)}</table></div>'


def _style(checks: Sequence[Check]) -> str:
    """The CSS class for the worst result among some checks."""
    found = {check.status for check in checks}
    worst = next((status for status in (MISS, NOT_RUN, NOT_REPRODUCED) if status in found), OK)
    return worst.lower().replace(" ", "-")
