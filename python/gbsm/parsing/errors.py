"""The error that every reader raises."""

import reprlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")


class Invalid(ValueError):
    """The error for a value that cannot be used.

    `key` is the path to the value, such as `rx.position[2]`.
    """

    def __init__(self, cause: str, key: str = "") -> None:
        super().__init__(f"{key}: {cause}" if key else cause)
        self.cause = cause
        self.key = key

    def within(self, key: str | int) -> "Invalid":
        """The same error, as seen from the mapping or list that holds it under `key`."""
        return Invalid(self.cause, joined(key, self.key))


class UnknownKey(Invalid):
    """The error for a key that its section does not have.

    `valid_paths` are those at which the key would be right.
    """

    def __init__(self, name: str, key: str, advice: str, valid_paths: tuple[str, ...] = ()) -> None:
        cause = f"unknown key; {advice}"
        if valid_paths:
            cause = f"this key is in the wrong place; it belongs at {' or '.join(valid_paths)}"
        super().__init__(cause, key)
        self.name = name
        self.advice = advice
        self.valid_paths = valid_paths

    def within(self, key: str | int) -> "UnknownKey":
        valid_paths = tuple(joined(key, path) for path in self.valid_paths)
        return UnknownKey(self.name, joined(key, self.key), self.advice, valid_paths)


def joined(key: str | int, path: str) -> str:
    """A path with a mapping's key or a list's index in front."""
    head = f"[{key}]" if isinstance(key, int) else key
    return f"{head}.{path}" if path and not path.startswith("[") else f"{head}{path}"


@contextmanager
def inside(key: str | int) -> Iterator[None]:
    """Put a mapping's key or a list's index in front of the path of any error."""
    try:
        yield
    except Invalid as error:
        raise error.within(key) from None


def argument(name: str, read: Callable[[object], T], value: object) -> T:
    """Check a function's argument as if it were a key of that name."""
    with inside(name):
        return read(value)


def shown(value: object) -> str:
    """A user's value as it can stand in a message: short, and on one line."""
    if isinstance(value, int) and value.bit_length() > 128:
        return "a huge number"
    short = reprlib.Repr()
    short.maxlevel, short.maxstring = 2, 60
    return "nothing" if value is None else " ".join(short.repr(value).split())


def abridged(items: Sequence[str], most: int) -> str:
    """A list in words, of which only so many items are named."""
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest
