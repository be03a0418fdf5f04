"""YAML and JSON files, read within limits."""

import json
import logging
import re
from pathlib import Path
from typing import Any

import yaml

from gbsm.common import limits
from gbsm.parsing.errors import Invalid, shown
from gbsm.parsing.text import decoded, is_in_another_code_page, read_bytes

_SafeLoader: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
# An escaped backslash, which starts nothing, or a UTF-16 surrogate pair.
_JSON_ESCAPE = re.compile(r"\\\\|\\u[dD][89abAB][0-9a-fA-F]{2}\\u[dD][c-fC-F][0-9a-fA-F]{2}")
_TOO_DEEP = f"the file nests deeper than the limit of {limits.NESTING} levels"


class _Loader(_SafeLoader):
    """A safe YAML loader that refuses repeated keys, and reads numbers as decimal only."""

    def construct_mapping(self, node: yaml.Node, deep: bool = False) -> Any:
        seen = set()
        for name, _ in node.value if isinstance(node, yaml.MappingNode) else ():
            if isinstance(name, yaml.ScalarNode):
                if name.value in seen:
                    line = name.start_mark.line + 1
                    raise Invalid(f"line {line}: the key {shown(name.value)} is given twice")
                seen.add(name.value)
        return super().construct_mapping(node, deep)

    def construct_number(self, node: yaml.ScalarNode) -> int | float | str:
        """Decimal only: YAML 1.1 would read an azimuth of 045 as octal, and 1:30 as 90."""
        text = node.value.replace("_", "")
        try:
            return int(text) if re.fullmatch(r"[+-]?\d{1,30}", text) else float(text)
        except ValueError:
            return node.value


_Loader.add_constructor("tag:yaml.org,2002:int", _Loader.construct_number)
_Loader.add_constructor("tag:yaml.org,2002:float", _Loader.construct_number)
_Loader.add_constructor("tag:yaml.org,2002:timestamp", _Loader.construct_scalar)


def read_yaml(path: Path) -> object:
    data = read_bytes(path)
    document = parse_yaml(decoded(data))
    if document is None:
        raise Invalid("the file is empty")
    if is_in_another_code_page(data):
        logging.getLogger("gbsm").warning(
            "%s is read as Western European text; if its words come out wrong, save it as UTF-8",
            path,
        )
    return document


def parse_yaml(text: str) -> object:
    if text.lstrip().startswith("{"):
        text = _JSON_ESCAPE.sub(_as_yaml_escape, text)
    try:
        _check_size(text)
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        problem = " ".join(filter(None, [error.context, error.problem]))
        if "".join(text.split("\n")[line : line + 1]).lstrip(" ").startswith("\t"):
            problem = "indent with spaces, not tabs"
        if "nesting depth" in problem:  # some builds of libyaml read ahead to a limit of their own
            raise Invalid(_TOO_DEEP) from None
        raise Invalid(f"line {line + 1} is not valid YAML: {problem}") from None
    except Invalid:
        raise
    except (yaml.YAMLError, ValueError, KeyError) as error:
        raise Invalid(f"not valid YAML: {' '.join(str(error).split())[:200]}") from None


def _as_yaml_escape(match: re.Match[str]) -> str:
    """JSON writes a character such as an emoji as two escapes, and YAML as one."""
    if match[0] == "\\\\":
        return match[0]
    character = json.loads(f'"{match[0]}"')
    return f"\\U{ord(character):08x}"


def _check_size(text: str) -> None:
    """Refuse deep nesting and alias bombs from the parser's events, before anything is built."""
    values = 0
    sizes: dict[str | None, int] = {}  # of what each anchor names
    open_collections: list[tuple[str | None, int]] = []
    for event in yaml.parse(text, _SafeLoader):
        if isinstance(event, yaml.CollectionStartEvent):
            open_collections.append((event.anchor, values))
            values += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = open_collections.pop()
            sizes[anchor] = values - before
        elif isinstance(event, yaml.AliasEvent):
            values += sizes.get(event.anchor, 1)
        elif isinstance(event, yaml.ScalarEvent):
            values += 1
        if len(open_collections) > limits.NESTING:
            raise Invalid(_TOO_DEEP)
        if values > limits.VALUES:
            raise Invalid(f"the file holds more than the limit of {limits.VALUES} values")
