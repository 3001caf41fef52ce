"""Surefoot's strategies, each proposal passed through the gate."""

from app.safety.gate import Certificate
from app.safety.space import Point
from app.strategies.base import Finished, History, SearchPhase, Strategy
from benchmarks.contestants.base import Contestant
from benchmarks.problems.base import Problem


class Gated(Contestant):
    def __init__(self, problem: Problem, strategy: Strategy) -> None:
        super().__init__(problem)
        self._strategy = strategy
        self._phase: SearchPhase = "expansion"

    def _history(self) -> History:
        return History(self.region, self.problem.goal, self._phase, seed=self.problem.seed)

    def ask(self) -> Point | None:
        history = self._history()
        answer = self._strategy.propose(history)
        if isinstance(answer, Finished):
            self.ending = answer.reason
            return None
        if not isinstance(history.region.certify(answer.point), Certificate):
            raise AssertionError(f"{self.problem.name}: {answer.point} was proposed without a certificate")
        self._phase = answer.phase
        return answer.point

    def recommend(self) -> Point:
        best = self._strategy.recommend(self._history())
        return best.point if best else self.problem.start
