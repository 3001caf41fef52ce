"""δ from repeated readings at one point."""

from decimal import Decimal

import numpy as np
from scipy.special import betaincinv

from app.safety.space import Floats
from app.tuning.definition import ConstraintSpec
from app.tuning.events import DeltaProposal
from app.tuning.wording import rounded_up


def propose_delta(spec: ConstraintSpec, readings: Floats, confidence: float) -> DeltaProposal:
    """For uniform noise, the spread of n readings is 2δ times a Beta(n − 1, 2) variable.

    Dividing half the spread by that variable's (1 − confidence) quantile covers δ with that confidence.
    """
    spread = float(np.ptp(readings))
    share = float(betaincinv(len(readings) - 1, 2, 1 - confidence))
    delta = max(spread / 2 / share, spec.sensor_step or _apparent_step(readings))
    return DeltaProposal(
        metric=spec.metric,
        delta=rounded_up(delta, digits=3),
        confidence=confidence,
        readings=len(readings),
        spread=spread,
    )


def _apparent_step(readings: Floats) -> float:
    """The least gap between different readings. If all are equal, one unit of their last digit."""
    distinct = sorted({Decimal(repr(value)) for value in readings.tolist()})
    if len(distinct) > 1:
        return float(min(np.diff(np.array(distinct))))
    return float(Decimal(10) ** min(0, int(distinct[0].normalize().as_tuple().exponent)))
