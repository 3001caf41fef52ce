"""Numbers and points, as they read in a sentence."""

from collections.abc import Mapping
from decimal import ROUND_CEILING, Context


def rounded_up(number: float, digits: int = 4) -> float:
    """A short number that still fits when it is typed back in as a bound."""
    return float(Context(prec=digits, rounding=ROUND_CEILING).create_decimal(f"{number:.15g}"))


def spelled(named: Mapping[str, float] | float) -> str:
    if isinstance(named, Mapping):
        return ", ".join(f"{name} = {value:g}" for name, value in named.items())
    return f"{named:g}"
