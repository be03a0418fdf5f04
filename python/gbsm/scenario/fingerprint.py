"""A short digest of scenarios, by which a log knows those that it was made with."""

import dataclasses
import hashlib
from collections.abc import Iterator, Mapping, Sequence

from gbsm.scenario.nodes import LinkKeys
from gbsm.scenario.scenario import Scenario


def fingerprint(scenarios: Sequence[Scenario]) -> str:
    """The same for the same keys, however they were spelt and whatever the file is called."""
    return hashlib.sha256(" ".join(_words(scenarios)).encode()).hexdigest()[:16]


def _ordered_links(scenario: Scenario) -> list[LinkKeys]:
    """A network's links, the same in whatever order they and their ends were written."""
    return [dataclasses.replace(link, nodes=pair) for pair, link in scenario.link_table.items()]


def _words(value: object) -> Iterator[str]:
    """A value as the words that are hashed.

    Keys at their defaults are left out, so that a key added in a later release changes nothing.
    Numbers are rounded, since their last digits may depend on the machine.
    """
    if isinstance(value, float | int) and not isinstance(value, bool):
        yield f"{value + 0.0:.10g}"
    elif dataclasses.is_dataclass(value):
        for field in sorted(dataclasses.fields(value), key=lambda field: field.name):
            own = getattr(value, field.name)
            if field.name == "links" and isinstance(value, Scenario) and value.nodes:
                own = _ordered_links(value)
            if field.compare and field.name != "description" and own != field.default:
                yield from (field.name, "(", *_words(own), ")")
    elif isinstance(value, Mapping):
        yield from _words(sorted(value.items()))
    elif isinstance(value, list | tuple):
        yield "["
        for item in value:
            yield from _words(item)
        yield "]"
    else:
        yield repr(value)
