"""What the readings suggest of each metric. Nothing here bears on what is certified."""

from dataclasses import dataclass

import numpy as np

from app.safety.limits import Constraint
from app.safety.space import Floats
from app.strategies.guided.fitting import Belief, Prior, fit, fitting_rows
from app.strategies.guided.outliers import outliers
from app.strategies.guided.process import Process
from app.strategies.guided.survey import Survey

_STRIDES_IN_LENGTH = 2.0
_LONGEST_LENGTH = 0.2
_LIMITED_SIGNAL = Belief(1.0, 0.5, 0.05, 20.0)
_FREE_LENGTH = 0.35
_FREE_SIGNAL = Belief(1.0, 0.7, 0.1, 100.0)
_FREE_NOISE = Belief(0.03, 1.5, 1e-3, 3.0)
_BEND = 1.0
_LENGTH_DOUBT = 0.6


@dataclass(frozen=True)
class Scale:
    """Maps a metric to about unit size. With `compress`, values far from the centre count logarithmically."""

    centre: float
    unit: float
    compress: bool = False

    def inward(self, values: Floats) -> Floats:
        scaled = (values - self.centre) / self.unit
        return np.arcsinh(scaled) if self.compress else scaled

    def outward(self, scaled: Floats) -> Floats:
        return self.centre + self.unit * (np.sinh(scaled) if self.compress else scaled)


@dataclass(frozen=True)
class Model:
    scale: Scale
    process: Process


def limited_model(survey: Survey, constraint: Constraint) -> Model:
    """Of a metric with a limit. L says how fast it may vary, and δ how noisy it may be."""
    frame, gauge = survey.frame, survey.frame.gauges[constraint]
    scale = Scale(gauge.centre, gauge.unit)
    # Far beyond a limit L does not hold, and a wild reading there would bend the model everywhere.
    values = survey.history.region.readings.values[constraint.metric]
    values = scale.inward(np.clip(values, constraint.low - gauge.unit, constraint.high + gauge.unit))
    strides = 1 / np.clip(gauge.slopes / gauge.unit, 1, 1e12)
    lengths = np.minimum(_STRIDES_IN_LENGTH * strides, _LONGEST_LENGTH) * frame.dimension**0.7
    noise = max(constraint.delta / gauge.unit, 1e-3)
    prior = Prior(_about(lengths), _LIMITED_SIGNAL, Belief(0.55 * noise, 0.3, 0.05 * noise, noise))
    rows = fitting_rows(len(values))
    return Model(scale, Process(fit(frame.positions[rows], values[rows], prior), *survey.pooled(values)))


def free_model(survey: Survey) -> Model:
    """Of the scores, where the objective has no limit: its size, slope and noise are all unknown."""
    frame, scores = survey.frame, survey.history.scores
    rows = fitting_rows(len(scores))
    low, centre, high = np.quantile(scores[rows], [0.1, 0.6, 0.9]).tolist()
    unit = max(high - low, 1e-200 * np.ptp(scores)) if high > low else np.ptp(scores) or 1.0
    scale = Scale(centre, _BEND * float(unit), compress=True)
    values = scale.inward(scores)
    prior = Prior(_about(_FREE_LENGTH * frame.spans), _FREE_SIGNAL, _FREE_NOISE)
    kernel = fit(frame.positions[rows], values[rows], prior)
    odd = outliers(Process(kernel, frame.positions[rows], values[rows], np.ones(len(rows))))
    if odd.any():
        kernel = fit(frame.positions[rows[~odd]], values[rows[~odd]], prior)
    process = Process(kernel, *survey.pooled(values))
    return Model(scale, process.where(~outliers(process)))


def _about(lengths: Floats) -> tuple[Belief, ...]:
    return tuple(Belief(length, _LENGTH_DOUBT, length / 20, length * 50) for length in lengths.tolist())
