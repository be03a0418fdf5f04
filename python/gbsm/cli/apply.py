"""The command `gbsm apply`, which passes IQ files through a channel or a network."""

import logging
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import click
import numpy as np

from gbsm.channel import Channel
from gbsm.cli import options
from gbsm.cli.apply_network import apply_to_network, syntax_advice
from gbsm.cli.applying import Settings, progress_bar, warn_of_gaps, warn_of_non_finite
from gbsm.cli.file_power import report_noise, set_measured_noise
from gbsm.common.arrays import Samples
from gbsm.io.captures import find_gaps
from gbsm.io.reading import open_recording
from gbsm.io.recording import IqRecording
from gbsm.io.safe_files import refuse_overwriting
from gbsm.io.sample_types import SampleType
from gbsm.io.sigmf_metadata import Output, annotated_samples
from gbsm.io.writing import output_files, output_type, write_recording
from gbsm.scenario import Scenario, values
from gbsm.scenario.loading import one_link, read_document
from gbsm.scenario.values import CARRIER_FREQUENCY

_EXAMPLES = options.scenario_examples(
    "gbsm apply EVA70 in.cf32 out.cf32 --sample-rate 1.92e6 -s snr_db=20",
    "gbsm apply two-cells --in north=a.cf32 --in south=b.cf32 \\",
    "    --out car=car.cf32 --sample-rate 1.92e6",
)


def _sample_type(
    _context: click.Context, _option: click.Parameter, name: str | None
) -> SampleType | None:
    if name is not None and SampleType.named(name) is None:
        raise click.BadParameter(
            "expected cf32, cf64, ci32, ci16, ci8 or cu8, with _be for big-endian"
        )
    return SampleType.named(name)


@click.command(epilog=_EXAMPLES)
@click.argument("scenario")
@click.argument("source", metavar="[IN]", type=options.FILE, required=False)
@click.argument("target", metavar="[OUT]", type=options.FILE, required=False)
@click.option(
    "--in",
    "-i",
    "inputs",
    multiple=True,
    metavar="NODE=FILE",
    help="In a network, the file that this node sends. Repeat it for each sender.",
)
@click.option(
    "--out",
    "-o",
    "outputs",
    multiple=True,
    metavar="NODE=FILE",
    help="In a network, the file for what this node receives. Repeat it for each receiver.",
)
@options.quantity(
    "--sample-rate",
    values.SAMPLE_RATE,
    metavar="R",
    help="The input's samples a second, such as 30.72e6.  [default: what the file states]",
)
@options.quantity(
    "--carrier-frequency",
    CARRIER_FREQUENCY,
    metavar="F",
    help="The carrier in Hz.  [default: the scenario's, or else the file's]",
)
@options.settings
@options.seed
@options.replay
@click.option(
    "--in-type",
    callback=_sample_type,
    metavar="TYPE",
    help="The sample type of a raw input: cf32, cf64, ci32, ci16, ci8 or cu8, with _be for "
    "big-endian.  [default: by its extension, or else cf32]",
)
@click.option(
    "--out-type",
    callback=_sample_type,
    metavar="TYPE",
    help="The sample type of the output, from the same list.  [default: by its extension, or "
    "else cf32]",
)
@options.quantity(
    "--headroom-db",
    values.HEADROOM,
    default="0",
    metavar="DB",
    help="Turn the output down by this many dB, so that fading peaks do not clip an integer file.",
)
@options.engine
def apply(
    scenario: str,
    source: Path | None,
    target: Path | None,
    inputs: tuple[str, ...],
    outputs: tuple[str, ...],
    changes: dict[str, Any],
    **flags: Any,
) -> None:
    """Pass a file of IQ samples through a channel.

    IN is what is sent, and OUT is what is received. Both may be SigMF (.sigmf-meta, .sigmf-data,
    .sigmf), I/Q WAV, NumPy's .npy, or raw samples. IN may also come from GNU Radio's File Meta
    Sink, or be SDRangel's .sdriq. A raw file is complex float32 (cf32) unless its extension names
    another type, such as .cs16 or .cu8. With several antennas, it holds them interleaved sample by
    sample.

    A network is a scenario that lists any number of radios, which are called nodes. In place of IN
    and OUT, it takes an --in for each node that sends, and an --out for each node whose received
    signal you want. All inputs start together, and every output is as long as the longest input.
    """
    document = read_document(scenario, changes)
    if carrier := flags["carrier_frequency"]:
        document["carrier_frequency"] = carrier
    settings = Settings(scenario=scenario, document=document, **flags)
    if inputs or outputs:
        if source:
            raise click.UsageError("Give either IN and OUT, or an --in or --out before each file.")
        apply_to_network(settings, inputs, outputs)
        return
    outline = settings.outline()
    one_link(outline, syntax_advice(outline))
    if not (source and target):
        raise click.UsageError(f"Missing argument '{'OUT' if source else 'IN'}'.")
    _apply_to_link(settings, outline, source, target)


def _apply_to_link(settings: Settings, outline: Scenario, source: Path, target: Path) -> None:
    with open_recording(source, outline.num_tx, settings.in_type) as recording:
        refuse_overwriting(output_files(target), [*recording.files, *settings.files])
        out_type = output_type(target, settings.out_type)
        scenario = settings.completed(outline, [recording])
        carrier = scenario.carrier_frequency if settings.has_carrier else None
        is_in_doubt = scenario.depends_on_carrier and not settings.carrier_frequency
        settings.warn_of_carriers(
            recording, carrier if is_in_doubt else None, "--carrier-frequency"
        )
        rate = settings.rate_of([recording])

        channel = Channel(
            scenario,
            rate,
            settings.seed,
            engine=settings.engine,
            replay=settings.replay,
            headroom_db=settings.headroom_db,
        )
        # A replay must measure the stream as the run that it repeats did.
        powers = {} if settings.replay else set_measured_noise(channel, {"tx": recording}, ["rx"])
        gaps = find_gaps(recording.name, recording.captures, recording.sample_rate or rate)
        lags = dict.fromkeys(annotated_samples(recording), channel.latency)
        output = Output(
            source=recording,
            channels=channel.num_rx,
            sample_type=out_type,
            sample_rate=rate,
            carrier_frequency=carrier,
            gaps=gaps,
            lags=lags,
            provenance=settings.provenance(carrier, channel.latency),
        )
        write_recording(target, _through(channel, recording, gaps, lags), output)

    if sys.stderr.isatty():  # a raw file does not say how many antennas it holds
        click.echo(
            f"Wrote {target}: {recording.length:,} samples ({recording.length / rate:.4g} s) on "
            f"each antenna, {channel.num_tx} in and {channel.num_rx} out",
            err=True,
        )
    report_noise(channel, powers)
    warn_of_gaps(recording.name, gaps, rate, "the channel moved on through them")
    warn_of_non_finite(channel.non_finite_samples)
    if out_type.is_integer and (count := channel.clipped_samples):
        logging.getLogger("gbsm").warning(
            "%d output samples were clipped; --headroom-db avoids that", count
        )


def _through(
    channel: Channel, recording: IqRecording, gaps: Mapping[int, int], lags: dict[int, int]
) -> Iterator[Samples]:
    """The output. On the way, the direct path's delay is added to each sample's entry in `lags`."""
    measured = set(lags) if channel.scenario.delay == "absolute" else set()
    cuts, done = np.array(sorted({*gaps, *(sample + 1 for sample in measured)}), np.int64), 0
    with progress_bar(recording.length) as progress:
        for chunk in recording.chunks():
            inside = cuts[(done < cuts) & (cuts < done + chunk.shape[1])]
            for part in np.split(chunk, inside - done, axis=1):
                if lost := gaps.get(done):
                    channel.advance(lost / channel.sample_rate)
                yield channel.process(part)
                done += part.shape[1]
                if done - 1 in measured:
                    lags[done - 1] += round(channel.direct_delay * channel.sample_rate)
            progress.update(chunk.shape[1])
