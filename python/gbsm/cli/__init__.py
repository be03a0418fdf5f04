"""The `gbsm` command."""

import importlib
import logging
import signal
import sys
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor

import click

from gbsm.cli import options
from gbsm.common.extras import MissingExtra
from gbsm.common.version import __version__
from gbsm.parsing.settings import has_open_bracket

# Each command's module in this package. Its function has the command's name.
_MODULES = {
    "apply": "apply",
    "bench": "bench",
    "bridge": "bridge",
    "check": "check",
    "compare": "compare",
    "ctl": "ctl",
    "doctor": "doctor",
    "export": "export",
    "import-site": "import_site",
    "install-blocks": "doctor",
    "install-tracer": "doctor",
    "report": "report",
    "schema": "check",
    "trace": "trace",
    "validate": "validate",
}


class _LazyCommands(Mapping[str, click.Command]):
    """The commands by name. Each is imported when it is asked for, so that `gbsm` starts sooner."""

    def __getitem__(self, name: str) -> click.Command:
        module = importlib.import_module(f"gbsm.cli.{_MODULES[name]}")
        return getattr(module, name.replace("-", "_"))

    def __iter__(self) -> Iterator[str]:
        return iter(_MODULES)

    def __len__(self) -> int:
        return len(_MODULES)


@click.group(
    commands=_LazyCommands(),
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog=options.examples(
        "gbsm check urban-drive",
        "gbsm apply EVA70 in.cf32 out.cf32 --sample-rate 1.92e6 -s snr_db=20",
    ),
)
@click.version_option(__version__, prog_name="gbsm")
def commands() -> None:
    """Emulate a moving MIMO radio channel on IQ samples.

    GBSM stands for geometry-based stochastic model: the signal bounces off clusters of scatterers
    that are placed at random, and each path's delay, Doppler shift and angles follow from the
    geometry. Standard fading profiles and ray-traced sites can be played too.

    Most commands take a scenario, which describes the channel. `gbsm COMMAND --help` explains each
    one. Values may have units, as in 2.4GHz or 50km/h.
    """


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line. Bad input gives one line on standard error, and the exit status 2."""
    logging.basicConfig(format="gbsm: %(message)s")
    # As Ctrl-C does, so that half-written files are removed.
    for name in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(name) == signal.SIG_DFL:
            signal.signal(name, signal.default_int_handler)
    words = _with_whole_settings(sys.argv[1:] if arguments is None else arguments)
    try:
        return commands.main(words, "gbsm", standalone_mode=False) or 0
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except click.Abort:
        return 130
    except OSError as error:
        _complain(
            f"{error.filename}: {error.strerror}" if error.filename else error.strerror or error
        )
    except (ValueError, BrokenExecutor, MissingExtra) as error:
        _complain(error)
    return 2


def _with_whole_settings(arguments: Sequence[str]) -> list[str]:
    """The command line, with each --set whole again if the shell split it inside brackets."""
    words: list[str] = []
    for word in arguments:
        is_setting = len(words) > 1 and words[-2] in ("-s", "--set")
        if is_setting and has_open_bracket(words[-1]):
            words[-1] += f" {word}"
        else:
            words.append(word)
    return words


def _complain(message: object) -> None:
    print(f"gbsm: {' '.join(str(message).splitlines())}", file=sys.stderr)
