"""Expansion: push each edge of each safe interval outward until all are closed."""

from app.safety.space import Point
from app.strategies.classic.survey import Rules, Survey


def next_edge(survey: Survey, rules: Rules) -> Point | None:
    """The trial for the open edge that has waited longest, or None when all are closed."""
    edges = [
        edge
        for (first, last), (low, high) in zip(survey.spans, survey.intervals, strict=True)
        for edge in ((first, float(low), -1), (last, float(high), 1))
    ]
    edges.sort(key=lambda edge: survey.latest[edge[0]])
    return next((point for edge in edges if (point := _advance(survey, rules, *edge))), None)


def _advance(survey: Survey, rules: Rules, entry: int, frontier: float, outward: int) -> Point | None:
    space = survey.history.region.space
    here = float(survey.points[entry])
    wall = survey.nearest(space.high[0] if outward > 0 else space.low[0])
    if outward * (wall - here) <= 0:
        return None

    # The frontier lies (ĝ − 2δ − h)/L beyond the edge. On a resolution, the nearest value may lie past it.
    nearest = survey.nearest(frontier)
    choices = [nearest]
    if resolution := space.parameters[0].resolution:
        choices.append(float(space.parameters[0].snap(space.points([frontier]) - outward * resolution)[0]))
    for value in choices:
        if (value,) in survey.history.avoid:
            return None
        step = outward * (space.coordinates([value])[0] - survey.places[entry])
        if (step >= rules.epsilon or value == wall) and (point := survey.usable(value)):
            return point

    spread = survey.highest[entry] - survey.lowest[entry]
    closed = survey.counts[entry] >= rules.nu or spread >= 2 * rules.delta - rules.sigma
    return None if closed else survey.usable(here)
