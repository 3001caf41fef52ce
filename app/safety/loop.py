"""How much modulus margin a change of PID gains can cost, for every linear plant. See docs/robustness.md.

A stable loop with controller C has margin m = min |1 + ℓ(jω)|. With C′ in its place the loop has

    m′ ≥ min over ω of (m·|C′| − |C′ − C|) / |C|

and is stable if that is positive. An unstable loop counts as having margin 0.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from app.safety.exact import Reader
from app.safety.polynomials import always_positive, product
from app.safety.space import Floats, Point, Space

# A Fraction, a float or an array: the same formulas serve the proof and the search.
Number = Any

SHIFTED_TD = "td_shifted"
"""A log scale cannot hold 0, so where td may be 0, the parameter is td plus the low end of its range."""

_ROUNDING = 1e-12


@dataclass(frozen=True)
class Structure:
    """A controller, apart from its gains. Times are in seconds.

    ideal   C = kc·(1 + 1/(ti·s) + td·s/(1 + tf·s))
    series  C = kc·(1 + 1/(ti·s))·(1 + td·s)/(1 + tf·s)        with tf = td/filter_ratio + filter_time

    With a sample time Δ, s is the backward difference (1 − 1/z)/Δ.
    """

    series: bool = False
    filter_ratio: float | None = 10.0
    filter_time: float = 0.0
    sample_time: float = 0.0

    def filter(self, td: Number, read: Callable[[float], Number] = float) -> Number:
        return read(self.filter_time) + (td / read(self.filter_ratio) if self.filter_ratio else 0 * td)

    def terms(self, gains: Sequence[Number], read: Callable[[float], Number]) -> list[Number]:
        """n₀, n₁, n₂ and the lag in C = (n₀ + n₁·w + n₂·w²) / (w·(1 + lag·w)).

        w is s itself, or s/(1 − s·Δ/2) when sampled, which runs along the imaginary axis as z circles.
        """
        kc, ti, td = gains
        tf, half = self.filter(td, read), read(self.sample_time) / 2
        n0 = kc / ti
        n1, n2 = (kc + n0 * td, kc * td) if self.series else (kc + n0 * tf, kc * (td + tf))
        return [n0, n1 + 2 * half * n0, n2 + half * (n1 + half * n0), tf + half]


@dataclass(frozen=True)
class LoopCost:
    """For a lower limit on the margin. The parameters are kc and ti, then td if the loop has one."""

    space: Space
    structure: Structure = field(default_factory=Structure)

    def estimate(self, origins: Floats, levels: Floats, targets: Floats) -> Floats:
        """From a few frequencies, padded for the peak between them, so that `exact` comes out lower."""
        old, new = self.gains_at(origins), self.gains_at(targets)
        count = 18 if len(self.space.names) > 2 else 7
        slowest, fastest = self._corners(old)
        spacing = np.log(16 * slowest / fastest) / (count - 1)
        rates = [np.exp(index * spacing) / (4 * slowest) for index in range(count)]
        rates += [1e-6 / slowest, 1e6 / fastest]
        squares = _squares(self.structure.terms(old, float), self.structure.terms(new, float))
        margin = np.clip(levels, 0, 1)
        floor = _floor(squares, margin, rates[0])
        for rate in rates[1:]:
            floor = np.minimum(floor, _floor(squares, margin, rate))
        cost = (margin - floor) * (1.005 + spacing**2 / 3) + np.maximum(levels - 1, 0) + 2 * _ROUNDING
        return np.where(2 * new[2] <= new[1] * (1 - _ROUNDING), cost, np.inf)

    def exact(self, origin: Point, level: Fraction, target: Point, read: Reader) -> Fraction | None:
        """Floating point suggests the least margin, and rational arithmetic proves it at all frequencies."""
        old, new = self.gains(origin, read), self.gains(target, read)
        if 2 * new[2] > new[1] or min(*old[:2], *new[:2]) <= 0 or min(old[2], new[2]) < 0:
            return None
        if origin == target:
            return Fraction(0)
        squares = _squares(self.structure.terms(old, read), self.structure.terms(new, read))
        margin = min(level, Fraction(1))
        slowest, fastest = self._corners([float(gain) for gain in old])
        rates = np.geomspace(1e-6 / slowest, 1e6 / fastest, 2000)
        lowest = _floor([[float(c) for c in square] for square in squares], float(margin), rates).min()
        floor = lowest - (float(margin) - lowest) / 1000 - _ROUNDING
        if not floor > 0:
            return max(level, Fraction(0))
        return level - Fraction(floor) if _proves(squares, margin, Fraction(floor)) else None

    def gains(self, point: Sequence[Number], read: Callable[[float], Number] = float) -> list[Number]:
        """kc, ti and td at a point."""
        kc, ti, *rest = (read(value) for value in point)
        return [kc, ti, rest[0] - read(self._shift) if rest else 0 * ti]

    @property
    def _shift(self) -> float:
        last = self.space.parameters[-1]
        return last.low if last.name == SHIFTED_TD else 0.0

    def gains_at(self, coordinates: Floats) -> list[Floats]:
        columns = [
            np.exp(coordinates[..., axis]) if parameter.log else coordinates[..., axis]
            for axis, parameter in enumerate(self.space.parameters)
        ]
        kc, ti, td = self.gains(columns, np.asarray)
        return [kc, ti, np.maximum(td, 0)]

    def _corners(self, gains: Sequence[Number]) -> tuple[Floats, Floats]:
        """The controller's longest and shortest time constants, roughly."""
        _, ti, td = gains
        half = self.structure.sample_time / 2
        if len(self.space.names) == 2:
            return ti + half, ti + half
        lag = self.structure.filter(td) + half
        lead = td + half if self.structure.series else td + lag
        fastest = np.minimum(np.where(lag > 0, lag, ti), np.where(lead > 0, lead, ti))
        return np.maximum(ti, td + lag), np.minimum(ti, fastest)


def _squares(old: Sequence[Number], new: Sequence[Number]) -> list[list[Number]]:
    """|C′|², |C′ − C|² and |C|² as cubics in ω², over one denominator."""

    def numerator(terms: Sequence[Number], lag: Number) -> list[Number]:
        return [terms[0], terms[1] + terms[0] * lag, terms[2] + terms[1] * lag, terms[2] * lag]

    after, before = numerator(new, old[3]), numerator(old, new[3])
    change = [a - b for a, b in zip(after, before, strict=True)]
    return [[a * a, b * b - 2 * a * c, c * c - 2 * b * d, d * d] for a, b, c, d in (after, change, before)]


def _floor(squares: Sequence[Sequence[Number]], margin: Number, rate: Floats) -> Floats:
    x = rate * rate
    after, change, before = (np.sqrt(np.abs(a + x * (b + x * (c + x * d)))) for a, b, c, d in squares)
    return np.asarray((margin * after - change) / before)


def _proves(squares: Sequence[Sequence[Fraction]], margin: Fraction, floor: Fraction) -> bool:
    """m·√A > √B + f·√D, squared twice: E = m²A − B − f²D is positive, and E² > 4f²·B·D.

    The second keeps E from vanishing, so E is positive everywhere if it is at 0.
    """
    after, change, before = squares
    excess = [margin**2 * a - b - floor**2 * d for a, b, d in zip(after, change, before, strict=True)]
    sides = zip(product(excess, excess), product(change, before), strict=True)
    return excess[0] > 0 and always_positive([left - 4 * floor**2 * right for left, right in sides])
