"""Numbers and NAME=VALUE pairs, as people type them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

from app.cli.output import fail

_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def number(text: str, field: str) -> float:
    """With a decimal point, or with a decimal comma where that cannot mark thousands."""
    # NFKC would turn 10³ into 103, so only the full-width forms are folded.
    folded = (unicodedata.normalize("NFKC", each) if "！" <= each <= "～" else each for each in text.strip())
    typed = "".join(folded).replace("−", "-")
    if _THOUSANDS.fullmatch(typed):
        fail(f"{field}: {typed} is ambiguous; write {typed.replace(',', '.')} or {typed.replace(',', '')}.")
    if not _NUMBER.fullmatch(typed) or not math.isfinite(value := float(typed.replace(",", "."))):
        fail(f"{field}: {text[:60]!r} is not a number; write it as in 4.9, with no unit or separators.")
    return value


def pairs(items: Iterable[str], field: str, only_name: str | None = None) -> dict[str, str]:
    """From NAME=VALUE. Where there is only one name, the value alone will do."""
    found: dict[str, str] = {}
    for item in items:
        if item.startswith("--"):
            fail(f"There is no option {item.partition('=')[0]}; see --help.")
        name, named, value = item.rpartition("=")
        if not (name := name.strip() if named else only_name or ""):
            fail(f"{field}: write {item[:60]!r} as NAME=VALUE.")
        if name in found:
            fail(f"{field}: {name} is given twice; keep one.")
        found[name] = value
    return found


def numbers(items: Iterable[str], field: str, names: Sequence[str]) -> dict[str, float]:
    items = list(items)
    if len(names) > 1 and any("=" not in item and not item.startswith("--") for item in items):
        fail(f"{field}: name each value, as in {names[0]}=4.9. This session has {', '.join(names)}.")
    return {name: number(value, name) for name, value in pairs(items, field, names[0]).items()}
