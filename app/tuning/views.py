"""A session as its users see it."""

from typing import Any, Literal

from pydantic import BaseModel, Field

from app.safety import gate
from app.safety.space import Point
from app.tuning import results, stops
from app.tuning.events import (
    ActivePhase,
    Bound,
    Certificate,
    Coordinates,
    DeltaProposal,
    Disagreement,
    LogInfo,
    Phase,
    Reason,
    Voided,
)
from app.tuning.session import Session, Trial, TrialStatus

Gains = dict[str, Any]
_GAINS = "In a `pid` session: the point in the controller's own form."


class Standing(BaseModel):
    phase: Phase
    reason: Reason | None = Field(description="Why the session is done or suspended.")
    message: str | None = Field(description="What happened and what to do, in a sentence.")
    fallback: Coordinates | None = Field(
        description="When suspended: the measured point with the widest margin."
    )
    fallback_gains: Gains | None = Field(
        description="In a `pid` session: the fallback in the controller's form."
    )
    conflicts: list[Disagreement] = Field(description="The readings that contradict L or δ.")
    proposed_delta: list[DeltaProposal] = Field(description="The δ that repeats gave, to accept by resume.")


class NextTrial(Standing):
    trial: int | None = Field(description="Null when there is nothing to run.")
    point: Coordinates | None
    gains: Gains | None = Field(description=_GAINS)
    certificate: Certificate | None


class Best(BaseModel):
    trial: int = Field(description="The latest trial at this point.")
    point: Coordinates
    gains: Gains | None = Field(description=_GAINS)
    estimate: float = Field(description="The objective expected there.")
    uncertainty: float | None = Field(description="One standard deviation of the estimate.")


class TrialView(BaseModel):
    trial: int
    status: TrialStatus
    source: Literal["proposed", "unrequested", "earlier"]
    phase: ActivePhase | None
    point: Coordinates | None = Field(description="The point applied; until a report, the point proposed.")
    gains: Gains | None = Field(description=_GAINS)
    values: dict[str, float | None]
    proposed_point: Coordinates | None
    certificate: Certificate | None = Field(description="Of the proposed point.")
    vouched: bool | None = Field(
        description="Whether the point applied was declared or certified at the time. Null until a report."
    )
    proposed_at: str | None
    observed_at: str | None
    observed_by: str | None
    note: str | None
    log: LogInfo | None
    voided: Voided | None


class Verdict(BaseModel):
    certified: bool
    certificate: Certificate | None = None
    failed: list[Bound] = Field(
        default=[], description="The limits that no witness proves, with the best bound."
    )
    message: str


def gains_at(session: Session, point: Coordinates | None) -> Gains | None:
    loop = session.definition.pid
    return loop.gains(point) if loop and point else None


def standing(session: Session) -> Standing:
    stop = session.stop
    safest = results.fallback(session) if session.phase == "suspended" else None
    fallback = session.problem.space.named(safest) if safest else None
    return Standing(
        phase=session.phase,
        reason=stop.reason if stop else None,
        message=stop.message if stop else stops.failure_warning(session),
        fallback=fallback,
        fallback_gains=gains_at(session, fallback),
        conflicts=stop.conflicts if stop else [],
        proposed_delta=stop.proposed_delta if stop else [],
    )


def next_trial(session: Session) -> NextTrial | None:
    """What `next` answers, or None if a point has yet to be chosen."""
    pending = session.pending
    if not pending and not session.stop:
        return None
    return NextTrial(
        **dict(standing(session)),
        trial=pending.trial if pending else None,
        point=pending.point if pending else None,
        gains=gains_at(session, pending.point if pending else None),
        certificate=pending.certificate if pending else None,
    )


def best(session: Session) -> Best | None:
    found = results.best(session)
    if found is None:
        return None
    point = session.problem.space.named(found.point)
    return Best(
        trial=int(session.readings.trials[session.readings.at(found.point)][-1]),
        point=point,
        gains=gains_at(session, point),
        estimate=found.estimate,
        uncertainty=found.uncertainty,
    )


def trial_view(session: Session, trial: Trial) -> TrialView:
    proposed, observed, space = trial.proposed, trial.observed, session.problem.space
    applied = observed.point if observed else proposed.point if proposed else None
    point = space.named(space.ordered(applied)) if applied else None
    return TrialView(
        trial=trial.number,
        status=session.status(trial),
        source=observed.source if observed else "proposed",
        phase=proposed.phase if proposed else None,
        point=point,
        gains=gains_at(session, point),
        values=observed.values if observed else {},
        proposed_point=proposed.point if proposed else None,
        certificate=proposed.certificate if proposed else None,
        vouched=observed.vouched if observed else None,
        proposed_at=proposed.at if proposed else None,
        observed_at=observed.at if observed else None,
        observed_by=observed.by if observed else None,
        note=observed.note if observed else None,
        log=observed.log if observed else None,
        voided=trial.voided,
    )


def verdict(session: Session, point: Point) -> Verdict:
    if session.stop and session.stop.reason in stops.VOIDING:
        message = f"No certificate holds until the session is resumed. {session.stop.message}"
        return Verdict(certified=False, message=message)
    space, answer = session.problem.space, session.region.certify(point)
    if isinstance(answer, gate.Certificate):
        why = "You declared this point safe." if answer.kind == "declared" else "Every limit has a witness."
        return Verdict(certified=True, certificate=Certificate.of(answer, space), message=why)
    limits = (bound.limit for bound in answer.failed)
    names = " or ".join(
        f"the {each.side} of {each.threshold:g} on {each.constraint.metric}" for each in limits
    )
    failed = [Bound.of(bound, space) for bound in answer.failed]
    return Verdict(
        certified=False, failed=failed, message=f"No reading proves that this point keeps {names}."
    )
