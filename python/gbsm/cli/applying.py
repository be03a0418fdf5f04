"""What `gbsm apply` does alike for one link and for a network."""

import contextlib
import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gbsm.io.captures import warn_of_retunes
from gbsm.io.recording import IqRecording
from gbsm.io.sample_types import FileError, SampleType
from gbsm.scenario import Scenario
from gbsm.scenario.loading import ScenarioError, from_document
from gbsm.scenario.values import CARRIER_FREQUENCY

if TYPE_CHECKING:
    from tqdm import tqdm

_logger = logging.getLogger("gbsm")
_ANY_CARRIER = 1e9  # Hz


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The arguments of one run of `gbsm apply`: the scenario's name and keys, and the flags."""

    scenario: str
    document: dict[str, Any]
    sample_rate: float | None
    carrier_frequency: float | None
    seed: int
    replay: Path | None
    in_type: SampleType | None
    out_type: SampleType | None
    headroom_db: float
    engine: str | None

    @property
    def has_carrier(self) -> bool:
        return self.document.get("carrier_frequency") is not None

    @property
    def files(self) -> list[Path]:
        """The files that are read, apart from the recordings."""
        return [Path(self.scenario), *filter(None, [self.replay])]

    def outline(self) -> Scenario:
        """The scenario at any carrier. Its ports are needed to open the files, which may in turn
        be needed for the carrier."""
        if self.has_carrier:
            return from_document(self.document, self.scenario)
        with contextlib.suppress(ScenarioError):
            played = from_document(self.document, self.scenario)
            if any(each.carrier_frequency for each in played.played_files):
                self.document["carrier_frequency"] = played.carrier_frequency
                return played
        try:
            return from_document(self.document | {"carrier_frequency": _ANY_CARRIER}, self.scenario)
        except ScenarioError as error:
            if error.key.startswith("nodes.") and error.key.endswith("_frequency"):
                from_document(self.document, self.scenario)  # which asks for the scenario's carrier
            raise

    def completed(self, outline: Scenario, recordings: Sequence[IqRecording]) -> Scenario:
        """The scenario to run. If it needs a carrier and has none, `document` gets the files'."""
        if self.has_carrier:
            return outline
        if outline.depends_on_carrier:
            self.document["carrier_frequency"] = self._carrier_of(recordings)
        return from_document(self.document, self.scenario)

    def rate_of(self, recordings: Sequence[IqRecording]) -> float:
        """The sample rate. What the user states goes before what the files do."""
        stated = {each.name: each.sample_rate for each in recordings if each.sample_rate}
        rate = self.sample_rate or next(iter(stated.values()), None)
        if rate is None:
            raise FileError(
                f"{recordings[0].name}: the file does not state its sample rate; give --sample-rate"
            )
        for name, own in stated.items():
            if math.isclose(rate, own):
                continue
            if not self.sample_rate:
                raise FileError(
                    f"{name} has {own:g} samples a second, and {next(iter(stated))} has {rate:g}; "
                    "all nodes share one sample rate, so resample one of them"
                )
            _logger.warning("using --sample-rate %g, though %s says %g", rate, name, own)
        return rate

    def warn_of_carriers(self, recording: IqRecording, carrier: float | None, advice: str) -> None:
        """Warn if a file changes its carrier, or states another than that on which it is sent."""
        warn_of_retunes(recording.name, recording.captures)
        stated = recording.carrier_frequency
        if carrier and stated and not math.isclose(carrier, stated, rel_tol=1e-4):
            _logger.warning(
                "using the scenario's carrier of %g Hz, though %s says %g Hz; set %s to change it",
                carrier,
                recording.name,
                stated,
                advice,
            )

    def provenance(self, carrier: float | None, latency: int) -> dict[str, Any]:
        """How an output was made, for its metadata."""
        return {
            "carrier_frequency": carrier,
            "latency": latency,
            "scenario": self.document,
            "scenario_name": Path(self.scenario).name,
            "seed": self.seed,
            "headroom_db": self.headroom_db,
            "replay": self.replay.name if self.replay else None,
        }

    def _carrier_of(self, recordings: Sequence[IqRecording]) -> float:
        first, *others = [each for each in recordings if each.carrier_frequency] or recordings[:1]
        stated = first.carrier_frequency
        lacks = f"{self.scenario} has no carrier_frequency, and {first.name}"
        if stated is None or not CARRIER_FREQUENCY.lowest <= stated <= CARRIER_FREQUENCY.highest:
            says = "states none" if stated is None else f"says {stated:g} Hz, which is out of range"
            raise FileError(f"{lacks} {says}; give --carrier-frequency")
        for other in others:
            if not math.isclose(other.carrier_frequency or 0, stated, rel_tol=1e-9):
                raise FileError(
                    f"{lacks} and {other.name} state different ones; give --carrier-frequency, "
                    "and for FDD a carrier_frequency to each node that sends on another"
                )
        return stated


def progress_bar(samples: int) -> "tqdm[Any]":
    """A progress bar, which shows on a terminal only."""
    from tqdm import tqdm

    return tqdm(total=samples, unit="S", unit_scale=True, disable=None)


def warn_of_gaps(name: Path, gaps: Mapping[int, int], sample_rate: float, effect: str) -> None:
    if gaps:
        seconds = sum(gaps.values()) / sample_rate
        _logger.warning("%s has %d gap(s), %.6g s in all; %s", name, len(gaps), seconds, effect)


def warn_of_non_finite(count: int) -> None:
    if count:
        _logger.warning("%d input samples were not finite, and were taken as zero", count)
