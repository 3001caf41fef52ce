"""LoSBO's rule (Fiedler, Menn, Kreisköther and Trimpe): the same certificate, SafeOpt's choice of point.

Among certified points that might be the maximum or might enlarge the region, it measures the most uncertain.
The paper searches a grid. A step here can be under a hundredth of the box, so candidates are drawn from the
witnesses' balls instead, which spares the rule from stalling between grid points.
"""

import numpy as np

from app.safety.region import Region
from app.safety.space import Floats, Point
from benchmarks.contestants.base import Contestant
from benchmarks.contestants.prior import BETA, Models
from benchmarks.problems.base import Problem, Values

_CANDIDATES_PER_PARAMETER = 250


class Losbo(Contestant):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._models = Models(problem)
        self._generator = np.random.default_rng(problem.seed)
        self._targets: list[list[float]] = []
        self._next = self._best = problem.start

    def ask(self) -> Point:
        return self._next

    def recommend(self) -> Point:
        return self._best

    def tell(self, point: Point, values: Values) -> None:
        super().tell(point, values)
        self._targets.append(self._models.targets(values))
        region, models = self.region, self._models
        candidates = self._candidates(region)
        predictions = [
            prior.fit(models.units(self.readings.points), column).predict(
                models.units(candidates), return_std=True
            )
            for prior, column in zip(models.priors, np.transpose(self._targets), strict=True)
        ]
        means, deviations = np.swapaxes(predictions, 0, 1)
        upper, lower = means + BETA * deviations, means - BETA * deviations
        maximizers = upper[0] >= lower[0].max()
        # The slack at a point is the cost of reaching the region's edge from it.
        reach = [
            hope - 2 * limit.constraint.delta > region.slack(limit, candidates)
            for limit, hope in zip(models.limits, upper[-len(models.limits) :], strict=True)
        ]
        widths = np.max(deviations / np.sqrt([[prior.variance] for prior in models.priors]), axis=0)
        chosen = np.argmax(np.where(maximizers | np.any(reach, axis=0), widths, -np.inf))
        self._next = tuple(candidates[chosen].tolist())
        self._best = tuple(candidates[np.argmax(means[0])].tolist())

    def _candidates(self, region: Region) -> Floats:
        """Half on the surface of a reading's ball and half inside, some of them near an axis."""
        space, generator = self.problem.space, self._generator
        size = len(space.low)
        count = _CANDIDATES_PER_PARAMETER * size
        rows = generator.integers(len(self.readings), size=count)
        origins = self.readings.points[rows]
        directions = generator.normal(size=(count, size)) ** generator.choice([1, 3, 5], (count, 1))
        directions *= space.high - space.low
        lengths = np.full(count, np.inf)
        for limit in region.limits:
            values = self.readings.values[limit.constraint.metric][rows]
            cost = np.maximum(limit.cost(origins, values, origins + directions), 1e-9)
            lengths = np.minimum(lengths, np.maximum(limit.margin(values), 0) / cost)
        lengths *= np.minimum(generator.uniform(0, 2, count), 1 - 1e-6)
        drawn = space.points(origins + lengths[:, None] * directions)
        points = np.unique(np.vstack([self.readings.points, drawn]), axis=0)
        return points[region.contains(points)]
