"""What the runner asks of a contestant."""

from app.safety.readings import Reading, Readings
from app.safety.region import Region
from app.safety.space import Point
from benchmarks.problems.base import Problem, Values


class Contestant:
    """Made afresh for each run. It is told the reading at the start before it is first asked."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.readings = Readings.empty(len(problem.start), problem.truth(problem.start))
        self.ending = "cut off"

    @property
    def region(self) -> Region:
        return Region(self.problem.space, self.problem.constraints, (self.problem.start,), self.readings)

    def ask(self) -> Point | None:
        """The next point. None ends the run, and `ending` says why."""
        raise NotImplementedError

    def tell(self, point: Point, values: Values) -> None:
        self.readings = self.readings.plus([Reading(len(self.readings) + 1, point, values)])

    def recommend(self) -> Point:
        raise NotImplementedError

    def claim(self) -> tuple[float, float] | None:
        """The objective expected at the recommended point, and its standard deviation, if it gives them."""
        return None
