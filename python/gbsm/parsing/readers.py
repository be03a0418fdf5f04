"""Readers, which each check and convert one kind of value that users write.

A frozen dataclass with a reader on each field describes a section of a file.
"""

import dataclasses
import math
import numbers
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import MISSING, dataclass
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from gbsm.parsing import units
from gbsm.parsing.descriptions import key_meanings
from gbsm.parsing.errors import Invalid, UnknownKey, abridged, inside, shown
from gbsm.parsing.pacing import give_way
from gbsm.parsing.spelling import suggestion

T = TypeVar("T")
Schema = dict[str, Any]

_MOST_PATHS_SHOWN = 4
_MOST_KEYS_SHOWN = 6


class Reader(Protocol):
    """The protocol of a reader: it checks one value, and raises Invalid if that is wrong."""

    def read(self, value: object) -> Any: ...

    def schema(self) -> Schema:
        """What it accepts as JSON Schema, as far as that can say."""


def key(reader: Reader, default: Any = MISSING) -> Any:
    """A dataclass field that is read from the key of the same name."""
    return dataclasses.field(default=default, metadata={"reader": reader})


@dataclass(frozen=True)
class Quantity:
    """A reader of a number within a range, which may have its unit, as in `3.5 GHz`."""

    dimension: units.Dimension = units.NUMBER
    lowest: float = -math.inf
    highest: float = math.inf
    example: str = ""  # shown when a value is out of range, which is often a forgotten unit

    def read(self, value: object) -> float:
        number = units.to_number(value, self.dimension)
        if not self.lowest <= number <= self.highest:
            unit = f" {self.dimension.unit}".rstrip()
            bound = (
                f"below the lowest, {self.lowest:g}"
                if number < self.lowest
                else f"above the highest, {self.highest:g}"
            )
            hint = f"; is the unit missing, as in '{self.example}'?" if self.example else ""
            raise Invalid(f"{number:g}{unit} is {bound}{unit}{hint}")
        return number

    def schema(self) -> Schema:
        bounds = {"minimum": self.lowest, "maximum": self.highest}
        schema: Schema = {"type": ["number", "string"], "pattern": units.pattern(self.dimension)}
        if unit := self.dimension.unit:
            schema["description"] = f"The unit is {unit}, unless another is written out."
        return schema | {name: bound for name, bound in bounds.items() if math.isfinite(bound)}


@dataclass(frozen=True)
class Count:
    """A reader of a whole number within a range."""

    lowest: int
    highest: int

    def read(self, value: object) -> int:
        is_integer = isinstance(value, numbers.Integral) and not isinstance(value, bool)
        number: Any = value if is_integer else units.to_number(value, units.NUMBER)
        if number != int(number) or not self.lowest <= number <= self.highest:
            raise Invalid(
                f"expected a whole number from {self.lowest} to {self.highest}, got {shown(value)}"
            )
        return int(number)

    def schema(self) -> Schema:
        return {"type": "integer", "minimum": self.lowest, "maximum": self.highest}


@dataclass(frozen=True)
class FormatVersion:
    """A reader of a file's `version`, which refuses one that is newer than this release."""

    newest: int

    def read(self, value: object) -> int:
        version = Count(1, 1000).read(value)
        if version > self.newest:
            raise Invalid(
                f"this release reads up to version {self.newest}; {version} needs a later one, so "
                "upgrade gr-gbsm"
            )
        return version

    def schema(self) -> Schema:
        return Count(1, self.newest).schema()


class Flag:
    """A reader of true or false."""

    def read(self, value: object) -> bool:
        if not isinstance(value, bool | np.bool_):
            raise Invalid(f"expected true or false, got {shown(value)}")
        return bool(value)

    def schema(self) -> Schema:
        return {"type": "boolean"}


class Text:
    """A reader of text."""

    def read(self, value: object) -> str:
        if not isinstance(value, str):
            raise Invalid(
                f"expected text, got {shown(value)}; put it in quotes if it is meant as text"
            )
        return value

    def schema(self) -> Schema:
        return {"type": "string"}


class AnyMapping:
    """A reader of keys and values that are checked elsewhere."""

    def read(self, value: object) -> Mapping[Any, Any]:
        if not isinstance(value, Mapping):
            raise Invalid(
                f"expected keys and values, got {shown(value)}; write them as `key: value`"
            )
        return value

    def schema(self) -> Schema:
        return {"type": "object"}


class ComplexNumber:
    """A reader of a real number, or of text such as `0.5-0.5j`."""

    def read(self, value: object) -> complex:
        try:
            if isinstance(value, bool) or not isinstance(value, str | numbers.Complex):
                raise ValueError
            number = complex(value.replace(" ", "") if isinstance(value, str) else value)
            if not abs(number) <= 1e6:
                raise ValueError
        except (ValueError, OverflowError):
            raise Invalid(f"expected a number such as 0.5-0.5j, got {shown(value)}") from None
        return number

    def schema(self) -> Schema:
        return {"type": ["number", "string"]}


class Choice:
    """A reader of one of some names, in any letter case."""

    def __init__(self, *names: str, aliases: Mapping[str, str] | None = None) -> None:
        self.names = names
        self.aliases = aliases or {}

    def read(self, value: object) -> str:
        if not isinstance(value, str):
            raise Invalid(f"expected one of {', '.join(self.names)}, got {shown(value)}")
        word = value.strip().lower()
        for name in (self.aliases.get(word, word), word.replace("_", "-")):
            if name in self.names:
                return name
        raise Invalid(f"{shown(value)} is not known; {suggestion(word, self.names)}")

    def schema(self) -> Schema:
        return {"enum": [*self.names, *self.aliases]}


@dataclass(frozen=True)
class ListOf:
    """A reader of a list, whose items another reader checks."""

    item: Reader
    fewest: int
    most: int
    one_alone: bool = False  # whether one piece of text may stand without a list

    def read(self, value: object) -> tuple[Any, ...]:
        if self.one_alone and isinstance(value, str):
            value = [value]
        if isinstance(value, np.ndarray):
            value = value.tolist()
        if not isinstance(value, Sequence) or isinstance(value, str | bytes):
            items_wanted = f"its {self.most} values" if self.fewest == self.most else "its values"
            advice = f"write {items_wanted} in square brackets, with commas"
            raise Invalid(f"expected a list, got {shown(value)}; {advice}")
        if not self.fewest <= len(value) <= self.most:
            wanted = self.most if self.fewest == self.most else f"{self.fewest} to {self.most}"
            raise Invalid(f"expected a list of {wanted} values, got {len(value)}")
        items = []
        for index, item in enumerate(value):
            with inside(index):
                items.append(self.item.read(item))
            give_way()
        return tuple(items)

    def schema(self) -> Schema:
        kinds = ["array", "string"] if self.one_alone else "array"
        return {
            "type": kinds,
            "items": self.item.schema(),
            "minItems": self.fewest,
            "maxItems": self.most,
        }


@dataclass(frozen=True)
class Checked:
    """A reader that passes another's result through a function, which refuses or converts it."""

    reader: Reader
    check: Callable[[Any], Any]

    def read(self, value: object) -> Any:
        return self.check(self.reader.read(value))

    def schema(self) -> Schema:
        return self.reader.schema()


@dataclass(frozen=True)
class Section(Generic[T]):
    """A reader of a mapping into a dataclass. An empty value takes the default.

    With `shorthand`, a value that is no mapping stands for those keys. The dataclass may have
    `ADVICE`, which says what to do about keys that users expect and that it does not have.
    """

    kind: type[T]
    shorthand: tuple[str, ...] = ()

    def fields(self) -> dict[str, dataclasses.Field[Any]]:
        fields = dataclasses.fields(self.kind)  # type: ignore[arg-type]
        return {field.name: field for field in fields if "reader" in field.metadata}

    def check_version(self, value: object) -> None:
        """Refuse a file of a later version first, since it may have keys that this one lacks."""
        if isinstance(value, Mapping) and value.get("version") and "version" in self.fields():
            with inside("version"):
                self.fields()["version"].metadata["reader"].read(value["version"])

    def read(self, value: object) -> T:
        if isinstance(value, self.kind):
            return value
        if self.shorthand and not isinstance(value, Mapping):
            try:
                return self.read(dict.fromkeys(self.shorthand, value))
            except Invalid as error:
                raise Invalid(error.cause) from None
        self.check_version(value)
        given = self.known_keys(value)
        values = {}
        try:
            for name, field in self.fields().items():
                with inside(name):
                    if given.get(name) is not None:
                        values[name] = field.metadata["reader"].read(given[name])
                    elif field.default is MISSING:
                        raise Invalid(required_key(self.kind, name))
        except UnknownKey as error:
            raise self._explained(error) from None
        return self.kind(**values)

    def known_keys(self, value: object, also: Iterable[str] = ()) -> dict[str, Any]:
        """The mapping, with its keys spelt as the fields are and its values not yet read."""
        if not isinstance(value, Mapping):
            keys = abridged([name for name in self.fields() if name != "version"], _MOST_KEYS_SHOWN)
            advice = f"write `key: value`, where the keys are {keys}"
            raise Invalid(f"expected keys and values, got {shown(value)}; {advice}")
        try:
            return known_keys(value, dict.fromkeys([*self.fields(), *also]))
        except UnknownKey as error:
            raise self._explained(error) from None

    def valid_paths(self, name: str) -> tuple[str, ...]:
        """The paths at which this section has a key of that name, outside lists if it can."""
        paths = sorted(
            (path for path in _paths(self.schema()) if path.rpartition(".")[2] == name),
            key=lambda path: path.count("."),
        )
        return tuple([path for path in paths if "[" not in path] or paths)[:_MOST_PATHS_SHOWN]

    def _explained(self, error: UnknownKey) -> Invalid:
        """The error for an unknown key, with advice or with the place where it belongs.

        The innermost section that has a place for the key names that place.
        """
        if error.valid_paths:
            return error
        if advice := getattr(self.kind, "ADVICE", {}).get(error.name):
            return Invalid(advice, error.key)
        return UnknownKey(error.name, error.key, error.advice, self.valid_paths(error.name))

    def schema(self) -> Schema:
        fields, meanings = self.fields(), key_meanings(self.kind)
        properties = {name: field.metadata["reader"].schema() for name, field in fields.items()}
        for name, field in fields.items():
            if meaning := meanings.get(name):
                unit = properties[name].get("description", "")
                properties[name]["description"] = (
                    f"{meaning[0].upper()}{meaning[1:]} {unit}".strip()
                )
            if isinstance(field.default, str | int | float):
                properties[name]["default"] = field.default
        required = [name for name, field in fields.items() if field.default is MISSING]
        schema = {
            "type": "object",
            "properties": properties,
            "required": required,
            "additionalProperties": False,
        }
        if "version" in fields:  # the top of a file, where JSON may name its schema for an editor
            schema["patternProperties"] = {r"^\$schema$": {"type": "string"}}
        return {"anyOf": [properties[self.shorthand[0]], schema]} if self.shorthand else schema


def required_key(kind: type, name: str) -> str:
    """The message for a key that a section lacks, with the first sentence of its meaning."""
    meaning = key_meanings(kind).get(name, "").partition(". ")[0].removesuffix(".")
    return f"this key is required; it gives {meaning}" if meaning else "this key is required"


def _paths(schema: Schema, path: str = "") -> Iterator[str]:
    """The paths of all the keys in a schema, such as `rx.waypoints[].speed`."""
    for name, inner in schema.get("properties", {}).items():
        own = f"{path}.{name}" if path else name
        yield own
        yield from _paths(inner, own)
    for choice in schema.get("anyOf", ()):
        yield from _paths(choice, path)
    if "items" in schema:
        yield from _paths(schema["items"], f"{path}[]")


def key_name(written: object) -> str:
    """A key as the fields spell it. Letter case does not matter, and - stands for _."""
    return str(written).strip().lower().replace("-", "_")


def is_off(value: object) -> bool:
    """Whether a value switches a section off. YAML reads the word `off` as false."""
    return value is False or (isinstance(value, str) and value.strip().lower() in ("off", "none"))


def entries(value: object) -> dict[str, Any]:
    """A mapping that is not yet checked, with its keys spelt as fields are.

    Any other value gives an empty one.
    """
    if not isinstance(value, Mapping):
        return {}
    return {key_name(name): item for name, item in value.items()}


def known_keys(value: object, names: Iterable[str]) -> dict[str, Any]:
    """A mapping with its keys as `names` spells them. Any other key is an error."""
    names = list(names)
    given: dict[str, Any] = {}
    for written, item in AnyMapping().read(value).items():
        plain = isinstance(written, str) and written.isprintable() and len(written) <= 60
        label = written if plain else shown(written)
        name = key_name(label)
        if name not in names:
            raise UnknownKey(name, label, suggestion(name, names))
        if name in given:
            raise Invalid("this key is given twice", label)
        given[name] = item
    return given
