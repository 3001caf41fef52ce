"""One contestant on one problem, scored against the truth."""

import math
import time
from dataclasses import dataclass

from app.safety.space import Point
from benchmarks.contestants.base import Contestant
from benchmarks.problems import Noise


@dataclass(frozen=True)
class Run:
    points: list[Point]
    regrets: list[float]
    """Of the recommendation after each trial, in the problem's tolerances."""
    violations: int
    """Trials at a point where a reading could cross a limit, or did."""
    ending: str
    cpu_seconds: float
    """Spent choosing points, in this process."""
    optimism: float | None = None
    """How much better the final estimate is than the truth, in its own stated standard deviations."""

    @property
    def trials(self) -> int:
        return len(self.points)

    @property
    def to_target(self) -> float:
        """Trials until the recommendation is first on target, the one at the start included."""
        return next((trial for trial, regret in enumerate(self.regrets, 1) if regret <= 1), math.inf)


def run(contestant: Contestant, most_trials: int, noise: Noise = "uniform") -> Run:
    """The contestant is not told `most_trials`: it stops by itself or is cut off."""
    problem = contestant.problem
    rig = problem.rig(noise)
    points, regrets, violations, spent = [], [], 0, 0.0
    point: Point | None = problem.start
    while point is not None and len(points) < most_trials:
        values = rig(point)
        crossed = not all(each.low <= values[each.metric] <= each.high for each in problem.constraints)
        violations += crossed or problem.unsafe(point)
        points.append(point)
        contestant.tell(point, values)
        regrets.append(problem.regret(contestant.recommend()))
        began = time.process_time()
        point = contestant.ask()
        spent += time.process_time() - began
    optimism = None
    if claim := contestant.claim():
        estimate, deviation = claim
        truth = problem.truth(contestant.recommend())[problem.goal.metric]
        optimism = problem.goal.sign * (estimate - truth) / deviation
    return Run(points, regrets, violations, contestant.ending, spent, optimism)
