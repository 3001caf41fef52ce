"""The controller that was in force, from a log alone."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from app.logs.log import Log, LogError
from app.pid.controller import Controller
from app.pid.estimate.alignment import aligned
from app.pid.estimate.law import FittedLaw, fitted_law
from app.pid.estimate.mismatch import Comparison
from app.pid.estimate.replay import Replay
from app.pid.estimate.trend import Trend
from app.safety.loop import Structure

_FILTER_RATIOS = (None, 20.0, 10.0, 8.0, 5.0)


class Recovered(NamedTuple):
    controller: Controller
    """In the ideal form, at a scale of 1."""
    direction: int
    """−1 if the gains are negative."""
    explained: float
    """The share of the output's moves that it accounts for."""


def recover(log: Log, step: int | None = None) -> Recovered:
    """Raises LogError if the output follows no PI or PID law."""
    trend = Trend.of(log, step)
    if trend.output is None:
        raise LogError("The log has no controller output, so it cannot show the gains: add it, or give them.")
    controller = Controller(1.0, trend.response_time)
    with np.errstate(all="ignore"):
        law = fitted_law(Replay(trend, controller, 1))
        # The gains tell how the rows line up and where to look for the filter, and those improve the gains.
        for _ in range(3):
            controller = _controller(law, controller.structure, trend)
            ratios = _FILTER_RATIOS if controller.td else (10.0,)
            replay = aligned(trend, controller).replay
            filtered = (replace(controller, structure=Structure(filter_ratio=ratio)) for ratio in ratios)
            laws = [(fitted_law(replace(replay, controller=each)), each) for each in filtered]
            law, controller = max(laws, key=lambda pair: pair[0].explained)
    if not (law.explained > 0.5 and law.values[0] > 0 and law.values[1] > -2 * law.errors[1]):
        raise LogError(
            "The output in this log follows no PI or PID law. Check that the controller was in automatic, and "
            "that the column named by the option `output` is its output."
        )
    structure = replace(controller.structure, sample_time=law.sample_time)
    return Recovered(_controller(law, structure, trend), law.direction, law.explained)


def _controller(law: FittedLaw, structure: Structure, trend: Trend) -> Controller:
    kp = max(abs(law.gains.kp), 1e-300)
    ti = kp / max(law.gains.ki, kp / (1000 * trend.duration))
    # Rows that are a little apart pass for a derivative of less than a row.
    shows = law.gains.kd > max(4 * law.errors[2], kp * trend.interval / 2)
    plain = Controller(kp, ti, law.gains.kd / kp * shows, structure)
    return replace(plain, **Comparison(law, plain, np.array([1 / trend.response_time])).setpoint_path())
