"""The metadata that one node's output takes over from the recordings that the node hears."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gbsm.io.alignment import Alignment
from gbsm.io.captures import Capture
from gbsm.io.sigmf_files import first_index

_BAND_EDGES = ("core:freq_lower_edge", "core:freq_upper_edge")


class Received:
    """The recordings of some senders, as the `Source` of one output at a carrier.

    It has every sender's annotations, and the other fields on which all senders agree.

    Attributes:
        lags: for the position and the sender of each annotation, how many samples later its signal
            comes out. They may be changed until the metadata is written.
    """

    captures: Sequence[Capture] = ()

    def __init__(
        self, alignment: Alignment, senders: Sequence[str], carrier: float | None, latency: int
    ) -> None:
        self._recordings = {name: alignment.recordings[name] for name in senders}
        self.files: tuple[Path, ...] = tuple(
            path for each in self._recordings.values() for path in each.files
        )
        self.length = alignment.length
        stated = {each.carrier_frequency for each in self._recordings.values()}
        self.carrier_frequency = carrier or (stated.pop() if len(stated) == 1 else None)
        self._annotations = [
            self._placed(alignment, name, item)
            for name, recording in self._recordings.items()
            for item in recording.metadata.get("annotations", [])
        ]
        self.lags = dict.fromkeys(map(_key, self._annotations), latency)

    @property
    def metadata(self) -> dict[str, Any]:
        documents = [each.metadata for each in self._recordings.values() if each.metadata]
        common = _agreed([each.get("global", {}) for each in documents])
        capture = _agreed([(each.get("captures") or [{}])[0] for each in documents])
        common.pop("core:offset", None)
        for name in ("core:frequency", "core:global_index"):
            capture.pop(name, None)
        return {
            "global": common,
            "captures": [capture | {"core:sample_start": 0}],
            "annotations": [
                item | {"core:sample_start": item["core:sample_start"] + self.lags[_key(item)]}
                for item in self._annotations
            ],
        }

    def _placed(self, alignment: Alignment, sender: str, item: dict[str, Any]) -> dict[str, Any]:
        """An annotation at its position in the whole, and in the band of this carrier."""
        recording = self._recordings[sender]
        start = item["core:sample_start"] - first_index(recording.metadata)
        start = min(max(start, 0), recording.length - 1)
        placed: dict[str, Any] = item | {
            "core:sample_start": alignment.position(sender, start),
            "gbsm:sender": sender,
        }
        if isinstance(count := item.get("core:sample_count"), int) and count > 0:
            last = alignment.position(sender, min(start + count, recording.length) - 1)
            placed["core:sample_count"] = last + 1 - placed["core:sample_start"]
        if self.carrier_frequency and recording.carrier_frequency:
            for edge in _BAND_EDGES:
                if isinstance(item.get(edge), int | float):
                    placed[edge] += self.carrier_frequency - recording.carrier_frequency
        return placed


def _key(annotation: dict[str, Any]) -> tuple[int, str]:
    return annotation["core:sample_start"], annotation["gbsm:sender"]


def _agreed(sections: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """The fields that have the same value in every section."""
    first, *others = sections or [{}]
    return {
        name: value
        for name, value in first.items()
        if all(name in each and each[name] == value for each in others)
    }
