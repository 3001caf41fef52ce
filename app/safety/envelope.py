"""One parameter: the minorant Φ, the majorant Γ, and the intervals that they mark. All in coordinates."""

import numpy as np

from app.safety.cost import Lipschitz
from app.safety.limits import Constraint
from app.safety.region import Region
from app.safety.space import Floats

_GUARDS_KEPT = 4


def slope_of(constraint: Constraint) -> float:
    assert isinstance(constraint.cost, Lipschitz)
    slope = constraint.cost.slope
    return slope[0] if isinstance(slope, tuple) else slope


def lowest_cone(places: Floats, heights: Floats, slope: float, at: Floats) -> Floats:
    """minᵢ (heightᵢ + L·|x − xᵢ|) at each x, in two sweeps. `places` is sorted."""
    if not len(places):
        return np.full(len(at), np.inf)
    ramp, rise = slope * (places - places[0]), slope * (at - places[0])
    from_left = np.concatenate([[np.inf], np.minimum.accumulate(heights - ramp)])
    from_right = np.concatenate([np.minimum.accumulate((heights + ramp)[::-1])[::-1], [np.inf]])
    split = np.searchsorted(places, at)
    return np.asarray(np.minimum(from_left[split] + rise, from_right[split] - rise))


def majorant(region: Region, constraint: Constraint, at: Floats, sign: int = 1) -> Floats:
    """Γ(x) = minᵢ (ǧᵢ + L·|x − xᵢ| + 2δ), of the metric times `sign`."""
    places, values = _within(region, constraint)
    order = np.argsort(places)
    return lowest_cone(places[order], sign * values[order] + 2 * constraint.delta, slope_of(constraint), at)


def minorant(region: Region, constraint: Constraint, at: Floats) -> Floats:
    """Φ(x) = maxᵢ (ĝᵢ − L·|x − xᵢ| − 2δ)."""
    return -majorant(region, constraint, at, sign=-1)


def excluded(region: Region, constraint: Constraint, level: float, sign: int) -> Floats:
    """{Γ < level}, for the metric times `sign`: N_g at the level g*, and N_f at g* − δ."""
    places, values = _within(region, constraint)
    radii = (level - sign * values - 2 * constraint.delta) / slope_of(constraint)
    return _clipped(region, _merged((places - radii)[radii > 0], (places + radii)[radii > 0]))


def safe_intervals(region: Region) -> Floats:
    """Rows of [low, high]. The ends are drawn in by a rounding, so that they are certified too."""
    result = np.array([[region.space.low[0], region.space.high[0]]])
    for limit in region.limits:
        origins, values = region.witnesses(limit)
        spare = np.maximum(limit.margin(values) - _GUARDS_KEPT * region.guard(limit), 0)
        radii = spare / slope_of(limit.constraint)
        result = _overlap(result, _merged(origins[:, 0] - radii, origins[:, 0] + radii))
    declared = np.reshape(region.declared, (-1, 1))
    standing = region.space.coordinates(declared[region.contains(declared)])[:, 0]
    return _merged(np.append(result[:, 0], standing), np.append(result[:, 1], standing))


def _within(region: Region, constraint: Constraint) -> tuple[Floats, Floats]:
    values = region.readings.values[constraint.metric]
    kept = constraint.within(values)
    return region.coordinates[kept, 0], values[kept]


def _merged(lows: Floats, highs: Floats) -> Floats:
    """The union. Intervals merge exactly when they touch or overlap."""
    if not len(lows):
        return np.empty((0, 2))
    order = np.argsort(lows)
    lows, reach = lows[order], np.maximum.accumulate(highs[order])
    apart = lows[1:] > reach[:-1]
    return np.column_stack([lows[np.append(True, apart)], reach[np.append(apart, True)]])


def _overlap(first: Floats, second: Floats) -> Floats:
    lows = np.maximum(first[:, None, 0], second[:, 0])
    highs = np.minimum(first[:, None, 1], second[:, 1])
    return np.column_stack([lows[lows <= highs], highs[lows <= highs]])


def _clipped(region: Region, intervals: Floats) -> Floats:
    return np.clip(intervals, region.space.low[0], region.space.high[0])
