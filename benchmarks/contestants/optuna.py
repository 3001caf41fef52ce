"""Optuna's default sampler, TPE, told of every limit. It learns where they are by crossing them."""

import optuna

from app.safety.space import Point
from benchmarks.contestants.base import Contestant
from benchmarks.problems.base import Problem, Values

optuna.logging.set_verbosity(optuna.logging.ERROR)


class Optuna(Contestant):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        direction = problem.session["objective"]["goal"]
        self._study = optuna.create_study(
            direction=direction, sampler=optuna.samplers.TPESampler(seed=problem.seed)
        )
        self._study.enqueue_trial(problem.space.named(problem.start))
        self.ask()

    def ask(self) -> Point:
        self._trial = self._study.ask()
        return tuple(
            self._trial.suggest_float(each.name, each.low, each.high, step=each.resolution)
            for each in self.problem.space.parameters
        )

    def tell(self, point: Point, values: Values) -> None:
        for constraint in self.problem.constraints:
            value = values[constraint.metric]
            self._trial.set_constraint(
                constraint.metric, max(constraint.low - value, value - constraint.high)
            )
        self._study.tell(self._trial, values[self.problem.goal.metric])

    def recommend(self) -> Point:
        """The best reading that kept the limits."""
        return self.problem.space.ordered(self._study.best_params)
