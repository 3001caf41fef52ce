"""Upper-confidence search over points drawn from the witnesses' reach."""

import numpy as np

from app.safety.space import Floats, Mask
from app.strategies.base import Candidate, Finished, History, Recommendation

_LATEST = 100


class Guided:
    def propose(self, history: History) -> Candidate | Finished:
        region, space = history.region, history.region.space
        count = len(region.readings)
        rng = np.random.default_rng([history.seed, count])
        origins = region.coordinates[rng.integers(max(0, count - _LATEST), count, 600)]
        moves = rng.normal(size=origins.shape) * 10 ** rng.uniform(-3, -0.5, (len(origins), 1))
        points = space.points(origins + moves * (space.high - space.low))
        points = points[region.contains(points) & _allowed(history, points)]
        if not len(points):
            if count < 15 and region.safe[-1] and _allowed(history, region.readings.points)[-1]:
                return Candidate(region.readings.point(count - 1), history.phase)
            return Finished("no_margin")
        if count - history.extended_at >= 30 * len(space.names):
            return Finished("converged")
        mean, deviation = _predict(history, space.coordinates(points))
        return Candidate(tuple(points[np.argmax(mean + 2 * deviation)].tolist()), history.phase)

    def recommend(self, history: History) -> Recommendation | None:
        region = history.region
        rows = np.flatnonzero(region.safe & _allowed(history, region.readings.points))
        if history.goal is None or not len(rows):
            return None
        mean, deviation = _predict(history, region.coordinates[rows])
        best = int(np.argmax(mean))
        estimate = history.goal.sign * float(mean[best])
        return Recommendation(region.readings.point(rows[best]), estimate, float(deviation[best]))


def _allowed(history: History, points: Floats) -> Mask:
    return np.array([tuple(point) not in history.avoid for point in points.tolist()])


def _predict(history: History, targets: Floats) -> tuple[Floats, Floats]:
    space, known = history.region.space, history.region.coordinates[-_LATEST:]
    scores = history.scores[-_LATEST:] if history.goal else np.zeros(len(known))

    def kernel(points: Floats) -> Floats:
        gaps = (points[:, None] - known) / (space.high - space.low) / 0.2
        return np.asarray(np.exp(-0.5 * (gaps**2).sum(axis=-1)))

    cross = kernel(targets)
    weights = np.linalg.solve(kernel(known) + 0.02 * np.eye(len(known)), cross.T).T
    deviation = np.sqrt(np.maximum(1 - (weights * cross).sum(axis=1), 0)) * (scores.std() or 1.0)
    return scores.mean() + weights @ (scores - scores.mean()), deviation
