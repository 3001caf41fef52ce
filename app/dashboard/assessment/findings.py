"""A diagnosis in sentences: what was seen, and what to do about it."""

import math
from collections.abc import Iterator

from app.dashboard.assessment.reply import Finding
from app.pid.assess import Diagnosis, Model
from app.pid.assess.cycles import Cycle
from app.pid.assess.diagnosis import GOOD_STEP
from app.tuning.shown import TimeTerm
from app.tuning.wording import figure

UNSTABLE = Finding(
    kind="unstable",
    message="The loop is unstable: after the step it swings on or runs away. Lower the gain until it settles, "
    "and log another step.",
)


def of_diagnosis(diagnosis: Diagnosis, model: Model | None, time: TimeTerm) -> Iterator[Finding]:
    def period(seconds: float) -> str:
        return figure(seconds / time.seconds, 2, time.unit)

    if friction := diagnosis.friction:
        hidden = " That hides the plant, so no margin is given." if diagnosis.valve_rules else ""
        yield Finding(
            kind="sticking_valve",
            message=f"The valve sticks or has slack: the output moves by about {figure(friction.band, 2)} before "
            f"the measurement answers.{hidden} No tuning cures it. To confirm it, make small steps up and down "
            "in manual; then have the valve and its positioner checked.",
        )
    if cycle := diagnosis.cycle:
        yield Finding(
            kind="oscillation",
            message=f"The measurement oscillates by ±{figure(cycle.amplitude, 2)} with a period of "
            f"{period(cycle.period)}. {_cause(cycle, diagnosis, model)}",
        )
    elif rings := diagnosis.ringing:
        yield Finding(
            kind="oscillation",
            message=f"The loop rings after a step, with a period of {period(rings.period)}. The second overshoot "
            f"is {100 * rings.decay:.0f} % of the first. Less gain or less integral action would calm it.",
        )
    good = f"a step of {figure(GOOD_STEP * diagnosis.wander, 2)} or more" if diagnosis.wander else "a step"
    if diagnosis.step is None:
        yield Finding(
            kind="no_step",
            message="The log has no setpoint step, so it does not show the plant or the margins. For those, make "
            f"{good} in automatic, and log until the measurement has settled.",
        )
    elif diagnosis.step_is_small:
        yield Finding(
            kind="small_step",
            message=f"The step of {figure(abs(diagnosis.step.size), 2)} is too small for a measurement that wanders "
            f"by ±{figure(2 * diagnosis.wander, 2)} on its own. It says little of the plant: make {good}, or "
            "log several steps up and down.",
        )
    if diagnosis.saturated:
        yield Finding(
            kind="saturation",
            message=f"The output rests on a limit for {figure(100 * diagnosis.saturated, 2, '%')} of the log. "
            "Tuning cannot speed up that part of the response.",
        )


def of_margin(model: Model, limit: float) -> Iterator[Finding]:
    _, estimate, high = model.margin
    # Half of the interval's width is about 1.6 standard deviations, which leaves one chance in twenty.
    if (estimate + high) / 2 * limit < 1:
        passing = "pass" if high * limit < 1 else "very likely pass"
        yield Finding(
            kind="over_limit",
            message=f"These gains {passing} the limit of Ms {limit:g}: Ms is {sensitivity(model)}. Calm the "
            "loop first, with less gain or less integral action, or accept a larger `max_sensitivity`.",
        )


def sensitivity(model: Model) -> str:
    low, estimate, high = model.margin
    if min(estimate, high) < 0.01:
        return "over 100"
    if low < 0.01:
        return f"about {1 / estimate:.2f}, and at least {1 / high:.2f}"
    return f"about {1 / estimate:.2f}, between {1 / high:.2f} and {1 / low:.2f}"


def _cause(cycle: Cycle, diagnosis: Diagnosis, model: Model | None) -> str:
    if diagnosis.friction:
        return "The valve is the likely cause."
    if cycle.amplitude < diagnosis.signals.resolution:
        return "That is within one step of the sensor or the log, between whose readings the loop may hunt."
    if model and math.tau / cycle.period > 2 * model.plant.half_turn:
        return (
            "That is too fast for this loop to cause, so it comes from outside, as from a pump or from PWM."
        )
    return (
        "To find the cause, put the loop in manual. If the swing goes on, it comes from outside; if it stops, "
        "the gains are too high or the valve sticks."
    )
