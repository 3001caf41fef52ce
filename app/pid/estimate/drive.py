"""What really drove the plant: the control law, and all that the logged output did beyond it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import uniform_filter1d

from app.logs.log import Floats
from app.pid.controller import Controller
from app.pid.estimate.alignment import Alignment
from app.pid.estimate.experiment import Experiment, Kick
from app.pid.estimate.law import FittedLaw
from app.pid.estimate.replay import Replay, parallel_gains
from app.pid.estimate.trend import Trend
from app.pid.smoothing import noise_level, smooth

_USUAL_LATENESS = 0.2
_UNSEEN_SKEW = 0.3
"""In rows, where no output shows how the signals line up."""
_KICK_ERROR = 0.03
"""The share by which a controller's answer to a step may differ from what its stated gains give."""


def without_output(trend: Trend, controller: Controller) -> Experiment:
    kicks = [Kick(row, 0.0, _timing(trend, controller, _UNSEEN_SKEW)) for row in trend.jumps]
    return Experiment(trend, controller, np.zeros(len(trend)), kicks, 0.0)


@dataclass(frozen=True, eq=False)
class Drive:
    alignment: Alignment
    law: FittedLaw

    def experiment(self) -> Experiment:
        replay, trend, extra = self._replay, self._replay.trend, self._extra
        if trend.stairs is None and not trend.gappy and (curve := trend.unrounded()):
            # Stairs that the controller saw become part of the drive.
            trend, extra = curve, extra + replace(replay, trend=curve).feedback - replay.feedback
        timing = self._lateness[1] * trend.interval
        return Experiment(trend, replay.controller, extra, self._kicks(), timing, self._output)

    @property
    def saturated(self) -> bool:
        """In the main step, the output rested on its extreme while the law asked for more."""
        replay = self._replay
        rows = slice(replay.trend.start, replay.trend.stop)
        resting = replay.limited[rows] & (np.diff(replay.logged, prepend=np.nan)[rows] == 0)
        # A rounded output rests at its peak too, but then so does the law.
        unmet = np.diff(self._extra, prepend=self._extra[0])[rows][resting].sum()
        return bool(abs(unmet) > 0.03 * np.ptp(self._output))

    @cached_property
    def _lateness(self) -> tuple[float, float]:
        """The part of a row by which the output is still logged after the measurement, and its error.

        It would otherwise shorten the dead time by as much.
        """
        replay = self._replay
        feedback, (setpoint, summed, _) = replay.feedback, replay.setpoint
        columns = [np.gradient(feedback), feedback, setpoint, summed, np.ones(len(feedback)).cumsum()]
        jumping = uniform_filter1d(np.abs(np.gradient(setpoint)), 5) > 0.01
        *given, wanted = replay.moves([*columns, self._gap], replay.limited | jumping)
        inverse = np.linalg.pinv(np.transpose(given), rcond=1e-9)
        left = wanted - inverse @ wanted @ given
        variance = 2 * replay.width * inverse[0] ** 2 @ np.maximum(left**2, np.mean(left**2)) + 1e-12
        usual = np.hypot(_USUAL_LATENESS, self.alignment.output_doubt)
        share = usual**2 / (usual**2 + variance)
        lateness = np.clip(share * inverse[0] @ wanted, -3 * usual, 3 * usual)
        return float(lateness), float(np.sqrt(share * variance))

    @cached_property
    def _extra(self) -> Floats:
        """What the output did beyond the law, as when it saturated."""
        replay, trend, controller = self._replay, self._replay.trend, self._replay.controller
        slopes = np.gradient(replay.asked)
        # A jump's lateness counts in its kick.
        for row in trend.jumps:
            slopes[row - 1 : row + 1] = 0, np.diff(replay.asked, append=replay.asked[-1])[row]
        gap = self._gap + self._lateness[0] * slopes
        if (guessed := trend.guessed & ~replay.limited).any():
            # There the gap holds the guess's errors times the gains. The fitted law does not.
            gaps = np.array([self._fitted_gap, gap])
            gap = np.cumsum(np.where(guessed, *np.diff(gaps, prepend=gaps[:, :1])))
        kept = trend.seen | trend.gappy
        if replay.scans > 1 and controller.td and controller.derivative_on_error:
            # A row catches the derivative's kick at one instant, which says nothing of its area.
            moving = np.abs(np.gradient(trend.setpoint)) >= 0.1
            tail = np.ones(1 + round(3 * replay.filter_time / trend.interval))
            kept[1:-1] &= ((np.convolve(moving, tail)[: len(kept)] == 0) | (replay.limited & ~moving))[1:-1]
        gap, rows = gap[kept], np.flatnonzero(kept).astype(np.float64)
        extra = np.interp(np.arange(len(trend)), rows, smooth(rows, gap, 1e-4 * float(np.ptp(replay.asked))))
        # The first row's error is taken as a step, whose kick can have been no larger than the output's range.
        kick, span = controller.kc * (trend.setpoint[0] - trend.measurement[0]), np.ptp(self._output)
        return np.asarray(extra - extra[0] + np.clip(kick, -span, span) - kick)

    def _kicks(self) -> list[Kick]:
        """In the first row after a jump, the integral term tells how long ago it came."""
        replay, trend, controller = self._replay, self._replay.trend, self._replay.controller
        kp, ki, _ = parallel_gains(controller, controller.setpoint_weight, controller.derivative_on_error)
        noise = noise_level(np.arange(len(trend), dtype=np.float64), self._gap)
        timing, late = _timing(trend, controller, self.alignment.setpoint_doubt), self._lateness[0]
        drowned, found = bool(controller.td and controller.derivative_on_error), []
        for row in trend.jumps:
            size = trend.setpoint[row] - trend.setpoint[row - 1]
            error = np.hypot(2 * noise / abs(size), _KICK_ERROR * (kp + ki * trend.interval)) / ki
            blind = drowned or replay.limited[row - 1 : row + 1].any()
            share = 0.0 if blind else timing**2 / (timing**2 + error**2)
            shown = (self._gap[row] - self._gap[row - 1]) / size / ki
            early = np.clip(share * shown, -2 * timing, 2 * timing) + late * trend.interval
            found.append(Kick(row, float(early), float(timing * np.sqrt(1 - share))))
        return found

    @property
    def _fitted_gap(self) -> Floats:
        """The fitted law less the stated one, as far as the log is sure that they differ."""
        controller, law = self._replay.controller, self.law
        forward = parallel_gains(controller, controller.setpoint_weight, controller.derivative_on_error)
        stated = np.append(parallel_gains(controller, 1, True), forward[[0, 2]]) * controller.scale
        sureness = 1 - 9 / max(np.max(((law.values - stated) / (law.errors + 1e-300)) ** 2), 9)
        return np.asarray(
            sureness * (law.values - stated) @ np.array(self._replay.columns) / controller.scale
        )

    @cached_property
    def _gap(self) -> Floats:
        return self._output - self._replay.asked

    @property
    def _output(self) -> Floats:
        """In the law's units and direction."""
        return self._replay.logged * self.law.direction / self._replay.controller.scale

    @property
    def _replay(self) -> Replay:
        return self.alignment.replay


def _timing(trend: Trend, controller: Controller, skew: float) -> float:
    """Unless the log has every scan, a step fell at an unknown moment between two rows. This is its deviation."""
    between = abs(trend.interval - controller.structure.sample_time) / np.sqrt(12)
    return float(np.hypot(between, max(skew, trend.rows_lost_at_step / 2) * trend.interval))
