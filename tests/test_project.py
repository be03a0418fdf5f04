"""The project's promises about its code: its layers and its docstrings."""

import ast
import graphlib

from support import ROOT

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
