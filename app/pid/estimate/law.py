"""What the logged output says of the controller: its gains, and how the signals' rows line up."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import uniform_filter1d
from scipy.signal import lfilter

from app.logs.log import Floats
from app.pid.controller import Complex, Controller
from app.pid.estimate.trend import Kick, Trend, later_by
from app.pid.gains import Gains
from app.pid.smoothing import noise_level, smooth
from app.safety.space import Mask

_MOST_SKEW = 3
"""Rows by which one signal may be logged apart from another."""
_USUAL_LATENESS = 0.2
_MOST_SCANS = 5
_SLOW_LOG_BLUR = 1e-3
"""The share of the output's moves that even the true law misses, if it is run between rows."""
_EXACT = 10.0
_ROWS_IF_EXACT, _ROWS_IF_ROUGH = 150, 12
"""How many independent rows a log counts as."""
_KICK_ERROR = 0.03
_CLEAR_PREFERENCE = 12.0
"""In twice the log-likelihood."""


class _Terms(NamedTuple):
    """A signal as each term of a parallel controller with gains of 1 passes it on."""

    proportional: Floats
    integral: Floats
    derivative: Floats


@dataclass(frozen=True, eq=False)
class FittedLaw:
    """Parallel gains, in units of logged output per unit of measurement. They are positive."""

    values: Floats
    """kp, ki and kd on the measurement, then kp and kd on the setpoint."""
    covariance: Floats
    filter_time: float
    sample_time: float
    sees_kicks: bool
    """The derivative's answer to a step cannot pass between two rows."""
    direction: int
    """1 if the output rises with the setpoint, and −1 if it falls."""
    explained: float
    """The share of the output's moves that the law accounts for."""
    advantage: float
    """How many times more of them the stated feedback leaves unexplained."""

    @property
    def gains(self) -> Gains:
        kp, ki, kd = self.values[:3].tolist()
        return Gains(kp, ki, kd)

    @property
    def errors(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    def response(self, rates: Floats) -> tuple[Complex, Floats]:
        """C, and its standard error."""
        s = -np.expm1(-1j * rates * self.sample_time) / self.sample_time if self.sample_time else 1j * rates
        terms = np.column_stack([np.ones_like(s), 1 / s, s / (1 + self.filter_time * s)])
        variance = np.einsum("ki,ij,kj->k", terms, self.covariance[:3, :3], terms.conj()).real
        return terms @ self.values[:3], np.sqrt(np.abs(variance))


@dataclass(frozen=True, eq=False)
class Replay:
    """A controller's law run over a trend, with `scans` scans to a row."""

    trend: Trend
    controller: Controller
    scans: int
    skew_doubts: Sequence[float] = (1.0, 1.0)
    """In rows: of the setpoint against the output, and of the output against the measurement."""

    @classmethod
    def aligned(cls, trend: Trend, controller: Controller) -> "Replay":
        """With the signals moved so that the law fits best."""
        period = controller.structure.sample_time
        counts = [int(np.clip(round(trend.interval / period), 1, _MOST_SCANS))] if period else [1, 4]
        # A log may round a measurement that the controller saw in full.
        versions = [trend, *filter(None, [trend.unrounded()])]
        replays = [cls(version, controller, count) for version in versions for count in counts]
        rows = range(-_MOST_SKEW, _MOST_SKEW + 1)
        skews = list(product(rows, rows))
        shifts = _CLEAR_PREFERENCE * np.count_nonzero(skews, axis=1)
        replay, misfits = min(
            ((each, each._misfits(skews)) for each in replays),
            key=lambda pair: np.min(_ROWS_IF_EXACT * np.log(pair[1]) + shifts),
        )
        by_output = np.sort(misfits.reshape(-1, len(rows)).min(axis=0))
        exact = replay.scans == 1 and by_output[1] > _EXACT * by_output[0]
        if replay.scans > 1:
            # Ripple from between the rows has any phase, and a shift would mimic it.
            misfits = replay._misfits(skews, smoothing=3)
        scores = (_ROWS_IF_EXACT if exact else _ROWS_IF_ROUGH) * np.log(misfits) + shifts
        best, odds = skews[np.argmin(scores)], np.exp((scores.min() - scores) / 2)
        setpoint, output = (np.array(skews) - best).T
        doubts = np.sqrt(np.array([setpoint - output, output]) ** 2 @ odds / odds.sum()).tolist()
        return replace(replay, trend=replay.trend.shifted(*best), skew_doubts=doubts)

    @cached_property
    def fitted(self) -> FittedLaw:
        """By regression of the output's moves, over the rows in which it was free to move."""
        # A measurement that is rounded in the log is off by a constant, which the integral turns into a drift.
        columns = [*self._columns, np.arange(len(self.trend), dtype=np.float64), self._output]
        width = self._width
        moves = self._moves(columns, self.limited)
        given, wanted = moves[:-1], moves[-1]
        sizes = np.linalg.norm(given, axis=1)
        # A term that never moved in a free row stays unknown.
        unknown = sizes <= 1e-9 * np.ptp(columns[:-1], axis=1)
        sizes[unknown] = np.inf
        weights = np.ones(len(wanted))
        # A limit that was met for a single row must not tilt the fit.
        for _ in range(5):
            inverse = (
                np.linalg.pinv((given * weights / sizes[:, None]).T, rcond=1e-7) * weights / sizes[:, None]
            )
            values = inverse @ wanted
            left = wanted - values @ given
            weights = 1 / np.hypot(1, left / (4 * np.median(np.abs(left)) + 0.1 * np.std(left) + 1e-300))
        spread = np.maximum(uniform_filter1d(left**2, 4 * width), np.mean(left**2))
        covariance = 2 * width * (inverse * spread) @ inverse.T + np.diag(unknown * 1e30)
        law = self._forward(self.controller) - self._feedback
        # The surest of the fitted terms tell the direction, unless the output was hardly ever free.
        asked, made = self._moves([law, self._output], np.zeros_like(self.limited))
        overall = asked @ made / (np.linalg.norm(asked) * np.linalg.norm(made) + 1e-300)
        sureness = values[:5] / (np.sqrt(np.diag(covariance))[:5] + 1e-300)
        direction = -1 if sureness.sum() + overall < 0 else 1
        stated = direction * self.controller.scale * parallel_gains(self.controller, 1, True)
        others, missed = (given[3:] * weights).T, (wanted - stated @ given[:3]) * weights
        blur = _SLOW_LOG_BLUR * (self.scans > 1) * wanted @ wanted
        missed -= others @ np.linalg.lstsq(others, missed)[0]
        return FittedLaw(
            direction * values[:5],
            covariance[:5, :5],
            self._filter_time,
            self.trend.interval if self.scans == 1 else self.controller.structure.sample_time,
            self.scans == 1 or self._filter_time > self.trend.interval,
            direction,
            float(1 - left @ left / (wanted @ wanted + 1e-300)) if wanted.any() else 0.0,
            float(missed @ missed / (np.sum((left * weights) ** 2) + blur + 1e-300)),
        )

    @property
    def output(self) -> Floats:
        """In the law's units and direction."""
        return self._output * self.fitted.direction / self.controller.scale

    @cached_property
    def output_lateness(self) -> tuple[float, float]:
        """The part of a row by which the output is still logged after the measurement, and its error.

        It would otherwise shorten the dead time by as much.
        """
        feedback, setpoint = self._feedback, self._setpoint
        gap = self.output + feedback - self._forward(self.controller)
        columns = [
            np.gradient(feedback),
            feedback,
            setpoint.proportional,
            setpoint.integral,
            np.ones(len(gap)).cumsum(),
        ]
        jumping = uniform_filter1d(np.abs(np.gradient(setpoint.proportional)), 5) > 0.01
        *given, wanted = self._moves([*columns, gap], self.limited | jumping)
        inverse = np.linalg.pinv(np.transpose(given), rcond=1e-9)
        left = wanted - inverse @ wanted @ given
        variance = 2 * self._width * inverse[0] ** 2 @ np.maximum(left**2, np.mean(left**2)) + 1e-12
        usual = np.hypot(_USUAL_LATENESS, self.skew_doubts[1])
        share = usual**2 / (usual**2 + variance)
        return float(np.clip(share * inverse[0] @ wanted, -3 * usual, 3 * usual)), float(
            np.sqrt(share * variance)
        )

    @cached_property
    def extra_drive(self) -> Floats:
        """What the output did beyond the law, as when it saturated, in the law's units."""
        trend = self.trend
        law = self._forward(self.controller) - self._feedback
        # A jump's lateness counts in its kick.
        slopes = np.gradient(law)
        for row in trend.jumps:
            slopes[row - 1 : row + 1] = 0, np.diff(law, append=law[-1])[row]
        gap = self.output - law + self.output_lateness[0] * slopes
        if (guessed := trend.guessed & ~self.limited).any():
            # Where the output was free, the gap holds the guess's errors times the gains. The fitted law does not.
            explained = self.fitted.values @ np.array(self._columns) / self.controller.scale - law
            explained *= self._sure_of_difference
            moves = np.diff([explained, gap], prepend=[explained[:1], gap[:1]])
            gap = np.cumsum(np.where(guessed, *moves))
        kept = trend.seen | trend.gappy
        if self.scans > 1 and self.controller.td and self.controller.derivative_on_error:
            # A row catches the derivative's kick at one instant, which says nothing of its area.
            moving = np.abs(np.gradient(trend.setpoint)) >= 0.1
            tail = np.ones(1 + round(3 * self._filter_time / trend.interval))
            kept[1:-1] &= ((np.convolve(moving, tail)[: len(kept)] == 0) | (self.limited & ~moving))[1:-1]
        gap, rows = gap[kept], np.flatnonzero(kept).astype(np.float64)
        extra = np.interp(np.arange(len(trend)), rows, smooth(rows, gap, 1e-4 * float(np.ptp(law))))
        # The first row's error is taken as a step, whose kick can have been no larger than the output's range.
        kick, span = self.controller.kc * (trend.setpoint[0] - trend.measurement[0]), np.ptp(self.output)
        return np.asarray(extra - extra[0] + np.clip(kick, -span, span) - kick)

    def kicks(self, timing: float) -> list[Kick]:
        """`timing` is the deviation of a jump's moment, in seconds. The integral term tells how long ago it was."""
        trend, controller, found = self.trend, self.controller, []
        kp, ki, _ = parallel_gains(controller, controller.setpoint_weight, controller.derivative_on_error)
        gap = self.output - self._forward(controller) + self._feedback
        noise = noise_level(np.arange(len(gap), dtype=np.float64), gap)
        for row in trend.jumps:
            size = trend.setpoint[row] - trend.setpoint[row - 1]
            error = np.hypot(2 * noise / abs(size), _KICK_ERROR * (kp + ki * trend.interval)) / ki
            blind = self.limited[row - 1 : row + 1].any() or (
                controller.td and controller.derivative_on_error
            )
            share = 0.0 if blind else timing**2 / (timing**2 + error**2)
            early = np.clip(share * (gap[row] - gap[row - 1]) / size / ki, -2 * timing, 2 * timing)
            found.append(
                Kick(
                    row,
                    float(early) + self.output_lateness[0] * trend.interval,
                    float(timing * np.sqrt(1 - share)),
                )
            )
        return found

    def without_stairs(self) -> tuple[Trend, Floats]:
        """The trend and the extra drive. Stairs that the controller saw become part of the drive."""
        curve = None if self.trend.stairs is not None or self.trend.gappy else self.trend.unrounded()
        if curve is None:
            return self.trend, self.extra_drive
        return curve, self.extra_drive + replace(self, trend=curve)._feedback - self._feedback

    @property
    def _sure_of_difference(self) -> float:
        """From 0 to 1: that the fitted law is not the stated one."""
        controller, fitted = self.controller, self.fitted
        forward = parallel_gains(controller, controller.setpoint_weight, controller.derivative_on_error)
        stated = np.append(parallel_gains(controller, 1, True), forward[[0, 2]]) * controller.scale
        return float(1 - 9 / max(np.max(((fitted.values - stated) / (fitted.errors + 1e-300)) ** 2), 9))

    @property
    def saturated(self) -> bool:
        """In the main step, the output rested on its extreme while the law asked for more."""
        rows = slice(self.trend.start, self.trend.stop)
        resting = self.limited[rows] & (np.diff(self._output, prepend=np.nan)[rows] == 0)
        # A rounded output rests at its peak too, but then so does the law.
        unmet = np.diff(self.extra_drive, prepend=self.extra_drive[0])[rows][resting].sum()
        return bool(abs(unmet) > 0.03 * np.ptp(self.output))

    @property
    def _columns(self) -> list[Floats]:
        """What each of a `FittedLaw`'s values multiplies."""
        setpoint, measured = self._setpoint, self._measured
        feedback = [-measured.proportional, setpoint.integral - measured.integral, -measured.derivative]
        return [*feedback, setpoint.proportional, setpoint.derivative]

    def _moves(self, signals: list[Floats], skipped: Mask) -> Floats:
        """Summed over some rows. That drowns the noise which a slow log lacks, and which would shrink a fit."""
        rows = np.flatnonzero(self.trend.seen)
        moves = np.diff(np.array(signals)[:, rows]) * ~skipped[rows][1:]
        return np.asarray(uniform_filter1d(uniform_filter1d(moves, self._width), self._width))

    @property
    def _width(self) -> int:
        trend = self.trend
        return int(np.clip(trend.response_time / trend.interval / 4, 2, len(trend) / 20 + 2))

    def _misfits(self, skews: list[tuple[int, int]], smoothing: int = 1) -> Floats:
        """The mean square of what the law misses at each skew of setpoint and output, with scale and weight free."""
        rows = np.arange(_MOST_SKEW, len(self.trend) - _MOST_SKEW)
        feedback, kick = np.diff(self._feedback[rows]), self.controller.kc * self._setpoint.proportional
        paths = [
            self._forward(replace(self.controller, derivative_on_error=choice))
            for choice in ((False, True) if self.controller.td else (False,))
        ]
        top = np.abs(np.diff(self._output)).max()
        # The move onto a limit is kept, since it tells when the setpoint moved.
        after_limit = later_by(self.limited.astype(np.float64), 1) * self.limited
        costs = []

        def smoothed(moves: Floats) -> Floats:
            return uniform_filter1d(uniform_filter1d(moves, smoothing), smoothing) if smoothing > 1 else moves

        for setpoint, output in skews:
            free = later_by(after_limit, output)[rows][1:] == 0
            moves = smoothed(np.diff(later_by(self._output, output)[rows])[free])
            weight = np.diff(later_by(kick, setpoint)[rows])[free]
            least = moves @ moves
            for path in paths:
                given = smoothed(
                    np.array([(np.diff(later_by(path, setpoint)[rows]) - feedback)[free], weight])
                )
                scale, more = np.linalg.lstsq(given @ given.T, given @ moves, rcond=1e-12)[0]
                # No skew may be bought with a weight that no controller has.
                weights = np.array([0, 1]) - self.controller.setpoint_weight
                shape = given[0] + np.clip(more / (scale or 1), *weights) * given[1]
                left = moves - shape * (shape @ moves) / (shape @ shape + 1e-300)
                least = min(least, left @ left)
            costs.append(least / max(len(moves), 1) + (1e-5 * top) ** 2 + 1e-300)
        return np.array(costs)

    def _forward(self, controller: Controller) -> Floats:
        weights = (controller.setpoint_weight, controller.derivative_on_error)
        return np.asarray(parallel_gains(controller, *weights) @ np.array(self._setpoint))

    @cached_property
    def _feedback(self) -> Floats:
        return np.asarray(parallel_gains(self.controller, 1, True) @ np.array(self._measured))

    @property
    def _output(self) -> Floats:
        assert self.trend.output is not None
        return self.trend.output

    @property
    def _filter_time(self) -> float:
        return float(self.controller.structure.filter(self.controller.td))

    @cached_property
    def limited(self) -> Mask:
        """Rows at which the output rests on its extreme or moves at its fastest, and the row after them.

        Also the first rows, in which the derivative's filter still holds what came before the log.
        """
        output = self._output
        speed = np.abs(np.diff(output, prepend=output[0]))
        limited, near = np.zeros(len(output), dtype=np.bool_), 1e-7 * np.ptp(output)
        if self.controller.td:
            limited[: min(int(4 * self._filter_time / self.trend.interval) + 1, self.trend.start // 2)] = True
        for at in (output > output.max() - near, output < output.min() + near, speed > 0.97 * speed.max()):
            pairs = at[1:] & at[:-1]
            # A quiet loop also rests on its extreme, where its setpoint is met.
            if np.abs(self.trend.setpoint - self.trend.measurement)[1:][pairs].max(initial=0) > 0.1:
                limited |= at
        return np.asarray(limited | np.r_[False, limited[:-1]])

    @cached_property
    def _setpoint(self) -> _Terms:
        rows = np.arange((len(self.trend) - 1) * self.scans + 1) / self.scans
        # A move falls midway between two rows, on average.
        nearest = (self.trend.setpoint[np.floor(rows + 0.5 + side).astype(int)] for side in (-1e-6, 1e-6))
        lag = 0.5 / self.scans - self.controller.structure.sample_time / self.trend.interval / 2
        return self._terms(np.asarray(sum(nearest) / 2), lag)

    @cached_property
    def _measured(self) -> _Terms:
        trend, rows = self.trend, np.arange((len(self.trend) - 1) * self.scans + 1) / self.scans
        lag = 0.5 / self.scans - self.controller.structure.sample_time / trend.interval / 2
        return self._terms(CubicSpline(np.arange(len(trend)), trend.measurement)(rows), lag)

    def _terms(self, signal: Floats, lead: float) -> _Terms:
        """`lead` is the share of a row by which summing at this rate runs ahead of the controller's own sum."""
        interval = self.trend.interval / self.scans
        lag = self._filter_time
        derivative = lfilter([1, -1], [lag + interval, -lag], signal - signal[0])
        integral = np.cumsum(signal) * interval - (self.scans > 1) * lead * self.trend.interval * signal
        return _Terms(*(np.asarray(each)[:: self.scans] for each in (signal, integral, derivative)))


def parallel_gains(controller: Controller, weight: float, with_derivative: bool) -> Floats:
    """kp, ki and kd of one of the controller's two paths."""
    kc, ti, td = controller.kc, controller.ti, controller.td
    if not with_derivative:
        return np.array([kc * weight, kc / ti, 0])
    if not controller.structure.series:
        return np.array([kc * weight, kc / ti, kc * td])
    lag = controller.structure.filter(td)
    return np.array([kc * (weight + (td - lag) / ti), kc / ti, kc * (td - lag) * (weight - lag / ti)])
