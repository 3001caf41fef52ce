"""A controller's law, run over a logged setpoint and measurement."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import uniform_filter1d
from scipy.signal import lfilter

from app.logs.log import Floats
from app.pid.controller import Controller
from app.pid.estimate.trend import Trend
from app.safety.space import Mask


class Terms(NamedTuple):
    """A signal as each term of a parallel controller with gains of 1 passes it on."""

    proportional: Floats
    integral: Floats
    derivative: Floats


@dataclass(frozen=True, eq=False)
class Replay:
    """With `scans` scans to a row. The trend must have an output."""

    trend: Trend
    controller: Controller
    scans: int
    blur: int = 1
    """How many times the usual number of rows its moves are summed over."""

    @property
    def logged(self) -> Floats:
        """The output."""
        assert self.trend.output is not None
        return self.trend.output

    @cached_property
    def asked(self) -> Floats:
        """What the law asks of the output."""
        return self.forward(self.controller) - self.feedback

    def forward(self, controller: Controller) -> Floats:
        weights = (controller.setpoint_weight, controller.derivative_on_error)
        return np.asarray(parallel_gains(controller, *weights) @ np.array(self.setpoint))

    @cached_property
    def feedback(self) -> Floats:
        return np.asarray(parallel_gains(self.controller, 1, True) @ np.array(self._measured))

    @property
    def columns(self) -> list[Floats]:
        """What kp, ki and kd on the measurement multiply, and then kp and kd on the setpoint."""
        setpoint, measured = self.setpoint, self._measured
        feedback = [-measured.proportional, setpoint.integral - measured.integral, -measured.derivative]
        return [*feedback, setpoint.proportional, setpoint.derivative]

    def moves(self, signals: list[Floats], skipped: Mask) -> Floats:
        """Summed over some rows. That drowns the noise which a slow log lacks, and which would shrink a fit."""
        rows = np.flatnonzero(self.trend.seen)
        return blurred(np.diff(np.array(signals)[:, rows]) * ~skipped[rows][1:], self.width)

    @property
    def width(self) -> int:
        trend = self.trend
        usual = np.clip(trend.response_time / trend.interval / 4, 2, len(trend) / 20 + 2)
        return int(min(self.blur * usual, len(trend) / 10 + 2))

    @property
    def filter_time(self) -> float:
        return float(self.controller.structure.filter(self.controller.td))

    @cached_property
    def limited(self) -> Mask:
        """Rows at which the output rests on its extreme or moves at its fastest, and the row after them.

        Also the first rows, in which the derivative's filter still holds what came before the log.
        """
        output = self.logged
        speed = np.abs(np.diff(output, prepend=output[0]))
        limited, near = np.zeros(len(output), dtype=np.bool_), 1e-7 * np.ptp(output)
        if self.controller.td:
            limited[: min(int(4 * self.filter_time / self.trend.interval) + 1, self.trend.start // 2)] = True
        # A rounded output's fastest moves differ by its last digit, and moves of one digit show no speed.
        digit = np.min(speed[speed > near], initial=speed.max()) * (speed[1:] <= near).any()
        fastest = speed > max(0.97 * speed.max() - 1.1 * digit, 1.5 * digit)
        for at in (output > output.max() - near, output < output.min() + near, fastest):
            pairs = at[1:] & at[:-1]
            # A quiet loop also rests on its extreme, where its setpoint is met.
            if np.abs(self.trend.setpoint - self.trend.measurement)[1:][pairs].max(initial=0) > 0.1:
                limited |= at
        return np.asarray(limited | np.r_[False, limited[:-1]])

    @cached_property
    def setpoint(self) -> Terms:
        # A move falls midway between two rows, on average.
        sides = (np.floor(self._places + 0.5 + side).astype(int) for side in (-1e-6, 1e-6))
        return self._terms(np.mean([self.trend.setpoint[rows] for rows in sides], axis=0))

    @cached_property
    def _measured(self) -> Terms:
        return self._terms(CubicSpline(np.arange(len(self.trend)), self.trend.measurement)(self._places))

    @property
    def _places(self) -> Floats:
        """Of the scans, in rows."""
        return np.arange((len(self.trend) - 1) * self.scans + 1) / self.scans

    def _terms(self, signal: Floats) -> Terms:
        interval, lag = self.trend.interval / self.scans, self.filter_time
        # Summing at this rate runs ahead of the controller's own sum.
        lead = (self.scans > 1) * (interval - self.controller.structure.sample_time) / 2
        derivative = lfilter([1, -1], [lag + interval, -lag], signal - signal[0])
        integral = np.cumsum(signal) * interval - lead * signal
        return Terms(*(np.asarray(each)[:: self.scans] for each in (signal, integral, derivative)))


def blurred(signals: Floats, width: int) -> Floats:
    return np.asarray(uniform_filter1d(uniform_filter1d(signals, width), width)) if width > 1 else signals


def parallel_gains(controller: Controller, weight: float, with_derivative: bool) -> Floats:
    """kp, ki and kd of one of the controller's two paths."""
    kc, ti, td = controller.kc, controller.ti, controller.td
    if not with_derivative:
        return np.array([kc * weight, kc / ti, 0])
    if not controller.structure.series:
        return np.array([kc * weight, kc / ti, kc * td])
    lag = controller.structure.filter(td)
    return np.array([kc * (weight + (td - lag) / ti), kc / ti, kc * (td - lag) * (weight - lag / ti)])
