"""Printing. Users' text passes through here, so that it never becomes markup or a terminal's escape code."""

import json
import sys
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import NoReturn

FAILED, SUSPENDED, UNPROVED = 1, 3, 4
"""Exit codes. 2 is a wrong command line."""

_DIRECTION_MARKS = "\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"


class Failure(Exception):
    """A command cannot go on. The message names the cause and the fix."""


def fail(message: str) -> NoReturn:
    raise Failure(message)


def clean(text: object) -> str:
    """On one line, with control characters spelled out."""
    return "".join(ascii(letter)[1:-1] if _is_control(letter) else letter for letter in str(text))


def _is_control(letter: str) -> bool:
    return unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") or letter in _DIRECTION_MARKS


def say(*lines: object) -> None:
    for line in lines:
        print(clean(line), flush=True)


def warn(*lines: object) -> None:
    for line in lines:
        print(clean(line), file=sys.stderr, flush=True)


def print_json(document: object) -> None:
    print(json.dumps(document, default=asdict), flush=True)


def table(rows: Iterable[Sequence[object]]) -> list[str]:
    """Aligned lines that are never wrapped or cut, so that no digit is lost."""
    from rich.cells import cell_len

    cells = [["" if cell is None else clean(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    return [
        "  ".join(
            cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)
        ).rstrip()
        for row in cells
    ]
