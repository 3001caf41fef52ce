"""The certificate's inequality, in rational numbers and with no tolerance.

A reading g at xᵢ proves a lower limit h at x if  g − h − 2δ ≥ c(xᵢ, x),  and an upper limit by the mirror image.
"""

from collections.abc import Callable, Mapping
from decimal import Context
from fractions import Fraction

from surefoot.replies import Point
from surefoot.terms import Parameter

Reader = Callable[[float], Fraction]

# More digits than the service takes, so that rounding here never refuses what it has proved.
_PRECISION = Context(prec=60)
_LOG_ERROR = Fraction(1, 10**52)


def decimal(number: float) -> Fraction:
    """The number as it is printed, which is what a panel is given. `Fraction` gives what a program holds."""
    return Fraction(repr(number))


def affordable(
    spare: Fraction,
    slope: float | Mapping[str, float],
    parameters: Mapping[str, Parameter],
    origin: Point,
    target: Point,
    read: Reader,
) -> bool:
    """Whether the move costs at most `spare`: Σ Lⱼ·|dⱼ| for a slope per parameter, else L·‖d‖₂."""
    distances = {
        name: _distance(read(origin[name]), read(target[name]), each.log) for name, each in parameters.items()
    }
    if isinstance(slope, Mapping):
        return sum(read(slope[name]) * distance for name, distance in distances.items()) <= spare
    return spare >= 0 and read(slope) ** 2 * sum(distance**2 for distance in distances.values()) <= spare**2


def on_resolution(value: float, resolution: float) -> bool:
    step = decimal(resolution)
    return float(round(decimal(value) / step) * step) == value


def _distance(first: Fraction, second: Fraction, log: bool) -> Fraction:
    """Exact on a linear scale, and never too short on a log scale."""
    if not log or first == second:
        return abs(first - second)
    ratio = first / second
    # The quotient is off by under 1e-59 of itself, and a ratio of doubles has a logarithm below 1e4.
    return abs(Fraction(_PRECISION.ln(_PRECISION.divide(ratio.numerator, ratio.denominator)))) + _LOG_ERROR
