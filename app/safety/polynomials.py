"""Whether a polynomial is positive, decided exactly. Coefficients are listed from the constant term up."""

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
    chain = [_trimmed(polynomial)]
    following = [power * coefficient for power, coefficient in enumerate(chain[0])][1:]
    while following:
        chain.append(following)
        following = [-coefficient for coefficient in _remainder(chain[-2], chain[-1])]
    return _sign_changes([each[0] for each in chain]) == _sign_changes([each[-1] for each in chain])


def _remainder(dividend: list[Fraction], divisor: list[Fraction]) -> list[Fraction]:
    while len(dividend) >= len(divisor):
        shift, factor = len(dividend) - len(divisor), dividend[-1] / divisor[-1]
        top = [a - factor * b for a, b in zip(dividend[shift:], divisor, strict=True)]
        dividend = _trimmed(dividend[:shift] + top)
    return dividend


def _trimmed(polynomial: Sequence[Fraction]) -> list[Fraction]:
    result = list(polynomial)
    while result and result[-1] == 0:
        result.pop()
    return result


def _sign_changes(values: list[Fraction]) -> int:
    return sum(a != b for a, b in pairwise(value > 0 for value in values if value))
