"""The `pid` kind's answers to general code. Each job is done in a module beside this one."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from app.pid.gains import GainError
from app.safety.cost import Cost
from app.safety.limits import Limit
from app.safety.loop import SHIFTED_TD, LoopCost
from app.safety.space import Point, Space
from app.strategies.base import Strategy
from app.tuning.axes import Axes
from app.tuning.definition import ConstraintSpec, Definition
from app.tuning.errors import Invalid
from app.tuning.events import Bound, Certificate, Disagreement, LogInfo, Observed, SuggestedTest
from app.tuning.kinds.base import Carried, Kind, Named, PlantOutlook, Upload, Values
from app.tuning.kinds.general import General
from app.tuning.kinds.pid import amending, carry, planning, reading, showing, stops
from app.tuning.kinds.pid.axes import GainAxes
from app.tuning.kinds.pid.form import PidLoop
from app.tuning.kinds.pid.outlook import Outlook
from app.tuning.kinds.pid.step_advice import suggested_test
from app.tuning.kinds.pid.terms import MARGIN, MS
from app.tuning.kinds.registry import KindChanges
from app.tuning.problem import Problem
from app.tuning.session import Session
from app.tuning.shown import (
    Amendable,
    Detail,
    MetricTerm,
    Shown,
    ShownBound,
    ShownCertificate,
    Terms,
    TimeTerm,
)
from app.tuning.wording import figure, rounded_up

_TRADED = ("load_iae", "output_noise")
_PURPOSES = {
    "iae": "Follow the setpoint: the least IAE after a setpoint step.",
    "ise": "Follow the setpoint: the least ISE after a setpoint step.",
    "itae": "Follow the setpoint: the least ITAE after a setpoint step.",
    "load_iae": "Reject upsets: the least IAE after a load step.",
}


class Pid(General):
    """A loop in the full form may have limits of the general kind beside its own."""

    def __init__(self, definition: Definition, space: Space, loop: PidLoop) -> None:
        super().__init__(definition, space)
        self.loop, self.loop_terms = loop, loop.terms

    @cached_property
    def max_sensitivity(self) -> float | None:
        """The limit in force, which a resume may have changed."""
        least = next((spec.min for spec in self.definition.constraints if spec.metric == MARGIN), None)
        return float(f"{1 / least:.12g}") if least and least > 0 else None

    @cached_property
    def _metrics(self) -> dict[str, MetricTerm]:
        objective, constraints = self.definition.objective, self.definition.constraints
        needed = (*([objective.metric] if objective else []), *(spec.metric for spec in constraints))
        metrics = showing.metrics(self.loop_terms, needed)
        metrics[MS].max = self.max_sensitivity
        for spec in constraints:
            if term := metrics.get(spec.metric):
                term.min, term.max = (end and end * term.factor for end in (spec.min, spec.max))
        return metrics

    def terms(self, problem: Problem) -> Terms:
        general, terms, loop = super().terms(problem), self.loop_terms, self.loop
        limits = [f"Ms stays at most {figure(self.max_sensitivity)}."] if self.max_sensitivity else []
        limits += general.limits
        wishes = (("overshoot", loop.max_overshoot, "%"), ("output noise", loop.max_output_noise, ""))
        limits += [
            f"The result's {what} is at most {figure(most, unit=unit)}. This is not certified for the trials."
            for what, most, unit in wishes
            if most is not None
        ]
        starts = [each.values for each in general.safe_points]
        amendable = [
            Amendable(
                field="max_sensitivity", label="Largest Ms", takes="number", value=self.max_sensitivity
            ),
            Amendable(field="safe_gains", label="Gains known to be safe", takes="points", value=starts),
            *(each for each in general.amendable if each.field == "max_trials"),
        ]
        return general.model_copy(
            update={
                "kind": "pid",
                "title": f"{'PID' if terms.derivative else 'PI'} loop, {terms.form.structure} form",
                "noun": "gains",
                "point_field": "gains",
                "settings": showing.settings(terms),
                "metrics": list(self._metrics.values()),
                "compared": [name for name, each in self._metrics.items() if each.main or name in _TRADED],
                "reported_by": "log",
                "objective": _PURPOSES.get(general.objective_metric or "", general.objective),
                "limits": limits,
                "details": [Detail(label=label, text=text) for label, text in showing.details(terms)],
                "proviso": "Certificates hold for a loop that is linear, does not change, and is as its logs show it.",
                "time": TimeTerm(unit=showing.time_unit(terms), seconds=terms.unit),
                "amendable": amendable,
            }
        )

    def gains(self, point: Named) -> dict[str, Any] | None:
        return self.loop_terms.gains(point)

    def point_of(self, gains: Mapping[str, Any], field: str) -> dict[str, float]:
        try:
            return self.loop_terms.point(gains)
        except GainError as error:
            raise Invalid(field, str(error)) from None

    def axes(self) -> Axes:
        return GainAxes.of(self.loop_terms) if self.space.logarithmic.all() else super().axes()

    def show_point(self, point: Named) -> Shown:
        return showing.gains(self.loop_terms, point)

    def show_values(self, values: Values) -> Shown:
        return showing.reading(self._metrics, values)

    def show_bound(self, session: Session, bound: Bound) -> ShownBound:
        if bound.metric != MARGIN or not bound.min:
            return super().show_bound(session, bound)
        limit = figure(1 / bound.min)
        if bound.witness is None or bound.bound is None or bound.bound <= 0:
            text = f"No test so far shows that these gains keep Ms at most {limit}."
            return ShownBound(text=text, trial=None, point=None, values=None)
        witness, report = bound.witness, session.trial(bound.witness.trial).observed
        point = self.show_point(witness.point)
        read = report.values if report else {MARGIN: witness.value}
        values = self.show_values(showing.robustness(read))
        most = figure(rounded_up(1 / bound.bound, 3))
        text = (
            f"Ms is at most {most} with these gains, and the limit is "
            f"{limit}. That follows from trial {witness.trial}, which found {values.text} at {point.text}."
        )
        return ShownBound(text=text, trial=witness.trial, point=point, values=values)

    def show_certificate(self, session: Session, certificate: Certificate) -> ShownCertificate:
        if certificate.kind == "declared":
            return ShownCertificate(label="Declared safe", text="You declared these gains safe.", bounds=[])
        return super().show_certificate(session, certificate)

    def show_test(self, test: SuggestedTest) -> str:
        hold = showing.duration(self.loop_terms, test.hold)
        if test.step is None:
            return (
                "Step the setpoint by an amount that stands well clear of the noise, and hold it until the "
                f"measurement has settled, which may take about {hold}."
            )
        return f"Step the setpoint by {figure(test.step, 3)}, and hold it for {hold}."

    def amended(self, session: Session, request: KindChanges, changes: dict[str, Any]) -> dict[str, Any]:
        return amending.amended(self.loop, session, request, changes)

    @property
    def basis(self) -> object:
        return self.space, self.loop.form, self.loop_terms.structure, self.loop_terms.sign

    def outlook(self, session: Session) -> PlantOutlook | None:
        return Outlook.of(self.loop_terms, session)

    def calm_to_fast(self, session: Session) -> list[Point]:
        planner = self.strategy(session)
        if not isinstance(planner, planning.Planner):
            return []
        return planner.calm_to_fast(session.history)

    def proved_cost(self, spec: ConstraintSpec, field: str) -> Cost:
        terms, last = self.loop_terms, self.space.parameters[-1]
        # The proof is about one controller's gains, so it must not be lent to other parameters.
        if self.space.names != terms.parameters or not self.space.logarithmic.all():
            return super().proved_cost(spec, field)
        if spec.metric != MARGIN or spec.min is None or spec.min <= 0:
            raise Invalid(
                field, f"linear_loop is proved only for a min above 0 on {MARGIN}; set that, or give L."
            )
        if last.name == SHIFTED_TD and last.low != terms.shift:
            raise Invalid(
                "parameters", f"{SHIFTED_TD} must start at {terms.shift!r}, which stands for td = 0."
            )
        return LoopCost(self.space, terms.structure)

    def intervals(self, values: Values) -> dict[str, tuple[float, float]]:
        return reading.intervals(values)

    def objection(self, session: Session) -> str | None:
        return reading.objection(self.loop_terms, session)

    def strategy(self, session: Session) -> Strategy:
        return planning.strategy(self.loop_terms, session, super().strategy(session))

    def test(self, session: Session, point: Point) -> SuggestedTest | None:
        return suggested_test(self.loop_terms, session, point)

    def measure(self, session: Session, upload: Upload) -> tuple[dict[str, float | None], LogInfo]:
        return reading.measure(self.loop_terms, session, upload)

    def physical(self, point: Named) -> dict[str, float]:
        return carry.physical(self.loop_terms, point)

    @property
    def portable(self) -> bool:
        return not self.loop_terms.derivative

    def carried(self, old: Kind, report: Observed, physical: Named | None) -> Carried:
        if isinstance(old, Pid):
            return carry.carried(self, old, report, physical)
        if not self.portable:
            raise Invalid(
                "definition.pid", "the old session does not say what its controller was; leave it out."
            )
        return super().carried(old, report, physical)

    def converged(self, session: Session) -> str:
        return "More step tests are unlikely to improve the tuning."

    def no_margin(self, session: Session) -> str:
        if self.max_sensitivity and len(self.definition.constraints) == 1:
            return stops.no_margin(self.loop_terms, session, self.max_sensitivity)
        return super().no_margin(session)

    def violated(self, report: Observed, limit: Limit, conflicts: Sequence[Disagreement]) -> str:
        if self.max_sensitivity and limit.constraint.metric == MARGIN and _of_loop(conflicts):
            return stops.violated(self.loop_terms, report, self.max_sensitivity, conflicts)
        return super().violated(report, limit, conflicts)

    def disagreement(self, conflicts: Sequence[Disagreement]) -> str:
        if _of_loop(conflicts):
            return stops.disagreement(self.loop_terms, conflicts)
        return super().disagreement(conflicts)

    def contradicted(self, conflicts: Sequence[Disagreement]) -> str:
        if _of_loop(conflicts):
            return stops.contradicted(self.loop_terms, conflicts)
        return super().contradicted(conflicts)

    def still_contradicted(self, conflicts: Sequence[Disagreement]) -> str:
        return self.contradicted(conflicts) if _of_loop(conflicts) else super().still_contradicted(conflicts)

    def unproved(self, limits: Sequence[Limit]) -> str:
        if self.max_sensitivity and all(each.constraint.metric == MARGIN for each in limits):
            return (
                f"No step test so far proves that these gains keep Ms at most {figure(self.max_sensitivity)}."
            )
        return super().unproved(limits)

    def out_of_range(self, point: Named) -> str:
        return stops.out_of_range(self.loop_terms, point)

    def too_late_to_redefine(self, trial: int) -> str:
        return (
            f"pid: trial {trial} was judged under the session's present form, derivative filter and sample time, "
            "so these can no longer change. Start a new session with the right ones."
        )


def _of_loop(conflicts: Sequence[Disagreement]) -> bool:
    return all(each.metric == MARGIN for each in conflicts)
