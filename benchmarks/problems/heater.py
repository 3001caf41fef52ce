"""The demo's heater: the least IAE with a peak of at most 47 °C, under the sensor's own noise."""

from functools import cache, lru_cache

import numpy as np
from scipy import optimize

from app.demo.heater import SESSION, run_heater
from app.safety.space import Floats, Point
from benchmarks.problems.base import Problem, Values

_RUNS_AVERAGED = 3


def _read(gains: Point, seed: int) -> Values:
    run = run_heater(*gains, seed=seed)
    return {"iae": run.iae, "peak": run.peak}


@lru_cache(maxsize=4096)
def _truth(gains: Point) -> Values:
    """The noise enters the loop, so the truth is a mean over a few fixed seeds."""
    runs = [_read(gains, seed) for seed in range(_RUNS_AVERAGED)]
    return {metric: float(np.mean([run[metric] for run in runs])) for metric in runs[0]}


@cache
def _best_gains() -> Point:
    (limit,) = SESSION["constraints"]

    def penalized(gains: Floats) -> float:
        values = _read((gains[0], gains[1]), 0)
        excess = max(0.0, values["peak"] + limit["delta"] - limit["max"])
        # The heater saturates, so IAE is nearly flat in Kp. Of near equals, take the shortest walk.
        return values["iae"] * (1 + excess + 0.001 * gains[0])

    box = [(parameter["low"], parameter["high"]) for parameter in SESSION["parameters"]]
    kp, ki = optimize.differential_evolution(penalized, box, popsize=6, tol=2e-3, seed=0, polish=False).x
    return round(float(kp), 2), round(float(ki), 4)


def heater(seed: int = 0) -> Problem:
    optimum = _best_gains()
    session = {field: value for field, value in SESSION.items() if field != "max_trials"}
    return Problem("heater", session, _truth, optimum, 0.1 * _truth(optimum)["iae"], seed, sensor=_read)
