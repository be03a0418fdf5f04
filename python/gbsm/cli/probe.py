"""A script that asks one Python about its GNU Radio, and prints what it finds as JSON.

It runs in a process of its own, in a Python that may not have gr-gbsm. `failed_at` names the first
step that failed: "gnuradio", "companion" or "blocks".
"""

import inspect
import json
import site
import sys
from importlib import import_module
from typing import Any


def find_gnuradio(found: dict[str, Any]) -> None:
    found["numpy"] = import_module("numpy").__version__
    found["gnuradio"] = import_module("gnuradio.gr").version()


def find_companion(found: dict[str, Any]) -> None:
    """Ask GRC itself for its folders, since they differ between releases and between users."""
    gr = import_module("gnuradio.gr")
    config_class = import_module("gnuradio.grc.core.Config").Config
    arguments = {"version": gr.version(), "prefs": gr.prefs()}
    # On GNU Radio's main branch, Config needs the prefix and no longer knows the user's folder.
    # conda-forge's 3.10.12 has the first of those changes only.
    if "install_prefix" in inspect.signature(config_class).parameters:
        arguments["install_prefix"] = gr.prefix()
    config = config_class(**arguments)
    if hasattr(config, "hier_block_lib_dir"):
        user_blocks = config.hier_block_lib_dir
    else:
        user_blocks = import_module("gnuradio.grc.paths").get_state_directory()
    found.update(user_blocks=str(user_blocks), block_paths=config.block_paths)


def find_blocks(found: dict[str, Any]) -> None:
    found["blocks"] = import_module("gnuradio.gbsm").__file__


def main() -> None:
    sys.path[:] = filter(None, sys.path)  # GRC does not import from the current folder
    found: dict[str, Any] = {
        "python": "{}.{}".format(*sys.version_info),
        "user_site": site.getusersitepackages(),
    }
    steps = {"gnuradio": find_gnuradio, "companion": find_companion, "blocks": find_blocks}
    for name, step in steps.items():
        try:
            step(found)
        except (Exception, SystemExit) as error:
            found["failed_at"] = name
            found["error"] = " ".join(f"{type(error).__name__}: {error}".split())[:300]
            found["missing"] = error.name if isinstance(error, ModuleNotFoundError) else None
            break
    print(f"\n{json.dumps(found)}")


if __name__ == "__main__":
    main()
