"""Random controllers and moves between their gains, with the textbook formulas as an oracle."""

import numpy as np

from app.safety.loop import LoopCost, Structure
from app.safety.space import Parameter, Space

SHIFT = 0.1


def loop_cost(structure, terms=3):
    parameters = (
        Parameter("kc", 1e-3, 1e3, log=True),
        Parameter("ti", 1e-3, 1e3, log=True),
        Parameter("td_shifted", SHIFT, 1e3, log=True),
    )
    return LoopCost(Space(parameters[:terms]), structure)


def random_move(rng, sampled=True):
    """A cost, and two points with ti near 1 and td ≤ ti/2."""
    structure = Structure(
        series=bool(rng.integers(2)),
        filter_ratio=[None, 5.0, 10.0, 20.0][rng.integers(4)],
        filter_time=10 ** rng.uniform(-3, -1) * rng.integers(2),
        sample_time=10 ** rng.uniform(-3, -1) * rng.integers(2) * sampled,
    )
    old = np.array([1.0, 1.0, rng.choice([0, 10 ** rng.uniform(-3, -1), rng.uniform(0.1, 0.5)])])
    new = old * np.exp(rng.normal(size=3) * 10 ** rng.uniform(-2, -0.3, 3))
    if not old[2] and structure.sample_time + structure.filter_time:
        new[2] = (structure.sample_time + structure.filter_time) * rng.uniform(0, 0.5)
    new[2] = min(new[2], 0.499 * new[1])
    terms = 2 if not new[2] else 3
    origin, target = (tuple((each + np.array([0, 0, SHIFT])).tolist()[:terms]) for each in (old, new))
    return loop_cost(structure, terms), origin, target


def controller(structure, point, s):
    """C at s, which may be numbers or python-control's variable."""
    kc, ti, td = (*point[:2], point[2] - SHIFT if len(point) > 2 else 0.0)
    lag = 1 + (structure.filter_time + (td / structure.filter_ratio if structure.filter_ratio else 0)) * s
    if structure.series:
        return kc * (1 + 1 / (ti * s)) * (1 + td * s) / lag
    return kc * (1 + 1 / (ti * s) + td * s / lag)


def on_axis(structure, count=6000):
    """The values of s over all frequencies."""
    if period := structure.sample_time:
        return -np.expm1(-1j * np.geomspace(1e-8, np.pi, count)) / period
    return 1j * np.geomspace(1e-5, 1e8, count)
