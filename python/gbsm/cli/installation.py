"""Installs the blocks for GNU Radio Companion (GRC), which may run on another Python than this.

GNU Radio is never imported here. `probe.py` asks it in another process.
"""

import importlib.util
import json
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gbsm import engine

_PACKAGE = Path(__file__).parents[1]
_LINK = "gr_gbsm.pth"
_PROBE_TIMEOUT = 120  # s
# What the blocks cannot start without, and its package in Debian and Ubuntu.
_SYSTEM_PACKAGES = {
    "numpy": "python3-numpy",
    "scipy": "python3-scipy",
    "yaml": "python3-yaml",
    "zmq": "python3-zmq",
}
# Routes and orbits need these. None is built against NumPy, so GRC's Python can borrow them.
_LENT_PACKAGES = ("pymap3d", "dateutil", "six", "sgp4")

# What probe.py prints.
Probe = dict[str, Any]


@dataclass(frozen=True)
class Finding:
    """One result of checking the installation, with what to do if it is a fault."""

    text: str
    remedy: str = ""  # empty if all is well

    def as_error(self) -> ValueError:
        return ValueError(f"{self.text}. {self.remedy}")


def probe(python: str) -> Probe:
    script = Path(__file__).with_name("probe.py").read_text()
    try:
        result = subprocess.run(
            [python, "-c", script],
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_PROBE_TIMEOUT,
            check=False,
        )
    except OSError as error:
        return {"failed_at": "python", "error": error.strerror}
    except subprocess.TimeoutExpired:
        return {"failed_at": "python", "error": f"no answer within {_PROBE_TIMEOUT} s"}
    for line in result.stdout.splitlines():  # GNU Radio logs to the same stream
        if line.startswith('{"python"'):
            return json.loads(line)
    last_words = result.stderr.strip().splitlines()[-1:]
    cause = ": ".join([f"it ended with status {result.returncode}", *last_words])
    return {"failed_at": "python", "error": cause}


def companion_python() -> str:
    """The interpreter that runs GRC, and so its flowgraphs."""
    for tool in ("gnuradio-companion", "grcc"):
        if script := shutil.which(tool):
            with Path(script).open(errors="replace") as file:
                words = file.readline().removeprefix("#!").split()
            for word in words:  # `env` may stand before it, and flags after it
                if Path(word).name.startswith("python"):
                    return shutil.which(word) or word
    return sys.executable


def fault_of(python: str, found: Probe) -> Finding | None:
    """What keeps that Python from using the blocks in GRC, if anything does."""
    step, error, missing = found.get("failed_at"), found.get("error"), found.get("missing")
    if step == "python":
        return Finding(
            f"{python} could not be asked about GNU Radio ({error})",
            f'Run `{python} -c "from gnuradio import gr"` to see why',
        )
    if missing in _SYSTEM_PACKAGES:
        return Finding(
            f"{python} lacks the package {missing}, which the blocks need",
            f"Install it for that Python, as by `sudo apt install {_SYSTEM_PACKAGES[missing]}`",
        )
    if step == "gnuradio" and missing in ("gnuradio", "gnuradio.gr"):
        return Finding(
            f"No GNU Radio is installed for {python}",
            "Install it, as by `sudo apt install gnuradio`. Only the blocks need it",
        )
    if step == "gnuradio":
        return Finding(
            f"GNU Radio does not load in {python} ({error})",
            "Mend what that error names, or install GNU Radio again",
        )
    if step == "companion" and missing == "gnuradio.grc":
        return Finding(
            f"GNU Radio {found['gnuradio']} is installed without GNU Radio Companion (GRC)",
            "Install GRC, which conda calls gnuradio-grc. The blocks work in Python without it",
        )
    if step == "companion":
        folder = shlex.quote(str(block_definitions()[0].parent))
        return Finding(
            f"GRC {found['gnuradio']} is installed, but did not say where it looks for blocks "
            f"({error})",
            f"Start it with `GRC_BLOCKS_PATH={folder} gnuradio-companion`",
        )
    if step == "blocks":
        is_unlinked = missing in ("gbsm", "gnuradio.gbsm")
        return Finding(
            f"GRC's Python, {python}, cannot import the blocks ({error})",
            "Run `gbsm install-blocks`" if is_unlinked else "Mend what that error names",
        )
    return None


def block_definitions() -> list[Path]:
    """GRC's files for the blocks: in the package, or in the checkout that it is run from."""
    return sorted(_PACKAGE.glob("grc/*.yml")) or sorted(_PACKAGE.parents[1].glob("grc/*.yml"))


def install_blocks() -> Iterator[str]:
    """Put the definitions where GRC looks, and let GRC's Python import this install."""
    python = companion_python()
    found = _probe_companion(python)
    link = Path(found["user_site"]) / _LINK
    needs_link = "blocks" not in found or link.exists()
    if needs_link and found["python"] != "{}.{}".format(*sys.version_info):
        raise ValueError(
            f"GRC runs on Python {found['python']}, and this install on another version. Install "
            f"gr-gbsm in an environment made by `{python} -m venv --system-site-packages FOLDER`"
        )

    folder = Path(found["user_blocks"])
    folder.mkdir(parents=True, exist_ok=True)
    for definition in block_definitions():
        # With a fresh time, since GRC's cache goes by that.
        shutil.copyfile(definition, folder / definition.name)
    yield f"Copied {len(block_definitions())} block definitions to {folder}"

    if needs_link:
        link.parent.mkdir(parents=True, exist_ok=True)
        link.write_text(_link_text())
        yield f"Linked this install to {python} through {link}"
        linked = probe(python)
        if linked.get("missing") in ("gbsm", "gnuradio.gbsm"):
            raise ValueError(
                f"{python} ignores that link, as Python does in a virtual environment or with "
                f"PYTHONNOUSERSITE set. Install gr-gbsm with `{python} -m pip` instead"
            )
        if fault := fault_of(python, linked):
            raise fault.as_error()


def remove_blocks() -> Iterator[str]:
    found = _probe_companion(companion_python())
    copies = [Path(found["user_blocks"]) / definition.name for definition in block_definitions()]
    for path in [*copies, Path(found["user_site"]) / _LINK]:
        if path.exists():
            path.unlink()
            yield f"Removed {path}"


def _probe_companion(python: str) -> Probe:
    found = probe(python)
    if "user_blocks" not in found and (fault := fault_of(python, found)):
        raise fault.as_error()
    return found


def _link_text() -> str:
    """A .pth file's line, which adds a finder of last resort for `gbsm` and what it needs.

    This whole environment on the path would let its packages, NumPy among them, shadow those that
    GNU Radio was built for.
    """
    places = {
        "gbsm": [str(_PACKAGE.parent)],
        "gbsm.engine._kernel": list(engine.__path__),
        "gnuradio.gbsm": [str(_blocks_root() / "gnuradio")],
    }
    for name in _LENT_PACKAGES:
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


def _blocks_root() -> Path:
    """The folder that holds gnuradio/gbsm."""
    roots = [
        Path(entry).resolve() for entry in sys.path if (Path(entry) / "gnuradio/gbsm").is_dir()
    ]
    return roots[0] if roots else _PACKAGE.parent
