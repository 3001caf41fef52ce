"""Seeded problems in any dimension, with two limits whose L holds by construction.

The unit box is bent onto itself by v₁ = u₁, vⱼ = uⱼ + a·sin(πuⱼ)·sin(ωuⱼ₋₁ + phaseⱼ), which is one to one as
aπ < 1. Each limited metric is a weighted distance in v, so the safe set is convex in v: in u it is bent, but
connected, and its best point can be reached. The objective is a rippled bowl whose centre may be unsafe.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import optimize

from app.safety.space import Floats, Point
from benchmarks.problems.base import Problem, Values

_BEND = 0.1
_FREQUENCY = 3.0
_DELTA = 0.01
_START_MARGIN = 0.25


@dataclass(frozen=True)
class _Landscape:
    sides: Floats
    phases: Floats
    centres: Floats
    weights: Floats
    """One row each for `stress`, `clearance` and `cost`, as in `centres`."""
    waves: Floats

    def bend(self, unit: Floats) -> Floats:
        bent = unit.copy()
        bent[..., 1:] += (
            _BEND * np.sin(np.pi * unit[..., 1:]) * np.sin(_FREQUENCY * unit[..., :-1] + self.phases)
        )
        return bent

    def unbend(self, bent: Floats) -> Floats:
        unit = bent.copy()
        for _ in range(60):
            unit = unit + bent - self.bend(unit)
        return np.clip(unit, 0, 1)

    def at(self, bent: Floats) -> Values:
        first, second, third = np.linalg.norm(self.weights * (bent - self.centres), axis=1).tolist()
        ripple = float(np.sin(self.waves @ bent).mean())
        return {"cost": 1 + 4 * third**2 + 0.1 * ripple, "stress": first, "clearance": 2 - second}

    def metrics(self, point: Point) -> Values:
        return self.at(self.bend(np.array(point) / self.sides))

    def partial_slopes(self) -> Floats:
        """Of `stress`: uⱼ moves vⱼ by at most 1 + aπ, and vⱼ₊₁ by at most aω."""
        own = self.weights[0] * np.append(1, np.full(len(self.phases), 1 + _BEND * np.pi))
        return (own + np.append(self.weights[0, 1:], 0) * _BEND * _FREQUENCY) / self.sides

    def slope(self) -> float:
        """Of `clearance`: the norm of a matrix that bounds the weighted Jacobian, entry by entry."""
        size = len(self.sides)
        jacobian = np.eye(size) * (1 + _BEND * np.pi) + np.eye(size, k=-1) * _BEND * _FREQUENCY
        return float(np.linalg.norm(self.weights[1, :, None] * jacobian / self.sides, 2))


@cache
def generated(dimension: int, seed: int = 0) -> Problem:
    generator = np.random.default_rng([dimension, seed])
    start = generator.uniform(0.1, 0.3, dimension)
    land = _Landscape(
        sides=generator.uniform(1, 2, dimension).round(2),
        phases=generator.uniform(0, 2 * np.pi, dimension - 1),
        centres=generator.uniform([[0.1], [0.1], [0.4]], [[0.6], [0.6], [0.95]], (3, dimension)),
        weights=generator.uniform(0.5, 1.5, (3, dimension)) * np.sqrt(2 / dimension),
        waves=generator.normal(0, 8 / np.sqrt(dimension), (3, dimension)),
    )
    first = land.at(start)
    most, least = round(first["stress"] + _START_MARGIN, 3), round(first["clearance"] - _START_MARGIN, 3)
    optimum = _optimum(land, most - 2 * _DELTA, least + 2 * _DELTA, generator)
    names = [f"x{axis + 1}" for axis in range(dimension)]

    def route(shares: Floats) -> Floats:
        return land.unbend(start + shares[:, None] * (optimum - start)) * land.sides

    def named(values: Floats) -> dict[str, float]:
        return dict(zip(names, values.tolist(), strict=True))

    ends = route(np.array([0.0, 1.0]))
    return Problem(
        name=f"generated-{dimension}d",
        session={
            "parameters": [
                {"name": name, "low": 0, "high": side} for name, side in named(land.sides).items()
            ],
            "objective": {"metric": "cost", "goal": "minimize"},
            "constraints": [
                {"metric": "stress", "max": most, "L": named(land.partial_slopes()), "delta": _DELTA},
                {"metric": "clearance", "min": least, "L": land.slope(), "delta": _DELTA},
            ],
            "safe_points": [named(ends[0])],
        },
        truth=land.metrics,
        optimum=tuple(ends[1].tolist()),
        tolerance=0.1 * (first["cost"] - land.at(optimum)["cost"]),
        seed=seed,
        objective_noise=0.02,
        route=route,
    )


def _optimum(land: _Landscape, most: float, least: float, generator: np.random.Generator) -> Floats:
    def room(bent: Floats) -> list[float]:
        values = land.at(bent)
        return [most - values["stress"], values["clearance"] - least]

    size = len(land.sides)
    results = [
        optimize.minimize(
            lambda bent: land.at(bent)["cost"],
            guess,
            method="SLSQP",
            bounds=[(0, 1)] * size,
            constraints={"type": "ineq", "fun": room},
        )
        for guess in generator.uniform(size=(8, size))
    ]
    return min((result for result in results if result.success), key=lambda result: result.fun).x
