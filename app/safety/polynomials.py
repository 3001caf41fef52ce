"""Whether a polynomial is positive, decided exactly. Coefficients are listed from the constant term up."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise


def product(first: Sequence[Fraction], second: Sequence[Fraction]) -> list[Fraction]:
    result = [Fraction(0)] * (len(first) + len(second) - 1)
    for i, a in enumerate(first):
        for j, b in enumerate(second):
            result[i + j] += a * b
    return result


def always_positive(polynomial: Sequence[Fraction]) -> bool:
    """Is p(x) > 0 for every x ≥ 0? Sturm's theorem counts the roots between 0 and infinity."""
    if polynomial[0] <= 0:
        return False
    if min(polynomial) >= 0:
        return True
    common = math.lcm(*(coefficient.denominator for coefficient in polynomial))
    chain = [_reduced([int(coefficient * common) for coefficient in polynomial])]
    following = [power * coefficient for power, coefficient in enumerate(chain[0])][1:]
    while following:
        chain.append(following)
        following = [-coefficient for coefficient in _remainder(chain[-2], chain[-1])]
    return _sign_changes([each[0] for each in chain]) == _sign_changes([each[-1] for each in chain])


def _remainder(dividend: list[int], divisor: list[int]) -> list[int]:
    """Up to a positive factor, which keeps it whole and changes no sign."""
    if divisor[-1] < 0:
        divisor = [-coefficient for coefficient in divisor]
    while len(dividend) >= len(divisor):
        shifted = [0] * (len(dividend) - len(divisor)) + divisor
        dividend = _reduced(
            [a * divisor[-1] - b * dividend[-1] for a, b in zip(dividend, shifted, strict=True)]
        )
    return dividend


def _reduced(polynomial: list[int]) -> list[int]:
    """Without leading zeros or a common factor."""
    while polynomial and polynomial[-1] == 0:
        polynomial = polynomial[:-1]
    common = math.gcd(*polynomial)
    return [coefficient // common for coefficient in polynomial]


def _sign_changes(values: list[int]) -> int:
    return sum(a != b for a, b in pairwise(value > 0 for value in values if value))
