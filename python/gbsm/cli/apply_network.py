"""`gbsm apply` for a network: a file from each sender, and a file for each wanted receiver."""

import logging
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path

import click

from gbsm.cli.applying import Settings, progress_bar, warn_of_gaps, warn_of_non_finite
from gbsm.cli.file_power import report_noise, set_measured_noise
from gbsm.common.arrays import Samples
from gbsm.io.alignment import Alignment
from gbsm.io.reading import open_recording
from gbsm.io.received_metadata import Received
from gbsm.io.recording import IqRecording
from gbsm.io.safe_files import refuse_overwriting
from gbsm.io.sample_types import FileError
from gbsm.io.sigmf_metadata import Output
from gbsm.io.writing import output_files, output_type, recording_writer
from gbsm.network import Network
from gbsm.parsing.errors import Invalid, inside, shown
from gbsm.scenario import Scenario
from gbsm.scenario.nodes import known_node

_logger = logging.getLogger("gbsm")


def apply_to_network(settings: Settings, inputs: Sequence[str], outputs: Sequence[str]) -> None:
    """Pass the files through the network. Each input and output is written as NODE=FILE."""
    outline = settings.outline()
    sources, targets = _by_node("--in", inputs, outline), _by_node("--out", outputs, outline)
    with ExitStack() as stack:
        recordings = {
            name: _opened(stack, settings, outline, name, path) for name, path in sources.items()
        }
        opened = list(recordings.values())
        _check_targets(
            targets, [*(path for each in opened for path in each.files), *settings.files]
        )
        types = {name: output_type(path, settings.out_type) for name, path in targets.items()}
        scenario, rate = settings.completed(outline, opened), settings.rate_of(opened)
        _warn_of_carriers(settings, scenario, recordings)
        _warn_of_idle_files(scenario, sources, targets)

        network = Network(
            scenario,
            rate,
            settings.seed,
            receivers=list(targets),
            engine=settings.engine,
            replay=settings.replay,
            headroom_db=settings.headroom_db,
        )
        # A replay must measure the stream as the run that it repeats did.
        powers = {} if settings.replay else set_measured_noise(network, recordings, targets)
        alignment = Alignment(recordings, rate)
        heard, writers = {}, {}
        for name, path in targets.items():
            ratios = {a: ratio for (a, b), ratio in scenario.directions.items() if b == name}
            carrier = scenario.carrier_frequency * next(iter(ratios.values()), 1.0)
            stated = carrier if settings.has_carrier else None
            senders = [sender for sender in recordings if sender in ratios]
            heard[name] = Received(alignment, senders, stated, network.latency)
            names = {"node": name, "senders": {each: sources[each].name for each in senders}}
            output = Output(
                source=heard[name],
                channels=network.ports[name],
                sample_type=types[name],
                sample_rate=rate,
                carrier_frequency=heard[name].carrier_frequency,
                gaps=alignment.gaps,
                lags={},
                provenance=settings.provenance(stated, network.latency) | names,
            )
            writers[name] = stack.enter_context(recording_writer(path, output))
        _run(network, alignment, heard, writers)

    report_noise(network, powers)
    _report(network, alignment, targets, [name for name in targets if types[name].is_integer])


def _by_node(flag: str, words: Sequence[str], scenario: Scenario) -> dict[str, Path]:
    paths: dict[str, Path] = {}
    with inside(flag):
        if not words:
            raise Invalid(f"give at least one, such as {flag} {_example(scenario, flag)}")
        for word in words:
            name, _, path = word.partition("=")
            if not path:
                example = _example(scenario, flag)
                raise Invalid(f"expected NODE=FILE, such as {example}, got {shown(word)}")
            if known_node(name, scenario.terminals) in paths:
                raise Invalid(f"{name} is given twice")
            # A shell may leave a ~ as it is after an equals sign.
            paths[name] = Path(path).expanduser() if path.startswith("~/") else Path(path)
    return paths


def _example(scenario: Scenario, flag: str) -> str:
    sender, receiver = next(iter(scenario.directions))
    return f"{sender}=in.cf32" if flag == "--in" else f"{receiver}=out.cf32"


def syntax_advice(scenario: Scenario) -> str:
    """What to type in place of IN and OUT."""
    files = f"--in {_example(scenario, '--in')} --out {_example(scenario, '--out')}"
    return f"name each file's node, as in {files}"


def _opened(
    stack: ExitStack, settings: Settings, scenario: Scenario, name: str, path: Path
) -> IqRecording:
    ports = scenario.terminals[name].array.num_ports
    try:
        return stack.enter_context(open_recording(path, ports, settings.in_type))
    except FileError as error:
        raise FileError(f"--in {name}: {error}") from None


def _check_targets(targets: Mapping[str, Path], inputs: Sequence[Path]) -> None:
    owners: dict[Path, str] = {}
    for name, target in targets.items():
        refuse_overwriting(output_files(target), inputs)
        for path in output_files(target):
            is_device = path.exists() and not path.is_file()
            if (owner := owners.setdefault(path.resolve(), name)) != name and not is_device:
                raise FileError(f"{path}: it is the output of both {owner} and {name}")


def _warn_of_carriers(
    settings: Settings, scenario: Scenario, recordings: Mapping[str, IqRecording]
) -> None:
    for name, recording in recordings.items():
        if own := scenario.nodes and scenario.nodes[name].carrier_frequency:
            settings.warn_of_carriers(recording, own, f"nodes.{name}.carrier_frequency")
        else:
            is_in_doubt = scenario.depends_on_carrier and not settings.carrier_frequency
            carrier = scenario.carrier_frequency if is_in_doubt else None
            settings.warn_of_carriers(recording, carrier, "--carrier-frequency")


def _warn_of_idle_files(
    scenario: Scenario, sources: Mapping[str, Path], targets: Mapping[str, Path]
) -> None:
    used = [(a, b) for a, b in scenario.directions if a in sources and b in targets]
    for name, path in sources.items():
        if not any(sender == name for sender, _ in used):
            _logger.warning("no node that has an --out hears %s, so %s is not heard", name, path)
    for name, path in targets.items():
        if not any(receiver == name for _, receiver in used):
            _logger.warning("%s hears no node that has an --in, so %s has no signal", name, path)


def _run(
    network: Network,
    alignment: Alignment,
    heard: Mapping[str, Received],
    writers: Mapping[str, Callable[[Samples], None]],
) -> None:
    """Write the outputs. On the way, the direct path's delay is added to each annotation's lag."""
    measured: dict[int, list[tuple[str, str]]] = {}
    if network.scenario.delay == "absolute":
        for receiver, received in heard.items():
            for position, sender in received.lags:
                measured.setdefault(position, []).append((sender, receiver))
    done = 0
    with progress_bar(alignment.length) as progress:
        for piece in alignment.pieces({position + 1 for position in measured}):
            if piece.lost:
                network.advance(piece.lost / network.sample_rate)
            for name, samples in network.process(piece.samples).items():
                writers[name](samples)
            count = next(iter(piece.samples.values())).shape[1]
            done += count
            for sender, receiver in measured.get(done - 1, ()):
                delay = network.direct_delay(sender, receiver) * network.sample_rate
                heard[receiver].lags[done - 1, sender] += round(delay)
            progress.update(count)


def _report(
    network: Network, alignment: Alignment, targets: Mapping[str, Path], as_integers: Sequence[str]
) -> None:
    rate, ports = network.sample_rate, network.ports
    if sys.stderr.isatty():  # a raw file does not say how many antennas it holds
        files = [
            ("Read", name, each.name, each.length) for name, each in alignment.recordings.items()
        ]
        files += [("Wrote", name, path, alignment.length) for name, path in targets.items()]
        for verb, name, path, length in files:
            click.echo(
                f"{verb} {path} for {name}: {length:,} samples ({length / rate:.4g} s) on each of "
                f"{ports[name]} antenna(s)",
                err=True,
            )
    for name, gaps in alignment.own_gaps.items():
        effect = f"the channel moved on through them, and {name} was silent"
        warn_of_gaps(alignment.recordings[name].name, gaps, rate, effect)
    warn_of_non_finite(network.non_finite_samples)
    if as_integers and network.clipped_samples:
        nodes = network.command({"cmd": "get_state"})["nodes"]
        for name in as_integers:
            if count := nodes[name]["clipped_samples"]:
                _logger.warning(
                    "%d samples of %s were clipped; --headroom-db avoids that", count, targets[name]
                )
