"""Parameters, and the box that they span."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from app.safety.exact import as_printed

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Point = tuple[float, ...]

_EXACT_INTEGERS = 2**53


@dataclass(frozen=True)
class Parameter:
    name: str
    low: float
    high: float
    log: bool = False
    resolution: float | None = None

    @cached_property
    def grid(self) -> tuple[Fraction, int, int]:
        """The resolution, and the first and last multiple of it inside the range."""
        assert self.resolution is not None
        step = as_printed(self.resolution)
        return step, math.ceil(as_printed(self.low) / step), math.floor(as_printed(self.high) / step)

    def snap(self, values: Floats) -> Floats:
        """The nearest values that may be proposed. Multiples print cleanly: 0.3, not 0.30000000000000004."""
        if self.resolution is None:
            return np.clip(values, self.low, self.high)
        step, first, last = self.grid
        multiples = np.clip(np.rint(values / self.resolution), first, last) + 0.0
        if max(abs(first) * step.numerator, abs(last) * step.numerator, step.denominator) < _EXACT_INTEGERS:
            return np.asarray(multiples * step.numerator / step.denominator)
        return np.reshape([float(int(multiple) * step) for multiple in multiples.flat], multiples.shape)

    def allows(self, value: float) -> bool:
        return bool(self.snap(np.array([value]))[0] == value)


@dataclass(frozen=True)
class Space:
    """Points are in the user's units. *Coordinates* are the same, but ln x on a log scale.

    Arrays hold one parameter per entry of the last axis.
    """

    parameters: tuple[Parameter, ...]

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @cached_property
    def logarithmic(self) -> Mask:
        return np.array([parameter.log for parameter in self.parameters])

    @cached_property
    def low(self) -> Floats:
        """The box's lower corner, in coordinates."""
        return self.coordinates([parameter.low for parameter in self.parameters])

    @cached_property
    def high(self) -> Floats:
        """The box's upper corner, in coordinates."""
        return self.coordinates([parameter.high for parameter in self.parameters])

    def coordinates(self, points: ArrayLike) -> Floats:
        result = np.array(points, dtype=np.float64)
        return np.log(result, out=result, where=self.logarithmic)

    def points(self, coordinates: ArrayLike) -> Floats:
        """The points that may be proposed nearest to these coordinates: in the box, on the resolution."""
        inside = np.clip(np.asarray(coordinates, dtype=np.float64), self.low, self.high)
        result = np.exp(inside, out=inside.copy(), where=self.logarithmic)
        for axis, parameter in enumerate(self.parameters):
            # exp(ln x) may miss x by a rounding, and the box's faces must stay reachable.
            values = np.where(inside[..., axis] == self.low[axis], parameter.low, result[..., axis])
            values = np.where(inside[..., axis] == self.high[axis], parameter.high, values)
            result[..., axis] = parameter.snap(values)
        return result

    def allows(self, point: Point) -> bool:
        return all(p.allows(value) for p, value in zip(self.parameters, point, strict=True))

    def named(self, point: Point) -> dict[str, float]:
        """By name, with whole numbers as integers where the resolution is whole."""
        return {
            p.name: int(value) if p.resolution and p.resolution % 1 == 0 and value % 1 == 0 else value
            for p, value in zip(self.parameters, point, strict=True)
        }

    def ordered(self, named: Mapping[str, float]) -> Point:
        return tuple(float(named[name]) for name in self.names)
