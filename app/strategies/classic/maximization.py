"""Maximization: Piyavskij's method on the majorant, in all safe intervals together."""

import numpy as np

from app.safety.envelope import lowest_cone
from app.safety.space import Point
from app.strategies.classic.survey import Rules, Survey

# A peak this close to a measured point, as a share of the gap, is that point but for rounding.
_SAME_PLACE = 1e-6


def next_peak(survey: Survey, rules: Rules) -> Point | None:
    """The trial at the majorant's highest peak among the unfinished intervals, or None if there are none.

    With zᵢ = Γ(xᵢ), the peak between neighbours is at x̄ = (xᵢ + xᵢ₋₁)/2 + (zᵢ − zᵢ₋₁)/(2L), and its
    height is R = (zᵢ + zᵢ₋₁)/2 + L·(xᵢ − xᵢ₋₁)/2.
    """
    places = survey.places
    vertices = lowest_cone(places, survey.lowest + 2 * rules.delta, rules.slope, places)
    heights = (vertices[1:] + vertices[:-1]) / 2 + rules.slope * np.diff(places) / 2
    peaks = (places[1:] + places[:-1]) / 2 + np.diff(vertices) / (2 * rules.slope)

    best_gaps = [first + int(np.argmax(heights[first:last])) for first, last in survey.spans if last > first]
    best_reading = max((survey.highest[first : last + 1].max() for first, last in survey.spans), default=0)
    if survey.history.region.space.parameters[0].resolution:
        # The best gap may hold no multiple of the resolution while a lower one does, so each is tried.
        best_gaps = [gap for first, last in survey.spans for gap in range(first, last)]
    for gap in sorted(best_gaps, key=lambda gap: -heights[gap]):
        if heights[gap] < best_reading:
            break  # The rest lie in N_g.
        if point := _measure(survey, rules, gap, float(peaks[gap])):
            at = survey.history.region.space.coordinates(point)
            if lowest_cone(places, vertices, rules.slope, at)[0] >= best_reading:
                return point
    return None


def _measure(survey: Survey, rules: Rules, gap: int, peak: float) -> Point | None:
    left, right = survey.places[gap : gap + 2]
    value = survey.nearest(float(np.clip(peak, left, right)))
    for entry in (gap, gap + 1):
        # A reading with ǧ + 2δ ≥ R leaves the peak where it was, on the point just measured: a repeat.
        if value == survey.points[entry] or abs(peak - survey.places[entry]) <= _SAME_PLACE * (right - left):
            worthwhile = survey.counts[entry] < rules.nu and rules.delta > 0 and right - left > rules.epsilon
            return survey.usable(survey.points[entry]) if worthwhile else None
    return survey.usable(value) if right - left > rules.epsilon else None
