"""The Gaussian-process priors that SafeOpt and LoSBO are given.

Both expect their kernels to be known beforehand. So each kernel is fitted, by maximum likelihood, to readings
from all over the problem's box, and those readings are not counted as trials. Surefoot gets no such help.
"""

import math
import warnings
from dataclasses import dataclass

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

from app.safety.space import Floats
from benchmarks.problems.base import Problem, Values

BETA = 2.0
_DRAWN = 300
_FITTED = 120


@dataclass(frozen=True)
class Prior:
    """Zero mean and a Matérn 5/2 kernel on the unit box."""

    variance: float
    lengths: list[float]
    noise: float

    def fit(self, units: Floats, targets: Floats) -> GaussianProcessRegressor:
        kernel = ConstantKernel(self.variance) * Matern(self.lengths, nu=2.5)
        return GaussianProcessRegressor(kernel, alpha=self.noise, optimizer=None).fit(units, targets)


class Models:
    """What is modelled: the objective, then the distance to each limit. Higher is better, and 0 is the limit.

    An objective with a limit is its own distance. Any other is a positive cost, taken in logarithms.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.limits = [limit for constraint in problem.constraints for limit in constraint.limits]
        self.shared = self.limits[0].constraint.metric == problem.goal.metric
        self._first = problem.truth(problem.start)[problem.goal.metric]
        self.priors = self._fit_priors()

    def units(self, points: Floats) -> Floats:
        space = self._problem.space
        return (points - space.low) / (space.high - space.low)

    def targets(self, values: Values) -> list[float]:
        distances = [
            limit.sign * (values[limit.constraint.metric] - limit.threshold) for limit in self.limits
        ]
        return (
            distances
            if self.shared
            else [math.log(self._first / values[self._problem.goal.metric]), *distances]
        )

    def _fit_priors(self) -> list[Prior]:
        space, rig = self._problem.space, self._problem.rig()
        generator = np.random.default_rng(self._problem.seed)
        points = generator.uniform(space.low, space.high, (_DRAWN, len(space.low)))
        targets = np.array([self.targets(rig(tuple(point))) for point in points])
        # Far beyond a limit a loop is unstable, and its readings would swamp the fit.
        distances = targets[:, -len(self.limits) :]
        rows = np.flatnonzero(np.all(distances >= -distances.max(axis=0), axis=1))[:_FITTED]
        return [_fitted(self.units(points[rows]), column) for column in targets[rows].T]


def _fitted(units: Floats, targets: Floats) -> Prior:
    scale = float(np.mean(targets**2))
    shape = Matern(np.full(units.shape[1], 0.1), (0.01, 2), nu=2.5)
    kernel = ConstantKernel(1, (0.1, 30)) * shape + WhiteKernel(0.01, (1e-5, 1))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        found = GaussianProcessRegressor(kernel).fit(units, targets / math.sqrt(scale)).kernel_
    lengths = np.atleast_1d(found.k1.k2.length_scale).tolist()
    return Prior(scale * float(found.k1.k1.constant_value), lengths, scale * float(found.k2.noise_level))
