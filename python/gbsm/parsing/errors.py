"""The error that every reader raises."""

import reprlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")


class Invalid(ValueError):
    """A value that cannot be used. `key` is the path to it, such as `rx.position[2]`."""

    def __init__(self, cause: str, key: str = "") -> None:
        super().__init__(f"{key}: {cause}" if key else cause)
        self.cause = cause
        self.key = key

    def within(self, key: str | int) -> "Invalid":
        """The same error, as seen from the mapping or list that holds it under `key`."""
        return Invalid(self.cause, joined(key, self.key))


class UnknownKey(Invalid):
    """A key that its section does not have. `homes` are the paths at which it would be right."""

    def __init__(self, name: str, key: str, advice: str, homes: tuple[str, ...] = ()) -> None:
        cause = f"unknown key; {advice}"
        if homes:
            cause = f"this key is in the wrong place; it belongs at {' or '.join(homes)}"
        super().__init__(cause, key)
        self.name = name
        self.advice = advice
        self.homes = homes

    def within(self, key: str | int) -> "UnknownKey":
        homes = tuple(joined(key, home) for home in self.homes)
        return UnknownKey(self.name, joined(key, self.key), self.advice, homes)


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
