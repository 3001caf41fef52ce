"""Rational arithmetic. Where a result is irrational, it is rounded to the safe side."""

import math
from collections.abc import Callable
from decimal import Context, Decimal
from fractions import Fraction

Reader = Callable[[float], Fraction]

_DIGITS = 40


def as_printed(number: float) -> Fraction:
    """The decimal that JSON shows: 1/10 for 0.1."""
    return Fraction(Decimal(repr(float(number))))


def as_stored(number: float) -> Fraction:
    """The double that a program holds: slightly more than 1/10 for 0.1."""
    return Fraction(number)


def sqrt_above(square: Fraction) -> Fraction:
    """At least √square, and equal to it where that is rational."""
    scale = 10**_DIGITS
    scaled = square.numerator * square.denominator * scale**2
    root = math.isqrt(scaled)
    return Fraction(root if root * root == scaled else root + 1, square.denominator * scale)


def log_distance_above(first: Fraction, second: Fraction) -> Fraction:
    """At least |ln first − ln second|."""
    if first == second:
        return Fraction(0)
    ratio = max(first, second) / min(first, second)
    context = Context(prec=_DIGITS)
    # Both operations round to the nearest, so the next number up is above the true result.
    quotient = context.next_plus(context.divide(ratio.numerator, ratio.denominator))
    return Fraction(context.next_plus(context.ln(quotient)))


def float_below(number: Fraction) -> float:
    nearest = float(number)
    return nearest if Fraction(nearest) <= number else math.nextafter(nearest, -math.inf)
