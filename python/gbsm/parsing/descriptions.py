"""The meanings of a section's keys, for its JSON Schema and for messages.

Each stands once, under `Attributes:` in the docstring of the section's dataclass.
"""

import inspect
import re

# One or more names, and a phrase whose later lines are indented further.
_ENTRY = re.compile(r"^    (\w+(?:, \w+)*): (.*(?:\n {8}.*)*)", re.MULTILINE)


def key_meanings(kind: type) -> dict[str, str]:
    """Each key's meaning, as a phrase such as "the number of rows.". Keys may be inherited."""
    meanings: dict[str, str] = {}
    for each in reversed(kind.__mro__):
        attributes = inspect.cleandoc(each.__doc__ or "").partition("\nAttributes:\n")[2]
        for names, phrase in _ENTRY.findall(attributes):
            meanings |= dict.fromkeys(names.split(", "), " ".join(phrase.split()))
    return meanings
