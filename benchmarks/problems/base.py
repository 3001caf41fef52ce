"""A problem: a rig whose truth is known, and the session that tunes it."""

import itertools
import math
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from app.safety.cost import Lipschitz
from app.safety.limits import Constraint
from app.safety.space import Floats, Parameter, Point, Space
from app.strategies.base import Goal

Values = dict[str, float]
Rig = Callable[[Point], Values]
Noise = Literal["uniform", "high", "low", "alternating"]
NOISES: tuple[Noise, ...] = ("uniform", "high", "low", "alternating")


@dataclass(frozen=True)
class Problem:
    name: str
    session: Mapping[str, Any]
    """The body of POST /sessions, in the full form. Its first safe point is the start."""
    truth: Rig
    """The metrics without noise."""
    optimum: Point
    """The best point that a safe search can reach."""
    tolerance: float
    """The target is an objective this near the optimum's. It is also the unit of regret."""
    seed: int = 0
    objective_noise: float = 0.0
    """The half-width of the noise, relative to the value, on an objective that has no limit."""
    sensor: Callable[[Point, int], Values] | None = None
    """Readings by point and seed, where the rig has noise of its own."""
    route: Callable[[Floats], Floats] | None = None
    """A safe way from the start (0) to the optimum (1), where the straight line is not one."""

    def definition(self, **fields: Any) -> dict[str, Any]:
        """The session's definition with more fields, such as `strategy` or `max_trials`."""
        return {"name": self.name, **self.session, **fields}

    @cached_property
    def space(self) -> Space:
        return Space(tuple(Parameter(**parameter) for parameter in self.session["parameters"]))

    @cached_property
    def constraints(self) -> tuple[Constraint, ...]:
        return tuple(
            Constraint(
                each["metric"],
                Lipschitz(
                    self.space, self.space.ordered(each["L"]) if isinstance(each["L"], dict) else each["L"]
                ),
                each["delta"],
                each.get("min", -math.inf),
                each.get("max", math.inf),
            )
            for each in self.session["constraints"]
        )

    @cached_property
    def goal(self) -> Goal:
        objective = self.session["objective"]
        return Goal(objective["metric"], 1 if objective["goal"] == "maximize" else -1)

    @cached_property
    def start(self) -> Point:
        return self.space.ordered(self.session["safe_points"][0])

    @cached_property
    def best(self) -> float:
        return self.truth(self.optimum)[self.goal.metric]

    def regret(self, point: Point) -> float:
        """How far the objective falls short of the optimum, in tolerances. The target is 1 or less."""
        return max(0.0, self.goal.sign * (self.best - self.truth(point)[self.goal.metric]) / self.tolerance)

    def unsafe(self, point: Point) -> bool:
        """Whether a reading there could cross a limit, whatever was in fact read."""
        values = self.truth(point)
        return not all(
            each.low + each.delta <= values[each.metric] <= each.high - each.delta
            for each in self.constraints
        )

    def rig(self, noise: Noise = "uniform") -> Rig:
        """A fresh rig. Each gives the same noise at its nth trial, so contestants meet the same luck."""
        generator = np.random.default_rng([self.seed, zlib.crc32(self.name.encode())])
        deltas = {each.metric: each.delta for each in self.constraints}
        signs = itertools.cycle((1.0, -1.0))

        def measure(point: Point) -> Values:
            if self.sensor:
                return self.sensor(point, int(generator.integers(2**32)))
            fixed = {"high": 1.0, "low": -1.0, "alternating": next(signs)}.get(noise)
            readings = {}
            for metric, value in self.truth(point).items():
                # A hair inside δ, so that rounding the sum cannot carry a reading beyond it.
                share = generator.uniform(-1, 1) if fixed is None else fixed * (1 - 1e-9)
                readings[metric] = float(
                    value + share * deltas.get(metric, self.objective_noise * abs(value))
                )
            return readings

        return measure
