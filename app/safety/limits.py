"""Constraints, and the one or two limits that each sets."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from app.safety.cost import Cost
from app.safety.space import Floats, Mask


@dataclass(frozen=True)
class Constraint:
    metric: str
    cost: Cost
    delta: float
    low: float = -math.inf
    high: float = math.inf

    @cached_property
    def limits(self) -> tuple["Limit", ...]:
        sides = (Limit(self, 1, self.low), Limit(self, -1, self.high))
        return tuple(limit for limit in sides if math.isfinite(limit.threshold))

    def within(self, values: Floats) -> Mask:
        return np.logical_and(values >= self.low, values <= self.high)


@dataclass(frozen=True)
class Limit:
    """One side of a constraint. Multiplying by `sign` turns an upper limit into a lower one."""

    constraint: Constraint
    sign: Literal[1, -1]
    threshold: float

    @property
    def side(self) -> Literal["min", "max"]:
        return "min" if self.sign > 0 else "max"

    def margin(self, values: Floats) -> Floats:
        """The cost that a witness with this reading can pay: g − 2δ − h, for a lower limit h."""
        return self.sign * (values - self.threshold) - 2 * self.constraint.delta

    def cost(self, origins: Floats, values: Floats, targets: Floats) -> Floats:
        """The cost of moving from witnesses with these readings to the targets, all in coordinates."""
        levels = values - self.sign * self.constraint.delta
        return self.constraint.cost.estimate(origins, levels, targets)

    def slack(self, origins: Floats, values: Floats, targets: Floats) -> Floats:
        """Φ − h from each witness alone. A target is certified for this limit where it is not negative."""
        return self.margin(values) - self.cost(origins, values, targets)
