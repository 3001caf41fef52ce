"""The cost of a move: how far a metric can get worse between a witness and another point."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Protocol

import numpy as np

from app.safety.exact import Reader, log_distance_above, sqrt_above
from app.safety.space import Floats, Point, Space


class Cost(Protocol):
    """A cost may differ by direction, and may depend on the metric's value at the origin.

    `level` is the worst true value that the witness's reading allows: the reading, less δ for a lower limit.
    """

    def estimate(self, origins: Floats, levels: Floats, targets: Floats) -> Floats:
        """In floating point, from coordinates, with broadcasting. Infinite where nothing is proved."""

    def exact(self, origin: Point, level: Fraction, target: Point, read: Reader) -> Fraction | None:
        """A rational number that is at least the cost. None where nothing is proved."""


@dataclass(frozen=True)
class Lipschitz:
    """c = L·‖x − xᵢ‖₂ for one slope, and c = Σⱼ Lⱼ·|xⱼ − xᵢⱼ| for one slope per parameter."""

    space: Space
    slope: float | tuple[float, ...]

    def estimate(self, origins: Floats, levels: Floats, targets: Floats) -> Floats:
        gaps = (np.abs(targets[..., axis] - origins[..., axis]) for axis in range(targets.shape[-1]))
        total = np.zeros(())
        if isinstance(self.slope, tuple):
            for slope, gap in zip(self.slope, gaps, strict=True):
                total = total + slope * gap
            return total
        for gap in gaps:
            total = total + gap * gap
        return self.slope * np.sqrt(total)

    def exact(self, origin: Point, level: Fraction, target: Point, read: Reader) -> Fraction:
        gaps = [
            log_distance_above(read(start), read(end)) if parameter.log else abs(read(end) - read(start))
            for parameter, start, end in zip(self.space.parameters, origin, target, strict=True)
        ]
        if isinstance(self.slope, tuple):
            return sum((read(slope) * gap for slope, gap in zip(self.slope, gaps, strict=True)), Fraction(0))
        return read(self.slope) * sqrt_above(sum((gap * gap for gap in gaps), Fraction(0)))
