"""The bridge's radios as a table of text."""

from collections import Counter
from collections.abc import Mapping, Sequence

from gbsm.bridge.readings import Reading

_LEVELS = {"sends": "sent_db", "full": "full_load_db", "gets": "received_db", "noise": "noise_db"}
_LONGEST_NAME = 16


def radio_table(radios: Mapping[str, Reading], width: int, height: int) -> list[str]:
    """A heading, and a row for each radio with the senders that it hears, as many as fit.

    A column with nothing in it is left out. If there are too many radios for the height, those
    that are awaited come first, and a last row counts the rest.
    """
    names = list(radios)
    rest = []
    if len(names) > (rows := max(height - 1, 2)):
        names.sort(key=lambda name: radios[name]["state"] != "awaited")
        states = Counter(radios[name]["state"] for name in names[rows - 1 :])
        rest = ["and " + ", ".join(f"{count} more {state}" for state, count in states.items())]
        del names[rows - 1 :]
    shown = [radios[name] for name in names]

    columns = [
        _aligned(["radio", *map(_short, names)], "<"),
        _aligned(["state", *(each["state"] for each in shown)], "<"),
    ]
    for title, key in _LEVELS.items():
        if any(each[key] is not None for each in shown):
            cells = ("-" if each[key] is None else f"{each[key]:.1f}" for each in shown)
            columns.append(_aligned([title, *cells], ">"))
    if any(each["clipped_samples"] for each in shown):
        columns.append(_aligned(["clipped", *(f"{e['clipped_samples']:.3g}" for e in shown)], ">"))
    starts = ["  ".join(cells) + "  " for cells in zip(*columns, strict=True)]
    has_noise = any(each["noise_db"] is not None for each in shown)
    ends = [f"hears ({'SNR' if has_noise else 'power'}, dB)"]
    ends += [_senders(each["hears"], has_noise, width - len(starts[0])) for each in shown]
    lines = [start + end for start, end in zip(starts, ends, strict=True)]
    return [line[:width].rstrip() for line in [*lines, *rest]]


def _aligned(cells: Sequence[str], side: str) -> list[str]:
    width = max(map(len, cells))
    return [f"{cell:{side}{width}}" for cell in cells]


def _short(name: str) -> str:
    """Names often differ only at their ends, so it is the middle that goes."""
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[: half - 1]}~{name[-half:]}"


def _senders(heard: Mapping[str, Reading], as_snr: bool, width: int) -> str:
    items = []
    for name, levels in heard.items():
        value = levels["snr_db" if as_snr else "power_db"]
        items.append(f"{_short(name)} {'(no noise)' if value is None else round(value)}")
    shown = items
    for most in range(len(items) - 1, 0, -1):
        if len(", ".join(shown)) > width:
            shown = [*items[:most], f"+{len(items) - most}"]
    return ", ".join(shown) or "-"
