"""Whether logs show one plant, within their noise."""

from collections.abc import Sequence

import numpy as np

from app.pid.estimate.evidence import Evidence
from app.pid.estimate.family import Plants
from app.pid.estimate.fitting import Fitter

SOME_DISCORD = 2.0


def discord(misfit: float, logs: Sequence[Evidence]) -> float:
    """The variance by which logs with this joint misfit disagree, over what their noise explains, or 1."""
    excess = misfit - sum(log.misfit for log in logs)
    freedom = sum(int(log.own.present.sum()) for log in logs[1:])
    return max(1.0, float(excess / (freedom + 2 * np.sqrt(2 * freedom) + 2))) if freedom else 1.0


def agree(older: Evidence, newer: Evidence, *starts: Plants) -> bool:
    """The search for a plant that fits both sets out from the plant of each, and from `starts`."""
    unit = min(older.own.unit, newer.own.unit)
    plants = Plants.joined([each.in_unit(unit) for each in (older.own, newer.own, *starts)])
    with np.errstate(all="ignore"):
        misfit = Fitter([older, newer], unit).refined(plants, 8).misfits.min()
    return discord(misfit, [older, newer]) < SOME_DISCORD
