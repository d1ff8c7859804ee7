"""Find the header row, and the sheet or layer that holds the table."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from fnmatch import fnmatchcase

from pipeline.errors import ProjectError, suggest
from pipeline.ingest.table import BLANKS, Request

SEARCHED_ROWS = 60
"""How many non-empty rows are searched for the header."""

_GAPS = re.compile(f"[{BLANKS}_]+")
_WORD = re.compile(r"\W*[^\W\d]|[№#]")


def fold(header: str) -> str:
    """A header as it is compared: case, spacing and underscores do not matter."""
    return _GAPS.sub(" ", unicodedata.normalize("NFKC", header[:500]).casefold()).strip()


def matches(cells: Iterable[str | None], wanted: frozenset[str]) -> int:
    return len(wanted & {fold(cell) for cell in cells if cell})


def find_header(rows: Sequence[Sequence[str | None]], wanted: frozenset[str]) -> int:
    """The index of the first row with the most wanted headers and, among those, the most words.

    A title has fewer cells than the header, and a data row has numbers or dates among its cells.
    """

    def score(index: int) -> tuple[int, int]:
        return matches(rows[index], wanted), sum(1 for cell in rows[index] if cell and _WORD.match(cell))

    return max(range(len(rows)), key=score)


def choose_parts(
    parts: Sequence[str], setting: str, request: Request, headers_of: Callable[[str], Sequence[str] | None]
) -> list[str]:
    """The sheets or layers to read: those that the setting names, or else the only one that fits.

    `headers_of` gives None for a part that is empty or hidden.
    """
    choice = getattr(request.settings, setting)
    key = f"'{request.section}.{setting}'"
    if choice is not None:
        named = [part for part in parts if part == str(choice)]
        named = named or [part for part in parts if fold(part) == fold(str(choice))]
        if isinstance(choice, int):
            named = named or list(parts[choice - 1 : choice])
        else:
            named = named or [part for part in parts if fnmatchcase(fold(part), fold(choice))]
        if not named:
            raise ProjectError(
                f"{request.name} has no {setting} '{choice}' ({key}). {suggest(str(choice), parts)}"
            )
        return named
    if len(parts) == 1:
        return list(parts)
    found = {part: headers for part in parts if (headers := headers_of(part))}
    scores = {part: matches(headers, request.wanted) for part, headers in found.items()}
    best = [part for part, score in scores.items() if score == max(scores.values())]
    if len(best) > 1:
        raise ProjectError(
            f"{request.name} has several {setting}s that could be the table: {', '.join(best)}. "
            f'Name one with {key}, or several with a pattern such as "*".'
        )
    return best
