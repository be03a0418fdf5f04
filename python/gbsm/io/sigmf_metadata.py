"""The SigMF metadata of a channel's output."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from gbsm.common.version import __version__
from gbsm.io.captures import Capture
from gbsm.io.sample_types import FileError, SampleType
from gbsm.io.sigmf_files import first_index

_SIGMF_VERSION = "1.2.0"
# What describes the input's own bytes, and would be wrong for the output.
_NOT_CARRIED = (
    "dataset",
    "trailing_bytes",
    "header_bytes",
    "sha512",
    "metadata_only",
    "data_doi",
    "meta_doi",
    "collection",
)


class Source(Protocol):
    """The input of an output: an `IqRecording`, or all those that one node of a network hears."""

    @property
    def files(self) -> tuple[Path, ...]: ...
    @property
    def length(self) -> int: ...
    @property
    def carrier_frequency(self) -> float | None: ...
    @property
    def captures(self) -> Sequence[Capture]: ...
    @property
    def metadata(self) -> dict[str, Any]: ...


@dataclass(frozen=True, kw_only=True)
class Output:
    """The description of a channel's output: all that is known of it beside its samples."""

    source: Source  # the input, which is as long
    channels: int
    sample_type: SampleType
    sample_rate: float
    carrier_frequency: float | None
    gaps: Mapping[int, int]  # for a sample, how many were lost before it
    lags: Mapping[
        int, int
    ]  # for each annotated sample, how many samples later its signal comes out
    provenance: dict[str, Any]  # recorded as `gbsm:` keys


def annotated_samples(source: Source) -> list[int]:
    """The samples at which an annotation starts."""
    first = first_index(source.metadata)
    starts = (item["core:sample_start"] - first for item in source.metadata.get("annotations", []))
    return [start for start in starts if start < source.length]


def output_metadata(output: Output) -> dict[str, Any]:
    """The input's metadata, checked and fitted to the output. Annotations move with the signal."""
    from jsonschema import ValidationError
    from sigmf.validate import validate

    source = output.source
    common = _carried(source.metadata.get("global", {}))
    common |= {
        f"gbsm:{name}": value for name, value in output.provenance.items() if value is not None
    }
    common |= {
        "core:datatype": output.sample_type.name,
        "core:num_channels": output.channels,
        "core:sample_rate": output.sample_rate,
        "core:version": _SIGMF_VERSION,
        "core:recorder": f"gr-gbsm {__version__}",
        "gbsm:version": __version__,
    }
    captures, annotations = _captures(output), _annotations(output)
    sections = [common, *captures, *annotations]
    common["core:extensions"] = _extensions(common.get("core:extensions"), sections)
    metadata = {"global": common, "captures": captures, "annotations": annotations}
    try:
        validate(metadata)
    except ValidationError as error:
        place = ".".join(map(str, error.absolute_path))
        raise FileError(
            f"{source.files[0]}: {place} is not valid SigMF: {error.message[:200]}"
        ) from None
    return metadata


def _carried(section: dict[str, Any]) -> dict[str, Any]:
    return {
        name: value
        for name, value in section.items()
        if name.removeprefix("core:") not in _NOT_CARRIED
    }


def _captures(output: Output) -> list[dict[str, Any]]:
    """The input's own, and one for each gap and retune that it told of in another way."""
    source, first = output.source, first_index(output.source.metadata)
    captures = {
        item["core:sample_start"] - first: _carried(item)
        for item in source.metadata.get("captures", [])
    } or {0: {}}
    tuned = None
    for capture in source.captures:
        if capture.frequency not in (None, tuned):
            tuned = capture.frequency
            captures.setdefault(capture.start, {})["core:frequency"] = tuned
    for start in output.gaps:
        captures.setdefault(start, {})

    frequency, index_offset = output.carrier_frequency, 0
    for start, item in sorted(captures.items()):
        item["core:sample_start"] = first + start
        if frequency := item.get("core:frequency", frequency):
            item["core:frequency"] = frequency
        if output.gaps:
            index_offset += output.gaps.get(start, 0)
            index_offset = item.setdefault("core:global_index", start + index_offset) - start
    return [captures[start] for start in sorted(captures)]


def _annotations(output: Output) -> list[dict[str, Any]]:
    first = first_index(output.source.metadata)
    end = first + output.source.length
    annotations = [dict(item) for item in output.source.metadata.get("annotations", [])]
    for item in annotations:
        start = item["core:sample_start"]
        item["core:sample_start"] = start = min(start + output.lags.get(start - first, 0), end - 1)
        if isinstance(item.get("core:sample_count"), int):
            item["core:sample_count"] = min(item["core:sample_count"], end - start)
    return sorted(annotations, key=lambda item: item["core:sample_start"])


def _extensions(declared: object, sections: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Every namespace in use. Old files declare them in a mapping, or not at all."""
    known = (
        {each.get("name"): each for each in declared if isinstance(each, dict)}
        if isinstance(declared, list)
        else {}
    )
    known["gbsm"] = {"name": "gbsm", "version": "1.0.0", "optional": True}
    for namespace in sorted(
        {name.partition(":")[0] for section in sections for name in section if ":" in name}
        - {"core"}
    ):
        known.setdefault(namespace, {"name": namespace, "version": "0.0.0", "optional": True})
    return list(known.values())
