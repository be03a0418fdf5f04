"""gbsm apply"""

import logging
import math
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import click
import numpy as np

from gbsm.channel import Channel
from gbsm.cli import options
from gbsm.common.arrays import Samples
from gbsm.io.captures import find_gaps, warn_of_retunes
from gbsm.io.reading import open_recording
from gbsm.io.recording import Recording
from gbsm.io.safe_files import refuse_overwriting
from gbsm.io.sample_types import FileError, SampleType
from gbsm.io.sigmf_metadata import Output, annotated_samples
from gbsm.io.writing import output_files, output_type, write_recording
from gbsm.scenario import values
from gbsm.scenario.loading import from_document, read_document
from gbsm.scenario.values import CARRIER_FREQUENCY

_logger = logging.getLogger("gbsm")


def _sample_type(
    _context: click.Context, _option: click.Parameter, name: str | None
) -> SampleType | None:
    if name is not None and SampleType.named(name) is None:
        raise click.BadParameter(
            "expected cf32, cf64, ci32, ci16, ci8 or cu8, with _be for big-endian"
        )
    return SampleType.named(name)


@click.command()
@click.argument("scenario")
@click.argument("source", metavar="IN", type=options.FILE)
@click.argument("target", metavar="OUT", type=options.FILE)
@options.quantity(
    "--sample-rate", values.SAMPLE_RATE, metavar="R", help="Such as 30.72e6, if IN does not say."
)
@options.quantity(
    "--carrier-frequency", CARRIER_FREQUENCY, metavar="F", help="In place of the scenario's."
)
@options.settings
@options.seed
@options.replay
@click.option(
    "--in-type",
    callback=_sample_type,
    metavar="TYPE",
    help="Of a raw input: cf32, ci16, ci8, cu8, ...",
)
@click.option("--out-type", callback=_sample_type, metavar="TYPE", help="Likewise for the output.")
@options.quantity(
    "--headroom-db", values.HEADROOM, default="0", metavar="DB", help="Turn the output down."
)
@options.engine
def apply(
    scenario: str,
    source: Path,
    target: Path,
    sample_rate: float | None,
    carrier_frequency: float | None,
    changes: dict[str, Any],
    seed: int,
    replay: Path | None,
    in_type: SampleType | None,
    out_type: SampleType | None,
    headroom_db: float,
    engine: str | None,
) -> None:
    """Pass an IQ file through a channel.

    IN and OUT may be SigMF (.sigmf-meta, .sigmf-data, .sigmf), I/Q WAV, NumPy's .npy, or raw
    samples. IN may also come from GNU Radio's File Meta Sink, or be SDRangel's .sdriq. A raw file
    is cf32 unless it is named for another type, such as .cs16 or .cu8, and has its antennas
    interleaved sample by sample.
    """
    document = read_document(scenario, changes)
    if carrier_frequency:
        document["carrier_frequency"] = carrier_frequency
    # The ports are needed to open the file, and the file may be needed for the carrier.
    has_carrier = document.get("carrier_frequency") is not None
    described = from_document(
        document if has_carrier else document | {"carrier_frequency": 1e9}, scenario
    )

    with open_recording(source, described.num_tx, in_type) as recording:
        refuse_overwriting(
            output_files(target), [*recording.files, Path(scenario), *filter(None, [replay])]
        )
        out_type = output_type(target, out_type)
        if not has_carrier:
            if described.depends_on_carrier:
                document["carrier_frequency"] = _carrier_of(recording, scenario)
            described = from_document(document, scenario)
        carrier = described.carrier_frequency if document.get("carrier_frequency") else None
        is_in_doubt = described.depends_on_carrier and not carrier_frequency
        _note_differences(recording, sample_rate, carrier if is_in_doubt else None)
        rate = sample_rate or recording.sample_rate
        if rate is None:
            raise FileError(
                f"{source}: the file does not state its sample rate; give --sample-rate"
            )

        channel = Channel(
            described, rate, seed, engine=engine, replay=replay, headroom_db=headroom_db
        )
        provenance = {
            "carrier_frequency": carrier,
            "latency": channel.latency,
            "scenario": document,
            "scenario_name": Path(scenario).name,
            "seed": seed,
            "headroom_db": headroom_db,
        } | ({"replay": replay.name} if replay else {})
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
            provenance=provenance,
        )
        write_recording(target, _through(channel, recording, gaps, lags), output)

    if sys.stderr.isatty():  # a raw file does not say how many antennas it holds
        click.echo(
            f"Wrote {target}: {recording.length:,} samples ({recording.length / rate:.4g} s) on "
            f"each antenna, {channel.num_tx} in and {channel.num_rx} out",
            err=True,
        )
    if gaps:
        _logger.warning(
            "%s has %d gap(s), %.6g s in all; the channel moved on through them",
            recording.name,
            len(gaps),
            sum(gaps.values()) / rate,
        )
    if count := channel.non_finite_samples:
        _logger.warning("%d input samples were not finite, and were taken as zero", count)
    if out_type.is_integer and (count := channel.clipped_samples):
        _logger.warning("%d output samples were clipped; --headroom-db avoids that", count)


def _carrier_of(recording: Recording, scenario: str) -> float:
    """For a scenario that needs one and has none."""
    stated = recording.carrier_frequency
    if stated is None or not CARRIER_FREQUENCY.lowest <= stated <= CARRIER_FREQUENCY.highest:
        says = "states none" if stated is None else f"says {stated:g} Hz, which is out of range"
        raise FileError(
            f"{scenario} has no carrier_frequency, and {recording.name} {says}; "
            "give --carrier-frequency"
        )
    return stated


def _note_differences(
    recording: Recording, sample_rate: float | None, carrier: float | None
) -> None:
    """What the user states goes before what the file does."""
    warn_of_retunes(recording.name, recording.captures)
    stated = recording.sample_rate
    if sample_rate and stated and not math.isclose(sample_rate, stated):
        _logger.warning(
            "using --sample-rate %g, though %s says %g", sample_rate, recording.name, stated
        )
    stated = recording.carrier_frequency
    if carrier and stated and not math.isclose(carrier, stated, rel_tol=1e-4):
        _logger.warning(
            "using the scenario's carrier of %g Hz, though %s says %g Hz; "
            "--carrier-frequency chooses",
            carrier,
            recording.name,
            stated,
        )


def _through(
    channel: Channel, recording: Recording, gaps: Mapping[int, int], lags: dict[int, int]
) -> Iterator[Samples]:
    """The output. On the way, the direct path's delay is added to each sample's entry in `lags`."""
    from tqdm import tqdm

    measured = set(lags) if channel.scenario.delay == "absolute" else set()
    cuts, done = np.array(sorted({*gaps, *(sample + 1 for sample in measured)}), np.int64), 0
    # disable=None shows the bar on a terminal only.
    with tqdm(total=recording.length, unit="S", unit_scale=True, disable=None) as progress:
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
