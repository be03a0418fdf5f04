"""How this install stands with GNU Radio. GNU Radio is asked in other processes, never imported."""

import importlib.util
import json
import shutil
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gbsm import engine
from gbsm.engine.native_engine import instruction_sets, why_unavailable

_PACKAGE = Path(__file__).parents[1]
_LINK = "gr_gbsm.pth"

_PROBE = """
import json, site, sys
found = {"python": "%d.%d" % sys.version_info[:2], "user_site": site.getusersitepackages()}
try:
    import numpy
    found["numpy"] = numpy.__version__
    from gnuradio import gr
    found["gnuradio"] = gr.version()
    from gnuradio.grc.core.Config import Config
    config = Config(gr.version(), prefs=gr.prefs())
    found["user_blocks"], found["block_paths"] = config.hier_block_lib_dir, config.block_paths
    from gnuradio import gbsm
    found["blocks"] = gbsm.__file__
except BaseException as error:
    found["error"] = " ".join(f"{type(error).__name__}: {error}".split())[:300]
print("\\n" + json.dumps(found))
"""


@dataclass(frozen=True)
class Finding:
    """One result of checking the installation, with what to do if it is a fault."""

    text: str
    remedy: str = ""  # empty if all is well


def probe(python: str) -> dict[str, Any]:
    try:
        result = subprocess.run(
            [python, "-c", _PROBE], capture_output=True, text=True, timeout=120, check=False
        )
        return json.loads(result.stdout.splitlines()[-1])
    except (OSError, subprocess.TimeoutExpired, ValueError, IndexError):
        return {"error": f"{python} did not run, or crashed"}


def companion_python() -> str:
    """The interpreter that runs GNU Radio Companion, and so its flowgraphs."""
    for tool in ("gnuradio-companion", "grcc"):
        if script := shutil.which(tool):
            with Path(script).open(errors="replace") as file:
                words = file.readline().removeprefix("#!").split()
            if words and "python" in words[-1]:
                return shutil.which(words[-1]) or words[-1]
    return sys.executable


def block_definitions() -> list[Path]:
    """In the package, or in the checkout that it is run from."""
    return sorted(_PACKAGE.glob("grc/*.yml")) or sorted(_PACKAGE.parents[1].glob("grc/*.yml"))


def _blocks_root() -> Path:
    roots = [
        Path(entry).resolve() for entry in sys.path if (Path(entry) / "gnuradio/gbsm").is_dir()
    ]
    return roots[0] if roots else _PACKAGE.parent


def install_blocks() -> Iterator[str]:
    """Put the definitions where GRC looks, and let GRC's Python import this install."""
    python = companion_python()
    found = _with_gnuradio(python)
    folder = Path(found["user_blocks"])
    folder.mkdir(parents=True, exist_ok=True)
    for definition in block_definitions():
        # With a fresh time, since GRC's cache goes by that.
        shutil.copyfile(definition, folder / definition.name)
    yield f"Copied {len(block_definitions())} block definitions to {folder}"

    link = Path(found["user_site"]) / _LINK
    if "blocks" in found and not link.exists():
        return
    if found["python"] != "{}.{}".format(*sys.version_info):
        raise ValueError(
            f"GRC runs on Python {found['python']}, unlike this install; "
            f"install gr-gbsm with {python}"
        )
    link.parent.mkdir(parents=True, exist_ok=True)
    link.write_text(_link_text())
    yield f"Linked this install to {python} through {link}"


def _link_text() -> str:
    """A finder of last resort for `gbsm` and what it needs. This whole environment on the path
    would let its packages, NumPy among them, shadow those that GNU Radio was built for."""
    places = {
        "gbsm": [str(_PACKAGE.parent)],
        "gbsm.engine._kernel": list(engine.__path__),
        "gnuradio.gbsm": [str(_blocks_root() / "gnuradio")],
    }
    # Routes need these. They are pure Python, so they cannot clash with GNU Radio's packages.
    for name in ("pymap3d", "dateutil", "six"):
        if (spec := importlib.util.find_spec(name)) and spec.origin:
            module = Path(spec.origin)
            places[name] = [str(module.parents[1 if spec.submodule_search_locations else 0])]
    finder = (
        "import sys, types, importlib.machinery as m\n"
        f"places = {places!r}\n"
        "def find_spec(name, path=None, target=None):\n"
        "    return m.PathFinder.find_spec(name, places[name]) if name in places else None\n"
        "sys.meta_path.append(types.SimpleNamespace(find_spec=find_spec))\n"
    )
    return f"import sys; exec({finder!a}, {{}})\n"


def remove_blocks() -> Iterator[str]:
    found = _with_gnuradio(companion_python())
    copies = [Path(found["user_blocks"]) / definition.name for definition in block_definitions()]
    for path in [*copies, Path(found["user_site"]) / _LINK]:
        if path.exists():
            path.unlink()
            yield f"Removed {path}"


def _with_gnuradio(python: str) -> dict[str, Any]:
    found = probe(python)
    if "user_blocks" not in found:
        raise ValueError(f"GNU Radio Companion was not found ({found['error']}); see `gbsm doctor`")
    return found


def examine() -> Iterator[Finding]:
    if reason := why_unavailable():
        yield Finding(
            f"No native engine: {reason}",
            "Install g++ and python3-dev, and then gr-gbsm again",
        )
    else:
        yield Finding(f"Native engine, with {instruction_sets()[0]} instructions")

    python = companion_python()
    here, companion = probe(sys.executable), probe(python)
    fresh = f"`{python} -m venv --system-site-packages FOLDER`"
    if "gnuradio" in here:
        yield Finding(
            f"GNU Radio {here['gnuradio']} and NumPy {np.__version__} in {sys.executable}"
        )
    elif _is_numpy_fault(here):
        wanted = companion.get("numpy") if "gnuradio" in companion else None
        yield Finding(
            f"NumPy {here.get('numpy')} is not the one that GNU Radio was built for "
            f"({here['error']})",
            f"Run `{sys.executable} -m pip "
            + (
                f"install numpy=={wanted}`"
                if wanted
                else "uninstall numpy`, which leaves the system's own"
            ),
        )
    elif "gnuradio" in companion:
        yield Finding(
            f"Wrong interpreter: GNU Radio is installed for {python}, not for {sys.executable}",
            f"Install gr-gbsm in an environment made by {fresh}",
        )
    else:
        yield Finding(
            f"No GNU Radio ({here['error']})",
            "Install it, as by `apt install gnuradio`. All but the blocks works without it",
        )
    if "block_paths" not in companion:
        return

    if "blocks" in companion:
        yield Finding(f"GRC's Python, {python}, imports the blocks")
    else:
        yield Finding(
            f"GRC's Python, {python}, cannot import the blocks ({companion['error']})",
            "Run `gbsm install-blocks`",
        )
    visible = {
        path.name: path
        for folder in companion["block_paths"]
        for path in Path(folder).rglob("gbsm_*.block.yml")
    }
    if not all(each.name in visible for each in block_definitions()):
        yield Finding(
            "The blocks are not in GRC's tree", "Run `gbsm install-blocks`, and restart GRC"
        )
    elif any(visible[each.name].read_bytes() != each.read_bytes() for each in block_definitions()):
        yield Finding(
            "GRC shows the blocks of another release", "Run `gbsm install-blocks`, and restart GRC"
        )
    else:
        yield Finding("The blocks are in GRC's tree")


def _is_numpy_fault(found: dict[str, Any]) -> bool:
    return any(sign in found["error"].lower() for sign in ("numpy", "_array_api", "multiarray"))
