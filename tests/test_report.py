"""The report."""

import json
import re

import pytest

from support import scenario, urban


@pytest.mark.parametrize(
    "description",
    [urban(30, 2, 2), scenario("empty"), scenario("tdl-d")],
    ids=["urban", "empty", "still"],
)
def test_the_report_is_one_page_and_text_stays_text(cli, tmp_path, description, monkeypatch):
    monkeypatch.setattr("gbsm.analysis.report._SEEDS", 2)
    path = tmp_path / "<b>$x^{.yaml"
    path.write_text(
        json.dumps(description | {"description": "<script>alert(1)</script> & $\\frac"})
    )
    assert cli("report", path, "-o", tmp_path / "r.html", "--duration", 0.5) == (0, "", "")
    page = (tmp_path / "r.html").read_text()
    assert "<script" not in page and "<b>" not in page and "&lt;script&gt;alert(1)" in page
    assert re.findall(r'(?:src|href)="(.{14})', page) == ["data:image/png"] * 8
