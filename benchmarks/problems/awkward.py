"""One of the loops again, with an objective that is hard to model. The limit's noise stays within δ."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from app.safety.space import Point
from benchmarks.problems.base import Problem, Values
from benchmarks.problems.loops import DELTA, IAE_NOISE, loop_problem

_LOOP = "inverse-response"
_POWER = 6


def _misread(problem: Problem, name: str, factor: Callable[[np.random.Generator], float]) -> Problem:
    def sensor(point: Point, seed: int) -> Values:
        generator, truth = np.random.default_rng(seed), problem.truth(point)
        overshoot = truth["overshoot"] + generator.uniform(-DELTA, DELTA)
        return {"iae": truth["iae"] * float(factor(generator)), "overshoot": overshoot}

    return replace(problem, name=name, sensor=sensor)


def noisy(seed: int = 0) -> Problem:
    """The noise's standard deviation is as large as the target's tolerance."""
    return _misread(loop_problem(_LOOP, seed), "noisy", lambda generator: generator.normal(1, 0.1))


def outliers(seed: int = 0) -> Problem:
    """One reading in twenty is four times too good, and one in twenty four times too bad."""

    def factor(generator: np.random.Generator) -> float:
        return generator.choice([0.25, 1, 4], p=[0.05, 0.9, 0.05]) * (
            1 + generator.uniform(-IAE_NOISE, IAE_NOISE)
        )

    return _misread(loop_problem(_LOOP, seed), "outliers", factor)


def decades(seed: int = 0) -> Problem:
    """The sixth power of the IAE, which falls by four decades. The same gains are on target."""
    plain = loop_problem(_LOOP, seed)

    def truth(point: Point) -> Values:
        values = plain.truth(point)
        return {**values, "iae": values["iae"] ** _POWER}

    tolerance = (plain.best + plain.tolerance) ** _POWER - plain.best**_POWER
    return replace(
        plain, name="decades", truth=truth, tolerance=tolerance, objective_noise=_POWER * IAE_NOISE
    )
