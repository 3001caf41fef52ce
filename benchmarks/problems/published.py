"""The 18 problems of Sergeyev, Candelieri, Kvasov and Perego. Each is maximized and kept at or above h."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy import cos, exp, pi, sin

from app.safety.space import Floats
from benchmarks.problems.base import Problem

_GRID = 200_001


class Published(NamedTuple):
    f: Callable[[Floats], Floats]
    low: float
    high: float
    slope: float
    h: float
    evaluations: int
    """The paper's count, from its own starts."""


# The paper's L is below the true slope in problems 11 to 15. These are corrected.
# fmt: off
PUBLISHED = dict(enumerate([
    Published(lambda x: np.polyval([-1 / 6, 52 / 25, -39 / 80, -71 / 10, 79 / 20, 1, -0.1], x),
              -1.5, 11, 13870, 2974.18, 72),
    Published(lambda x: -sin(x) ** 3 - cos(x) ** 3, 0, 6.28, 2.2, -0.8, 221),
    Published(lambda x: x - sin(3 * x) + 1, 0, 6.5, 4, 1.202, 63),
    Published(lambda x: (x**2 - 5 * x + 6) / (x**2 + 1), -5, 5, 6.5, 0.671, 194),
    Published(lambda x: -sin(x) - sin(10 * x / 3), 2.7, 7.5, 4.29, -0.609, 224),
    Published(lambda x: (1.4 - 3 * x) * sin(18 * x), 0, 1.2, 36, -1.271, 122),
    Published(lambda x: (x + sin(x)) * exp(-(x**2)), -10, 10, 2.5, -0.659, 418),
    Published(lambda x: -sin(x) - sin(2 * x / 3), 3.1, 20.4, 1.7, -1.483, 414),
    Published(lambda x: exp(-x) * sin(2 * pi * x), 0, 4, 6.5, -0.347, 1495),
    Published(lambda x: 0.5 - exp(-x) * sin(2 * pi * x), 0, 4, 6.5, -0.154, 139),
    Published(lambda x: 3 + sum(i * sin((i + 1) * x + i) for i in range(1, 6)), -10, 10, 68.42, -24.335, 681),
    Published(lambda x: cos(x) - sin(5 * x) + 1, 0, 7, 5.952, -0.545, 281),
    Published(lambda x: np.where(x <= 1.5 * pi, cos(5 * x), cos(x)), 0, 18, 5, -0.8, 515),
    Published(lambda x: np.where(x <= pi, sin(x), sin(5 * x)), -10, 10, 5, -0.8, 502),
    Published(lambda x: -sum(cos((i + 1) * x) for i in range(1, 6)), -10, 10, 18.12, -4.229, 363),
    Published(lambda x: x * abs(sin(x)) + 6, -10, 10, 9.632, -0.332, 217),
    Published(lambda x: abs(x * sin(x)) - 1.5, -10, 10, 9.632, -0.709, 418),
    Published(lambda x: np.maximum(sin(x), cos(x)), -10, 10, 1, -0.519, 226),
], start=1))
# fmt: on


@cache
def graph(number: int) -> tuple[Floats, Floats]:
    entry = PUBLISHED[number]
    grid = np.linspace(entry.low, entry.high, _GRID)
    return grid, entry.f(grid)


def published(number: int, seed: int = 0, clearance: float = 2) -> Problem:
    """δ is a tenth of the range. The start is drawn where f ≥ h + 3δ.

    The optimum is the highest point of the start's connected part of {f ≥ h + clearance·δ}; the nearest, of
    equals.
    """
    entry = PUBLISHED[number]
    grid, values = graph(number)
    delta = float(np.ptp(values)) / 10
    start = np.random.default_rng([number, seed]).choice(np.flatnonzero(values >= entry.h + 3 * delta))
    parts = np.cumsum(values < entry.h + clearance * delta)
    reachable = np.where(parts == parts[start], values, -np.inf)
    summits = np.flatnonzero(reachable >= reachable.max() - 1e-6 * delta)
    return Problem(
        name=f"published-{number}",
        session={
            "parameters": [{"name": "x", "low": entry.low, "high": entry.high}],
            "objective": {"metric": "y", "goal": "maximize"},
            "constraints": [{"metric": "y", "min": entry.h, "L": entry.slope, "delta": delta}],
            "safe_points": [{"x": float(grid[start])}],
        },
        truth=lambda point: {"y": float(entry.f(np.asarray(point[0])))},
        optimum=(float(grid[summits[np.argmin(np.abs(summits - start))]]),),
        tolerance=delta,
        seed=seed,
    )
