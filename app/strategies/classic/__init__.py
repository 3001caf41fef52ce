"""The algorithm of Sergeyev, Candelieri, Kvasov and Perego, for one parameter and one metric.

Its state (edges, repeat counts, the majorant) is rebuilt from the readings at each call.
"""

from dataclasses import dataclass

import numpy as np

from app.safety.envelope import slope_of
from app.strategies.base import Candidate, Finished, History, Recommendation
from app.strategies.classic.expansion import next_edge
from app.strategies.classic.maximization import next_peak
from app.strategies.classic.survey import Rules, Survey

__all__ = ["Classic"]


@dataclass(frozen=True)
class Classic:
    epsilon: float | None = None
    nu: int | None = None
    sigma: float | None = None

    def propose(self, history: History) -> Candidate | Finished:
        survey, rules = Survey.of(history), self._rules(history)
        if history.phase == "expansion" and (point := next_edge(survey, rules)):
            return Candidate(point, "expansion")
        if history.goal and (point := next_peak(survey, rules)):
            return Candidate(point, "maximization")
        moved = any(last > first for first, last in survey.spans)
        return Finished("converged" if moved else "no_margin")

    def recommend(self, history: History) -> Recommendation | None:
        """x* and g*: the best reading at a safe point."""
        region = history.region
        eligible = region.safe.copy()
        for point in history.avoid:
            eligible &= ~region.readings.at(point)
        if history.goal is None or not eligible.any():
            return None
        row = int(np.argmax(np.where(eligible, history.scores, -np.inf)))
        # All that is known of the noise is its bound; this is the deviation of uniform noise.
        deviation = float(region.constraints[0].delta / np.sqrt(3))
        return Recommendation(
            region.readings.point(row),
            float(history.goal.sign * history.scores[row]),
            deviation if np.isfinite(deviation) else None,
        )

    def _rules(self, history: History) -> Rules:
        space, constraint = history.region.space, history.region.constraints[0]
        width = float(space.high[0] - space.low[0])
        # The published 0.001 suits ranges from 1 to 100 wide. Beyond those it scales with the range.
        accuracy = float(np.clip(0.001, width * 1e-5, width * 1e-3))
        return Rules(
            slope=slope_of(constraint),
            delta=constraint.delta,
            epsilon=accuracy if self.epsilon is None else self.epsilon,
            nu=15 if self.nu is None else self.nu,
            sigma=0.1 * 2 * constraint.delta if self.sigma is None else self.sigma,
        )
