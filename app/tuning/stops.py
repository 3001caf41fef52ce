"""Each reason to stop, with a sentence that says what happened and what to do."""

import math
from collections.abc import Sequence

import numpy as np

from app.safety.assumptions import Contradiction, contradictions
from app.safety.limits import Limit
from app.tuning.definition import MAX_TRIALS
from app.tuning.documents import LARGEST
from app.tuning.events import DeltaProposal, Disagreement, Observed, Stopped, Witness
from app.tuning.session import Session
from app.tuning.wording import rounded_up, spelled

MAX_FAILURES = 5
# These void every certificate, so no milder reason replaces them.
VOIDING = ("limit_violated", "assumptions_contradicted")


def disagreements(session: Session, first_new: int = 0) -> list[Disagreement]:
    return [_disagreement(session, each) for each in contradictions(session.region, first_new)]


def describe(conflicts: Sequence[Disagreement]) -> str:
    sentences = []
    for conflict in conflicts:
        first, second = (f"{w.value:g} in trial {w.trial} ({spelled(w.point)})" for w in conflict.readings)
        larger_slope = f"L is at least {spelled(conflict.least_L)}, or " if conflict.least_L else ""
        sentences.append(
            f"{conflict.metric} read {first} and {second}, but L and δ allow a difference of only "
            f"{conflict.allowed:g}. The readings fit if {larger_slope}delta is at least {conflict.least_delta:g}."
        )
    return " ".join(sentences)


def contradicted(conflicts: list[Disagreement]) -> Stopped:
    advice = "No certificate holds now. Resume with larger values, or void a mistyped reading."
    return Stopped(
        reason="assumptions_contradicted", message=f"{describe(conflicts)} {advice}", conflicts=conflicts
    )


def violated(session: Session, report: Observed, conflicts: list[Disagreement]) -> Stopped | None:
    """Someone may report a setting that they know to be bad. A crossing in one of our trials is never that."""
    if not report.vouched and report.source != "proposed":
        return None
    if conflicts:
        advice = f"{describe(conflicts)} Resume with larger values, or void a mistyped reading."
    elif report.vouched:
        advice = "That point will not be proposed again. Resume with other safe_points, or void a mistyped reading."
    else:
        advice = "The rig applied a point that was not certified. Make it apply points as given, then resume."
    for limit in session.region.limits:
        value = report.values[limit.constraint.metric]
        if value is not None and limit.sign * value < limit.sign * limit.threshold:
            fact = (
                f"{limit.constraint.metric} read {value:g} in trial {report.trial} "
                f"({spelled(report.point or {})}), past its {limit.side} of {limit.threshold:g}."
            )
            return Stopped(reason="limit_violated", message=f"{fact} {advice}", conflicts=conflicts)
    return None


def tripped(report: Observed) -> Stopped:
    where = f" ({spelled(report.point)})" if report.point else ""
    message = f"The rig aborted trial {report.trial}{where} for safety. Find the cause, then resume."
    return Stopped(reason="tripped", message=message)


def paused(note: str | None) -> Stopped:
    why = f" ({note})" if note else ""
    return Stopped(reason="paused", message=f"The operator paused the session{why}. Resume to go on.")


def failing(session: Session) -> Stopped | None:
    if session.failures < MAX_FAILURES:
        return None
    message = f"{session.failures} trials in a row failed with no reading. Check the rig, then resume."
    return Stopped(reason="repeated_failures", message=message)


def failure_warning(session: Session) -> str | None:
    if not session.failures:
        return None
    last = "The last trial" if session.failures == 1 else f"The last {session.failures} trials"
    return f"{last} failed with no reading. After {MAX_FAILURES} in a row, the session suspends."


def strategy_failed(how: str) -> Stopped:
    message = f"The strategy {how}. This is a fault in Surefoot; please report it with an export."
    return Stopped(reason="strategy_failed", message=message)


def delta_proposed(proposals: list[DeltaProposal]) -> Stopped:
    findings = " ".join(
        f"{each.readings} readings of {each.metric} at the start spread over {each.spread:g}, which gives "
        f"δ = {each.delta:g} with {100 * each.confidence:g} % confidence if the noise is uniform."
        for each in proposals
    )
    for each in proposals:
        if not each.spread:
            findings += (
                f" Every reading of {each.metric} was the same, so that δ is only the sensor's step. If the "
                "metric rests at a floor here, as overshoot does at 0, its noise elsewhere may be larger."
            )
    advice = "Repeats cannot show bias or drift. Resume with accept_delta, or with a delta of your own."
    return Stopped(reason="delta_proposed", message=f"{findings} {advice}", proposed_delta=proposals)


def over_budget(session: Session) -> Stopped | None:
    if session.trials_left != 0:
        return None
    budget = session.definition.max_trials
    message = f"The budget of {budget} trials is spent. Resume with a larger max_trials to go on."
    return Stopped(reason="budget_spent", message=message)


def full() -> Stopped:
    message = f"A session holds at most {MAX_TRIALS} trials. Start a new one to go on."
    return Stopped(reason="budget_spent", message=message)


def converged(session: Session) -> Stopped:
    gain = "improve the result" if session.problem.goal else "enlarge the certified region"
    return Stopped(reason="converged", message=f"More trials are unlikely to {gain}.")


def no_margin(session: Session) -> Stopped:
    region = session.region
    if not region.within.any():
        message = (
            "No reading is within the limits. Resume with other safe_points, or void a mistyped reading."
        )
        return Stopped(reason="no_margin", message=message)

    def clearance(limit: Limit) -> float:
        values = region.readings.values[limit.constraint.metric][region.within]
        return abs(float(np.max(limit.sign * (values - limit.threshold))))

    def need(limit: Limit) -> float:
        return 2 * limit.constraint.delta + _least_step_cost(session, limit)

    limit = min(region.limits, key=lambda limit: clearance(limit) / (need(limit) or 1))
    stepped = _least_step_cost(session, limit) > 0
    message = (
        f"No new point can be certified. The best reading of {limit.constraint.metric} clears its "
        f"{limit.side} of {limit.threshold:g} by {clearance(limit):g}, and a step needs more than "
        f"{need(limit):g} (2δ{' and the cost of one step of the resolution' if stepped else ''}). "
        f"What would help: {'a finer resolution, ' if stepped else ''}a safe point with more margin, "
        "a looser limit, or a smaller delta from a quieter measurement."
    )
    return Stopped(reason="no_margin", message=message)


def _least_step_cost(session: Session, limit: Limit) -> float:
    """Of the cheapest move to a neighbour on the resolution; 0 if some parameter has none."""
    space = session.problem.space
    steps = [parameter.resolution for parameter in space.parameters]
    if not all(steps):
        return 0.0
    row = int(np.argmax(session.region.within))
    neighbours = space.coordinates(session.readings.points[row] + np.diag(np.array(steps, dtype=np.float64)))
    value = session.readings.values[limit.constraint.metric][row : row + 1]
    return float(limit.cost(session.region.coordinates[row], value, neighbours).min())


def _disagreement(session: Session, found: Contradiction) -> Disagreement:
    metric = found.constraint.metric
    slope = next(spec.L for spec in session.definition.constraints if spec.metric == metric)
    least: float | dict[str, float] | None = None
    if math.isfinite(found.cost_factor) and found.cost_factor < LARGEST:
        if isinstance(slope, dict):
            least = {name: rounded_up(each * found.cost_factor) for name, each in slope.items()}
        elif slope is not None:
            least = rounded_up(slope * found.cost_factor)
    return Disagreement(
        metric=metric,
        readings=[Witness.of(each, session.problem.space) for each in found.readings],
        allowed=found.allowed,
        least_L=least,
        least_delta=rounded_up(found.least_delta),
    )
