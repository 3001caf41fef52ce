"""The floor: a walk that knows where the optimum is, and takes the longest certified step toward it."""

import numpy as np

from app.safety.space import Point
from benchmarks.contestants.base import Contestant
from benchmarks.problems.base import Problem

_STATIONS = 4001


class Walk(Contestant):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        shares = np.linspace(0, 1, _STATIONS)
        start, end = np.array(problem.start), np.array(problem.optimum)
        way = problem.route(shares) if problem.route else start + shares[:, None] * (end - start)
        self._way = problem.space.points(way)
        self._way[0] = start
        self._station = 0

    def ask(self) -> Point | None:
        if self.problem.regret(self.recommend()) <= 1:
            self.ending = "arrived"
            return None
        # With no step to take it measures again, as a luckier reading certifies more.
        self._station += int(np.flatnonzero(self.region.contains(self._way[self._station :])).max())
        return self.recommend()

    def recommend(self) -> Point:
        return tuple(self._way[self._station].tolist())
