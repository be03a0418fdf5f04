"""Advice on a word that is not known."""

import re
from collections.abc import Iterable

_MOST_GUESSES = 2


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about a word that is not known.

    A guess is offered only for a typing error, or for a name with a part left out, as in
    `carrier` for `carrier_frequency`. A name that is merely similar would mean something else.
    """
    known, word = list(known), word[:100]
    distances = {name: _edit_distance(word, name) for name in known}
    fewest = min(distances.values(), default=0)
    guesses = [name for name in known if distances[name] == fewest <= _allowed_distance(word, name)]
    if not guesses and (parts := _parts(word)):
        guesses = [name for name in known if parts <= _parts(name)]
    if 1 <= len(guesses) <= _MOST_GUESSES:
        return f"did you mean {' or '.join(repr(name) for name in guesses)}?"
    return f"expected one of {', '.join(known)}"


def _allowed_distance(typed: str, meant: str) -> int:
    if len(typed) < 3:
        return 0
    return 2 if len(typed) >= 8 and typed[0] == meant[0] else 1


def _parts(name: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", name))


def _edit_distance(typed: str, meant: str) -> int:
    """The fewest letters to add, drop, change or swap with a neighbour: Damerau's distance."""
    rows = [list(range(len(meant) + 1))]
    for i, letter in enumerate(typed, 1):
        row = [i]
        for j, wanted in enumerate(meant, 1):
            fewest = min(row[j - 1] + 1, rows[-1][j] + 1, rows[-1][j - 1] + (letter != wanted))
            if i > 1 and j > 1 and (typed[i - 2], letter) == (wanted, meant[j - 2]):
                fewest = min(fewest, rows[-2][j - 2] + 1)
            row.append(fewest)
        rows.append(row)
    return rows[-1][-1]
