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


def agree(logs: Sequence[Evidence], *starts: Plants) -> bool:
    """The search for a plant that fits them all sets out from the plants of the last two, and from `starts`."""
    unit = min(log.own.unit for log in logs)
    plants = Plants.joined([each.in_unit(unit) for each in (*(log.own for log in logs[-2:]), *starts)])
    with np.errstate(all="ignore"):
        misfit = Fitter(logs, unit).refined(plants, 8).misfits.min()
    return discord(misfit, logs) < SOME_DISCORD
