"""The `gbsm` command."""

import logging
import signal
import sys
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor

import click

from gbsm.cli import options
from gbsm.cli.apply import apply
from gbsm.cli.bench import bench
from gbsm.cli.bridge import bridge
from gbsm.cli.check import check, schema
from gbsm.cli.compare import compare
from gbsm.cli.ctl import ctl
from gbsm.cli.doctor import doctor, install_blocks, install_tracer
from gbsm.cli.export import export
from gbsm.cli.import_site import import_site
from gbsm.cli.report import report
from gbsm.cli.trace import trace
from gbsm.cli.validate import validate
from gbsm.common.extras import MissingExtra
from gbsm.common.version import __version__
from gbsm.parsing.settings import has_open_bracket


@click.group(
    commands=[
        apply,
        bench,
        bridge,
        check,
        compare,
        ctl,
        doctor,
        export,
        import_site,
        install_blocks,
        install_tracer,
        report,
        schema,
        trace,
        validate,
    ],
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog=options.examples(
        "gbsm check urban-drive",
        "gbsm apply EVA70 in.cf32 out.cf32 --sample-rate 1.92e6 -s snr_db=20",
    ),
)
@click.version_option(__version__, prog_name="gbsm")
def commands() -> None:
    """Emulate a moving MIMO radio channel for streams of IQ samples.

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
