"""The plant fitted to a trial's log, as it is stored and as a forecast for the strategy."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np
from pydantic import ValidationError

from app.pid.forecast import Simulation
from app.pid.margin import Margin, Plant
from app.pid.margin.response import SETTLED
from app.safety.loop import LoopCost
from app.safety.space import Floats
from app.strategies.base import Goal, Outlook
from app.tuning.events import FittedPlant, Observed
from app.tuning.pid_form import PidLoop
from app.tuning.problem import Problem

_LATEST_FITS = 4
_WELL_SETTLED = 0.7 * SETTLED


def fitted_plant(margin: Margin) -> FittedPlant | None:
    """None if there is no fit, or it cannot be stored. The reading stands without it."""
    if (plant := margin.plant) is None:
        return None
    *coefficients, delay = plant.values.tolist()
    split = len(coefficients) - plant.zeros
    try:
        return FittedPlant(
            numerator=[1.0, *coefficients[split:]],
            denominator=coefficients[:split],
            delay=delay,
            unit=plant.unit,
            interval=plant.interval,
            duration=margin.duration,
        )
    except ValidationError:
        return None


@dataclass(frozen=True)
class LoopForecast:
    loop: PidLoop
    cost: LoopCost
    fitted: FittedPlant

    def __call__(self, coordinates: Floats) -> Outlook:
        controllers = self.loop.controller_with(*(gain[:, None] for gain in self.cost.gains_at(coordinates)))
        margins, objective, unsettled = self._simulation.run(controllers, self.loop.objective)
        return Outlook(margins, objective, unsettled < _WELL_SETTLED)

    @cached_property
    def _simulation(self) -> Simulation:
        fitted = self.fitted
        above = np.array(fitted.numerator)
        # `Plant` wants a numerator that starts at 1 and is no longer than the denominator.
        below = np.pad(fitted.denominator, (0, max(0, len(above) - len(fitted.denominator))))
        values = np.r_[below / above[0], above[1:] / above[0], fitted.delay]
        return Simulation(Plant(len(above) - 1, values, fitted.unit, fitted.interval), fitted.duration)


def forecasts(problem: Problem, newest_first: Iterable[Observed | None]) -> tuple[LoopForecast, ...]:
    """From the latest logs, if the session asks only what a fitted plant can answer."""
    loop, (constraint, *others) = problem.definition.pid, problem.constraints
    if not loop or not isinstance(constraint.cost, LoopCost) or others:
        return ()
    if any(each.resolution for each in problem.space.parameters) or problem.goal != Goal(loop.objective, -1):
        return ()
    fits = (each.log.plant for each in newest_first if each and each.log and each.log.plant)
    return tuple(LoopForecast(loop, constraint.cost, fitted) for fitted in islice(fits, _LATEST_FITS))
