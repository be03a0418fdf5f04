"""Settings such as `noise.snr_db=20`, as they are typed on a command line."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from gbsm.parsing.errors import Invalid, inside, shown
from gbsm.parsing.readers import is_off, key_name
from gbsm.parsing.yaml_file import parse_yaml

_SETTING = re.compile(r"([A-Za-z_][\w.-]*)=(.*)", re.DOTALL)
_NUMBERS = re.compile(r"[+-]?[\d.][\d.eE+-]*(?:(?:\s*,\s*|\s+)[+-]?[\d.][\d.eE+-]*)+")


def rejoined(words: Iterable[str]) -> list[str]:
    """A command line in which each setting is one word again, if the shell split its value.

    `velocity=[0,` `-30,` `0]` and `speed=30` `km/h` each become one.
    """
    joined: list[str] = []
    for word in words:
        before = _SETTING.fullmatch(joined[-1]) if joined else None
        starts_anew = _SETTING.fullmatch(word) or re.match(r"-[^\d.]", word)
        if before and (has_open_bracket(before[2]) or not starts_anew):
            joined[-1] += f" {word}"
        else:
            joined.append(word)
    return joined


def read_settings(words: Iterable[str]) -> dict[str, Any]:
    """The values by their dotted keys. Each is YAML, and a list of numbers needs no commas."""
    settings = {}
    for word in words:
        if not (setting := _SETTING.fullmatch(word)):
            raise Invalid(f"expected KEY=VALUE, got {shown(word)}")
        name, text = setting[1], setting[2].strip()
        numbers = text.removeprefix("[").removesuffix("]").strip()
        # Two numbers without brackets are more likely one number with a decimal comma.
        items = re.split(r"[\s,]+", numbers)
        if _NUMBERS.fullmatch(numbers) and (text.startswith("[") or len(items) > 2):
            text = f"[{', '.join(items)}]"
        with inside(name):
            if name in settings:
                raise Invalid("this key is given twice")
            settings[name] = parse_yaml(text)
    return settings


def with_setting(keys: Mapping[str, Any], path: str, value: object) -> dict[str, Any]:
    """A copy of nested keys, with the value at a dotted path replaced."""
    head, _, rest = path.partition(".")
    name = next((each for each in keys if key_name(each) == key_name(head)), head)
    if not rest:
        return {**keys, name: value}
    inner = None if is_off(keys.get(name)) else keys.get(name)
    with inside(head):
        if not isinstance(inner, Mapping | None):
            raise Invalid(
                f"this is {shown(inner)}, which has no key {shown(rest)}; give {head} as a whole"
            )
        return {**keys, name: with_setting(inner or {}, rest, value)}


def has_open_bracket(text: str) -> bool:
    return sum(map(text.count, "[{")) > sum(map(text.count, "]}"))
