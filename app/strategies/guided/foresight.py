"""Choosing by a forecast from outside, for as long as it explains the readings."""

import numpy as np

from app.safety.space import Floats
from app.strategies.base import Candidate, Finished, Forecast, History
from app.strategies.guided.route import Router

_MOST_READINGS = 100
_LONGEST_WALK = 40
_MISS_ALLOWED = 3.0
"""Of a limited reading, in δ."""
_LEADER_SHORTFALL = 0.05
"""How much worse than the best reading a forecast's own favourite may have measured."""
_PRICE = 0.004
"""The share of the objective that a trial must save."""
_PRICE_DOUBLES_AT = 30


def foreseen(history: History, early: bool) -> Candidate | Finished | None:
    """None where no forecast can be followed. While it is `early`, the answer is never to finish."""
    region, count = history.region, len(history.region.readings)
    if not history.forecasts or history.avoid or history.extended_at or count > _MOST_READINGS:
        return None
    # A forecast may overflow anywhere. What is not finite is never trusted or chosen.
    with np.errstate(all="ignore"):
        trusted = _trusted(history)
        if trusted is None:
            return None
        forecast, losses = trusted
        router = Router(region, forecast, np.random.default_rng([history.seed, count]))
        price = _PRICE * (1 + (count / _PRICE_DOUBLES_AT) ** 2)
        walk = router.best(losses.min(), price, min(history.remaining or _LONGEST_WALK, _LONGEST_WALK))
    if not len(walk):
        leader = region.readings.point(int(np.flatnonzero(region.safe)[losses.argmin()]))
        return Candidate(leader, "maximization") if early else Finished("converged")
    points = region.space.points(walk)
    certified = np.flatnonzero(region.contains(points))
    if not len(certified):
        return None
    # Other readings may already certify a later stop, which saves the trials before it.
    arrives = certified[-1] == len(walk) - 1
    return Candidate(tuple(points[certified[-1]].tolist()), "maximization" if arrives else "expansion")


def _trusted(history: History) -> tuple[Forecast, Floats] | None:
    """Of the forecasts that agree with every safe reading, the closest, and its loss at each of them."""
    region, trusted, least = history.region, None, np.inf
    constraint, places = region.constraints[0], region.coordinates[region.safe]
    limited, objective = region.readings.values[constraint.metric][region.safe], -history.scores[region.safe]
    for forecast in history.forecasts:
        outlook = forecast(places)
        misses, losses = np.abs(outlook.limited - limited), np.log(outlook.objective)
        if (
            np.isfinite(losses).all()
            and objective[outlook.objective.argmin()] <= (1 + _LEADER_SHORTFALL) * objective.min()
            and misses.max() <= _MISS_ALLOWED * constraint.delta
            and misses.mean() < least
        ):
            trusted, least = (forecast, losses), misses.mean()
    return trusted
