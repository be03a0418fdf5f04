"""The project's promises about itself: its manual, its layers, and files that users have stored."""

import ast
import dataclasses
import doctest
import graphlib
import re
import shlex
import subprocess
import sys

import numpy as np
import pytest
import yaml

import gbsm
from gbsm.bridge.config import BridgeConfig
from gbsm.control.commands import COMMANDS
from gbsm.parsing.readers import Section
from support import ROOT, noise

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def snippets(language):
    return [
        pytest.param(
            text, id=f"{page.stem}-{index}", marks=[pytest.mark.gnuradio] * ("gnuradio" in text)
        )
        for page in PAGES
        if page.stem != "tutorial"  # test_tutorial.py runs it, and checks what it finds
        for index, text in enumerate(
            re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)
        )
    ]


@pytest.mark.parametrize("code", snippets("python"))
def test_a_program_in_the_manual_runs(code, tmp_path):
    assert subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path)


@pytest.mark.parametrize("text", snippets("yaml"))
def test_a_scenario_in_the_manual_has_paths(text):
    network = gbsm.Network(yaml.safe_load(text), 1e6)
    assert all(len(network.paths(*link).ids) for link in network.links)


@pytest.mark.parametrize("module", [gbsm.channel, gbsm.cell, gbsm.network])
def test_the_examples_in_docstrings(module):
    failed, tried = doctest.testmod(module, extraglobs={"np": np})
    assert tried and not failed


def test_the_manuals_commands_for_files_run(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    noise(2, 100).tofile("in.cf32")
    lines = {
        line
        for page in PAGES
        for line in re.findall(
            r"^gbsm ((?:apply|check|export|ctl keys) .*)", page.read_text(), re.MULTILINE
        )
    }
    assert len(lines) >= 4
    for line in sorted(lines):
        assert cli(*shlex.split(line, comments=True))[0] == 0, line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings
            ]


def keys_of(schema):
    for name, inner in schema.get("properties", {}).items():
        yield name
        yield from keys_of(inner)
    for inner in [
        *schema.get("anyOf", []),
        schema.get("items"),
        schema.get("additionalProperties"),
    ]:
        if isinstance(inner, dict):
            yield from keys_of(inner)


def test_every_key_and_command_is_in_the_manual():
    def missing(names, *pages):
        text = "".join((ROOT / f"docs/{page}.md").read_text() for page in pages)
        return sorted({name for name in names if f"`{name}`" not in text})

    pages = "scenario", "routes", "networks", "satellites"
    assert missing(keys_of(Section(gbsm.Scenario).schema()), *pages) == []
    assert missing(gbsm.shipped_scenarios(), "scenario") == []
    assert missing(Section(BridgeConfig).fields(), "bridge") == []
    assert missing(COMMANDS, "control") == []
    assert (
        missing(
            [f.name for kind in COMMANDS.values() for f in dataclasses.fields(kind)],
            "control",
            "scenario",
        )
        == []
    )


@pytest.mark.parametrize("kind", ["scenario", "bridge"])
def test_the_shipped_schema_is_up_to_date(cli, kind):
    assert cli("schema", kind)[1] == (ROOT / f"docs/{kind}.schema.json").read_text()


# A module imports only from its own layer and those before it.
LAYERS = [
    ["common"],
    ["parsing", "standards"],
    ["orbits"],
    ["scenario", "io"],
    ["geometry"],
    ["antennas"],
    ["propagation", "engine"],
    ["runtime"],
    ["control"],
    ["network"],
    ["channel", "cell"],
    ["analysis", "bridge", "sounding", "tracer", "validation"],
    ["cli"],
]


def test_only_the_facades_lie_at_the_root():
    modules = {path.stem for path in (ROOT / "python/gbsm").glob("*.py")}
    assert modules == {"__init__", "__main__", "channel", "cell", "network"}


def test_imports_run_one_way():
    level = {name: number for number, layer in enumerate(LAYERS) for name in layer}
    package, uses = ROOT / "python/gbsm", {}
    for path in package.rglob("*.py"):
        own = path.relative_to(package).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for top, *rest in ((prefix + alias.name).split(".") for alias in node.names):
                    assert top not in ("gnuradio", "pmt"), path
                    if top == "gbsm" and not own.startswith("__") and rest[0] != own:
                        assert level[rest[0]] <= level[own], f"{path} imports {rest[0]}"
                        uses.setdefault(own, set()).add(rest[0])
    assert "engine" not in uses["propagation"] and uses["engine"] == {"common", "parsing"}
    list(graphlib.TopologicalSorter(uses).static_order())  # raises on a cycle


def test_every_module_and_class_has_a_docstring():
    missing = []
    paths = [*(ROOT / "python").rglob("*.py"), *(ROOT / "gr-gbsm").rglob("*.py")]
    for path in paths:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Module | ast.ClassDef) and not ast.get_docstring(node):
                missing.append(f"{path.relative_to(ROOT)} {getattr(node, 'name', '')}")
    assert paths and missing == []
