"""The history: what happened to a session, in order. Events are appended and never rewritten.

These models are also the stored and exported format, so a field may be added but never changed.
"""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter

from app.safety import gate
from app.safety.space import Space
from app.tuning.definition import Budget, ConstraintSpec, NamedPoint, ParameterSpec, Values
from app.tuning.documents import Count, Name, Note
from app.tuning.kinds.registry import KindRecord

_Span = Annotated[float, Field(ge=1e-12, le=1e12)]
Coordinates = dict[str, int | float]
ReportStatus = Literal["ok", "failed", "tripped"]
ActivePhase = Literal["seeding", "expansion", "maximization"]
Phase = Literal[ActivePhase, "done", "suspended"]
Ending = Literal["converged", "budget_spent", "no_margin"]
Reason = Literal[
    Ending,
    "limit_violated",
    "assumptions_contradicted",
    "tripped",
    "paused",
    "repeated_failures",
    "delta_proposed",
    "strategy_failed",
]


def _absent(value: object) -> bool:
    return value is None


def _empty(value: object) -> bool:
    return not value


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Witness(Record):
    trial: int
    point: Coordinates
    value: float

    @classmethod
    def of(cls, witness: gate.Witness, space: Space) -> "Witness":
        return cls(trial=witness.trial, point=space.named(witness.point), value=witness.value)


class Bound(Record):
    """No reading at the point can be worse than `bound`, as `witness` shows. One of min and max is given."""

    metric: str
    min: float | None = Field(default=None, exclude_if=_absent)
    max: float | None = Field(default=None, exclude_if=_absent)
    bound: float | None
    witness: Witness | None

    @classmethod
    def of(cls, bound: gate.Bound, space: Space) -> "Bound":
        return cls(
            metric=bound.limit.constraint.metric,
            bound=bound.value,
            witness=Witness.of(bound.witness, space) if bound.witness else None,
            **{bound.limit.side: bound.limit.threshold},
        )


class Certificate(Record):
    kind: Literal["declared", "minorant"]
    bounds: list[Bound]

    @classmethod
    def of(cls, certificate: gate.Certificate, space: Space) -> "Certificate":
        return cls(kind=certificate.kind, bounds=[Bound.of(bound, space) for bound in certificate.bounds])


class Disagreement(Record):
    """Two readings that differ by more than L and δ allow."""

    metric: str
    readings: list[Witness]
    allowed: float = Field(description="The most that these two could differ.")
    least_L: float | dict[str, float] | None = Field(description="Fits every reading, with δ kept.")
    suggested_L: float | dict[str, float] | None = Field(
        default=None, description="An L with room to spare: the least that fits is usually still too small."
    )
    least_delta: float = Field(description="Fits every reading, with L kept.")


class DeltaProposal(Record):
    metric: str
    delta: float
    confidence: float
    readings: int
    spread: float


class FittedPlant(Record):
    """numerator(p)/denominator(p)·exp(−delay·unit·s), with p = unit·(1 − exp(−s·interval))/interval.

    It is the plant as the controller sees it. It guides the search, and certifies nothing.
    """

    numerator: list[float] = Field(min_length=1, max_length=10, description="By rising power.")
    denominator: list[float] = Field(min_length=1, max_length=10, description="By rising power.")
    delay: float
    unit: _Span = Field(description="In seconds.")
    interval: _Span = Field(description="In seconds. Where it is a tiny share of `unit`, p is unit·s.")
    duration: _Span = Field(description="Seconds after a step over which trials are compared.")
    doubt: list[tuple[_Span, Annotated[float, Field(ge=0)]]] = Field(
        default=[],
        max_length=100,
        exclude_if=_empty,
        description="By rate in rad/s: how far the true response may lie from this one, as a share of its size.",
    )
    noise: float = Field(
        default=0, ge=0, exclude_if=_empty, description="The sensor's, as a standard deviation."
    )
    noise_interval: float = Field(
        default=0, ge=0, exclude_if=_empty, description="Seconds between its samples."
    )


class StepTest(Record):
    """A step test as its log shows it."""

    step: float = Field(gt=0)
    hold: float = Field(description="In seconds.")
    noise: float = Field(description="All that the fit leaves of the measurement, as a standard deviation.")
    reach: float | None = Field(description="How far the output moved, if it met a limit.")
    scale: float = Field(description="The controller's, as the session stated it.")
    setpoint_weight: float
    derivative_on: Literal["measurement", "error"]
    pooled: list[str] = Field(
        description="The earlier logs that the margin also rests on, by sha256 and window."
    )
    contradicts: list[str] = Field(description="The same, of earlier logs that show another plant.")
    doubtful: bool = Field(
        default=False,
        exclude_if=_empty,
        description="It was disturbed, coarse or cut short, so by itself it may mistake the plant.",
    )
    suspect: bool = Field(
        default=False,
        exclude_if=_empty,
        description="It shows another plant than the earlier logs, unless the test was faulty.",
    )


class LogInfo(Record):
    sha256: str = Field(pattern="^[0-9a-f]{64}$")
    size: int
    options: dict[str, str | int | float | bool] = Field(
        default={}, description="How it was asked to be read."
    )
    notes: list[str] = Field(default=[], description="What the reader chose.")
    plant: FittedPlant | None = Field(
        default=None, exclude_if=_absent, description="In a `pid` session: what the margin was read from."
    )
    test: StepTest | None = Field(default=None, exclude_if=_absent)
    remedies: list[dict[str, Any]] = Field(
        default=[], exclude_if=_empty, description="Changes that would make the session fit the log better."
    )
    evidence: str | None = Field(
        default=None, exclude_if=_absent, description="What the log says of the plant, packed for later fits."
    )


class SuggestedTest(Record):
    step: float | None = Field(description="The size of the setpoint step. Null until a log shows the scale.")
    hold: float = Field(gt=0, description="How long to hold it, in seconds.")


class Stamped(Record):
    at: Name | None = Field(default=None, description="When, in ISO 8601.")
    by: Name | None = Field(default=None, description="The name of the token that did it, or `local`.")


class Proposed(Stamped):
    kind: Literal["proposed"] = "proposed"
    trial: Count
    phase: ActivePhase
    point: Coordinates
    certificate: Certificate
    test: SuggestedTest | None = Field(default=None, exclude_if=_absent)

    @classmethod
    def of(
        cls,
        trial: int,
        phase: ActivePhase,
        certificate: gate.Certificate,
        space: Space,
        test: SuggestedTest | None = None,
    ) -> "Proposed":
        """A trial is built from the gate's certificate, which carries its point."""
        point = space.named(certificate.point)
        return cls(
            trial=trial, phase=phase, point=point, certificate=Certificate.of(certificate, space), test=test
        )


class Origin(Record):
    """Where a warm start took a report from."""

    trial: Count = Field(description="In the old session.")
    disproving: bool = Field(
        default=False, exclude_if=_empty, description="It helped to disprove an L or a δ."
    )
    physical: NamedPoint | None = Field(
        default=None, exclude_if=_absent, description="Its settings, if they are no point of this session."
    )


class Observed(Stamped):
    kind: Literal["observed"] = "observed"
    trial: Count
    status: ReportStatus = "ok"
    source: Literal["proposed", "unrequested", "earlier"]
    point: NamedPoint | None
    values: Values = {}
    vouched: bool = Field(description="The point was declared or certified when it was measured.")
    note: Note | None = None
    key: Name | None = Field(default=None, description="The report's Idempotency-Key.")
    log: LogInfo | None = None
    evidence_only: bool = Field(
        default=False,
        exclude_if=_empty,
        description="It is no reading, and certifies nothing. Its values still count against limits, L and δ.",
    )
    flaw: Note | None = Field(
        default=None, exclude_if=_absent, description="Why it could not be taken as sent."
    )
    during: Count | None = Field(
        default=None,
        exclude_if=_absent,
        description="The trial that an unrequested report of harm was about.",
    )
    origin: Origin | None = Field(default=None, exclude_if=_absent)

    def says_the_same(self, other: "Observed") -> bool:
        return (self.status, self.point, self.values) == (other.status, other.point, other.values)


class Voided(Stamped):
    kind: Literal["voided"] = "voided"
    trial: Count
    note: Note | None = None


class Stopped(Stamped):
    kind: Literal["stopped"] = "stopped"
    reason: Reason
    message: str
    conflicts: list[Disagreement] = []
    proposed_delta: list[DeltaProposal] = []
    distrusted: list[Count] = Field(
        default=[], exclude_if=_empty, description="Trials whose readings the next resume voids."
    )

    @property
    def phase(self) -> Literal["done", "suspended"]:
        return "done" if self.reason in ("converged", "budget_spent", "no_margin") else "suspended"


REDEFINABLE = ("parameters", *KindRecord.model_fields)
"""The fields of a definition that a resume holds only if it changed them."""


class Resumed(Stamped, KindRecord):
    """Holds the values in force from here on, changed or not."""

    kind: Literal["resumed"] = "resumed"
    constraints: list[ConstraintSpec] = Field(min_length=1)
    safe_points: list[NamedPoint]
    max_trials: Budget | None
    parameters: list[ParameterSpec] | None = Field(
        default=None,
        min_length=1,
        exclude_if=_absent,
        description="Only if they changed, which they may before a reading.",
    )
    note: Note | None = None


Event = Annotated[Proposed | Observed | Voided | Stopped | Resumed, Field(discriminator="kind")]
EVENT: TypeAdapter[Event] = TypeAdapter(Event)
