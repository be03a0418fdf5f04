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
# A line of comment, as editors allow it in JSON.
_JSON_COMMENT = re.compile(r"^[ \t]*//.*", re.MULTILINE)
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
        """Read a number as decimal only.

        YAML 1.1 would read an azimuth of 045 as octal, and 1:30 as 90.
        """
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
    if isinstance(document, dict):
        document.pop("$schema", None)  # it tells an editor how to check the file
    return document


def parse_yaml(text: str) -> object:
    if (bare := _JSON_COMMENT.sub("", text)).lstrip().startswith("{"):
        text = _JSON_ESCAPE.sub(_as_yaml_escape, bare)
    try:
        _check_size(text)
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text) from None
    except Invalid:
        raise
    except (yaml.YAMLError, ValueError, KeyError) as error:
        raise Invalid(f"not valid YAML: {' '.join(str(error).split())[:200]}") from None


def _syntax_error(error: yaml.MarkedYAMLError, text: str) -> Invalid:
    """The parser's complaint with the line that it is about, and in plain words if it is usual."""
    problem = " ".join(filter(None, [error.context, error.problem]))
    if "nesting depth" in problem:  # some builds of libyaml read ahead to a limit of their own
        return Invalid(_TOO_DEEP)
    index = error.problem_mark.line if error.problem_mark else 0
    line = "".join(text.split("\n")[index : index + 1])
    if line.lstrip(" ").startswith("\t"):
        problem = "indent with spaces, not tabs"
    elif line.lstrip().startswith("```"):
        problem = "remove the ``` marks that were copied with the text"
    elif "mapping values are not allowed" in problem:
        problem = (
            "a key cannot start here; check the indentation, the colon and space after the key "
            "above, and that any text with a colon is in quotes"
        )
    elif "expected key" in problem or "expected <block end>" in problem:
        problem = "it is not indented like the keys above it, or has a stray bracket or quote"
    elif "while parsing a flow" in problem and error.context_mark:
        start = error.context_mark.line + 1
        problem = f"the bracket that opens on line {start} is not closed, or a comma is missing"
    quoted = f"; the line is {shown(line.strip())}" if line.strip() else ""
    return Invalid(f"line {index + 1} is not valid YAML: {problem}{quoted}")


def _as_yaml_escape(match: re.Match[str]) -> str:
    """YAML's one escape for a character, such as an emoji, that JSON writes as two."""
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
