"""One closed-loop log, from its rows to its evidence."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from app.logs.log import Log, LogError
from app.pid.controller import Controller
from app.pid.estimate.alignment import Alignment, aligned
from app.pid.estimate.belief import Belief, Interval
from app.pid.estimate.distil import Distilled, distil
from app.pid.estimate.drive import Drive, without_output
from app.pid.estimate.evidence import Evidence
from app.pid.estimate.experiment import Experiment
from app.pid.estimate.law import fitted_law
from app.pid.estimate.mismatch import Comparison, OtherController
from app.pid.estimate.swings import is_unstable
from app.pid.estimate.trend import Trend
from app.pid.estimate.upsets import Upset
from app.pid.plant import Plant

UNSTABLE = Interval(0.0, 0.0, 0.0)
_LEAST_STRENGTH = 5.0
_PAST_RIPPLE = 4
_CROOKED = 0.03
_RINGING_DOUBT = 1.6


@dataclass(frozen=True, eq=False)
class Examined:
    trend: Trend
    controller: Controller
    """The stated one, with the setpoint path that the log shows."""
    evidence: Evidence | None
    """None if the loop was unstable."""
    comparison: Comparison | None = None
    setpoint_path: dict[str, Any] = field(default_factory=dict)
    """The fields in which `controller` differs from the stated one."""
    upsets: tuple[Upset, ...] = ()
    noise: float = 0.0
    """All that the fit leaves, as a standard deviation in the log's units."""
    saturated: bool = False
    """The output rested on a limit during the main step."""
    skew: int = 0
    """Rows by which the setpoint was logged early."""
    at_odds: bool = False
    """With most of the logs just before it."""
    excused: bool = False
    """The evidence allows for a load that only the earlier logs point to."""
    rival: Evidence | None = None
    """With one load more or less, where the log leaves that open. A bound must hold by this too."""

    @property
    def unlogged_time(self) -> float:
        """Seconds between two rows in which the controller scans unseen."""
        return max(self.trend.interval - self.controller.structure.sample_time, 0)

    @property
    def doubtful(self) -> bool:
        """By itself it may mistake the plant: more than the step moved it, it is crooked, or it ended early."""
        trend = self.trend
        loaded = any(each.kind == "load" and trend.in_response(each.place) for each in self.upsets)
        crooked = self.evidence is not None and self.evidence.crookedness > _CROOKED
        return loaded or crooked or trend.restless or trend.on_its_way

    def margin(self, belief: Belief) -> Interval:
        """It holds for the stated gains, and for those that the output shows."""
        rates = belief.rates
        feedback = self.controller.response(1j * rates)[1]
        low, estimate, high = stated = belief.margin(feedback)
        if self.comparison and ((in_force := self.comparison.feedback_in_force(rates)) != feedback).any():
            low, estimate, high = belief.margin(in_force)
        for ringing in (each for each in self.upsets if each.kind == "ringing"):
            # Its peak stands on the fitted sensitivity, at a phase that is not known.
            loop = belief.plant(feedback).response(rates) * feedback
            beneath = float(np.interp(ringing.place, rates, 1 / np.abs(1 + loop)))
            low = min(low, 1 / (beneath + _RINGING_DOUBT * ringing.size))
            estimate = min(estimate, 1 / (beneath + ringing.size / 2))
        if self.rival:
            low = min(low, Belief([self.rival], given_rates=rates).margin(feedback).low)
        # A slow start that a load hurries on would pass for a runaway.
        unseen = self.trend.on_its_way and len(belief.logs) == 1
        return Interval(min(stated.low, low), estimate, 1.0 if unseen else high)

    def plant(self, belief: Belief) -> Plant:
        plant, trend = belief.plant(self.controller.response(1j * belief.rates)[1]), self.trend
        return replace(plant, noise=trend.noise * abs(trend.size), noise_interval=trend.interval)


def examine(
    log: Log,
    controller: Controller,
    step: int | None = None,
    check_output: bool = True,
    earlier: Sequence[Evidence] = (),
    least_weight: float = 0.0,
    excusable: bool = True,
) -> Examined:
    """Raises LogError for a log that shows nothing, and OtherController for one of another controller.

    The `earlier` logs suggest what to try, and if the log is `excusable`, a load that would explain its odds with them.
    A setpoint weight under `least_weight` is put down to a limit of the output.
    """
    with np.errstate(all="ignore"):
        trend = Trend.of(log, step)
        if is_unstable(trend):
            return Examined(trend, controller, None)
        if check_output and trend.output is None:
            raise LogError(
                "The log has no controller output, which shows saturation and wrong gains: add it, or name its "
                "column with the option `output`. To vouch for both yourself, define the session with "
                "check_output set to false."
            )
        try:
            try:
                found, experiment = _lined_up(trend, controller, least_weight)
            except OtherController:
                if check_output:
                    raise
                found, experiment = _lined_up(replace(trend, output=None), controller, least_weight)
            return _with_evidence(found, distil(experiment, earlier[-3:], excusable))
        except np.linalg.LinAlgError:
            raise _shows_nothing() from None


def _lined_up(trend: Trend, controller: Controller, least_weight: float) -> tuple[Examined, Experiment]:
    if trend.output is None:
        return Examined(trend, controller, None), without_output(trend, controller)
    alignment, top = aligned(trend, controller), min(3 / trend.response_time, 0.7 / trend.interval)
    comparison = Comparison(fitted_law(alignment.replay), controller, top * np.geomspace(0.1, 1, 6))
    if not comparison.alike and alignment.replay.scans > 1:
        # A fast ripple shows as a slow one in slow rows, with the controller's gain at its true rate.
        comparison = replace(comparison, law=fitted_law(replace(alignment.replay, blur=_PAST_RIPPLE)))
    if not comparison.alike:
        if alignment.replay.limited[trend.start : trend.stop].all():
            raise LogError(
                "The controller's output was at its limit, or moved at its top speed, for the whole test, so the log "
                "shows nothing of the gains. If the loop was swinging, report the trial as tripped. Otherwise, let "
                "it settle and take a smaller step."
            )
        # Rows that were lined up by the wrong gains would hide which gains are right.
        alignment = Alignment(replace(alignment.replay, trend=trend))
        comparison = replace(comparison, law=fitted_law(alignment.replay))
        comparison.require_alike()
    path = comparison.setpoint_path()
    if path.get("setpoint_weight", 1) < min(least_weight, controller.setpoint_weight):
        del path["setpoint_weight"]
    replay = replace(alignment.replay, controller=replace(controller, **path))
    drive, moved = Drive(alignment._replace(replay=replay), comparison.law), replay.trend.start - trend.start
    found = Examined(
        replay.trend, replay.controller, None, comparison, path, saturated=drive.saturated, skew=moved
    )
    return found, drive.experiment()


def _with_evidence(found: Examined, distilled: Distilled) -> Examined:
    if not distilled.strength > _LEAST_STRENGTH:
        raise _shows_nothing()
    noise = distilled.noise * abs(found.trend.size)
    return replace(
        found,
        evidence=distilled.evidence,
        upsets=distilled.upsets,
        noise=noise,
        at_odds=distilled.at_odds,
        excused=distilled.excused,
        rival=distilled.rival,
    )


def _shows_nothing() -> LogError:
    return LogError(
        "The log shows no response to the setpoint step that stands out from the noise. Check that the "
        "controller is in automatic, take a step at least five times as large as the measurement's usual "
        "wander, and hold it until the measurement has arrived."
    )
