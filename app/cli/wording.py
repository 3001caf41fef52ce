"""Sessions, trials and certificates, in lines for people."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from surefoot import Best, Receipt, Status, Suspended, Trial

Json = Mapping[str, Any]


def exact(value: float) -> str:
    """Every digit: a point that is rounded is another point."""
    return repr(value).removesuffix(".0")


def gain_values(gains: Json) -> dict[str, float]:
    return {name: value for name, value in gains.items() if name not in ("form", "units")}


def setting(point: Json | None, gains: Json | None = None) -> str:
    """What to put on the panel: the controller's own gains where there are any."""
    if gains:
        named = gain_values(gains).items()
        return ", ".join(f"{name} = {exact(value)} {gains['units'][name]}".rstrip() for name, value in named)
    return ", ".join(f"{name} = {exact(value)}" for name, value in (point or {}).items())


def readings(values: Json, only: list[str] | None = None) -> str:
    shown = {name: value for name, value in values.items() if value is not None and name in (only or values)}
    return ", ".join(f"{name} = {value:.10g}" for name, value in shown.items())


def metrics_of(definition: Json) -> list[str]:
    objective = [definition["objective"]] if definition["objective"] else []
    return list(dict.fromkeys(each["metric"] for each in objective + definition["constraints"]))


def parameters_of(definition: Json) -> list[str]:
    return [each["name"] for each in definition["parameters"]]


def why_safe(certificate: Json) -> Iterator[str]:
    if certificate["kind"] == "declared":
        yield "You declared this point safe."
    for bound in certificate["bounds"]:
        side, beyond = ("min", "below") if "min" in bound else ("max", "above")
        witness = bound["witness"]
        yield (
            f"If the assumptions hold, {bound['metric']} cannot read {beyond} {bound['bound']:.6g} "
            f"({side} {bound[side]:.6g}), because trial {witness['trial']} read {witness['value']:.6g}."
        )


def proposal(trial: "Trial", point: Json, gains: Json | None, certificate: Json) -> Iterator[str]:
    if trial.message:
        yield trial.message
    yield f"Trial {trial.number} ({trial.phase}): set {setting(point, gains)}"
    yield from (f"  {line}" for line in why_safe(certificate))


def stored(receipt: "Receipt", metrics: list[str], status: str = "ok", at: str = "") -> Iterator[str]:
    what = readings(receipt.values, metrics) if status == "ok" else status
    yield f"Stored trial {receipt.trial}{f' ({at})' if at else ''}: {what}."
    yield from (f"  {note}" for note in receipt.notes)


def best_line(best: "Best", objective: str | None) -> str:
    spread = f" ± {best.uncertainty:.2g}" if best.uncertainty else ""
    return f"{setting(best.point, best.gains)}, with {objective} about {best.estimate:.6g}{spread} (trial {best.trial})"


def ending(status: "Status") -> Iterator[str]:
    yield f"The session is done ({status.reason}) after {status.trial_count} readings. {status.message}"
    if status.best:
        yield f"Best: {best_line(status.best, status.objective)}"


def suspension(stop: "Suspended", session_id: str) -> str:
    fallback = f" The measured point with the widest margin is {setting(stop.fallback, stop.fallback_gains)}."
    flag = " --accept-delta" if stop.reason == "delta_proposed" else ""
    return f"{stop}{fallback if stop.fallback else ''} To go on: surefoot resume {session_id}{flag}"


def overview(status: "Status") -> Iterator[tuple[str, str]]:
    definition = status.definition
    yield "Session", f"{status.id}  {status.name or ''}{'  (archived)' if status.archived else ''}"
    yield "Phase", f"{status.phase} ({status.reason})" if status.reason else status.phase
    if status.message:
        yield "", status.message
    left = "" if status.trials_left is None else f", {status.trials_left} left in the budget"
    yield "Readings", f"{status.trial_count}{left}"
    if objective := definition["objective"]:
        yield "Objective", f"{objective['goal']} {objective['metric']}"
    for each in definition["parameters"]:
        step = f", in steps of {exact(each['resolution'])}" if each["resolution"] else ""
        scale = ", log scale" if each["scale"] == "log" else ""
        yield "Parameter", f"{each['name']} from {each['low']:.10g} to {each['high']:.10g}{step}{scale}"
    for each in definition["constraints"]:
        yield "Limit", _limit(each)
    if status.best:
        yield "Best", best_line(status.best, status.objective)
    if status.pending:
        yield "Pending", f"trial {status.pending['trial']}"
    if status.fallback:
        yield "Fallback", setting(status.fallback, status.fallback_gains)


def _limit(constraint: Json) -> str:
    sides = (("≥", constraint["min"]), ("≤", constraint["max"]))
    limits = " and ".join(f"{sign} {limit:.10g}" for sign, limit in sides if limit is not None)
    slope, delta = constraint["L"], constraint["delta"]
    if isinstance(slope, dict):
        cost = "L = " + ", ".join(f"{exact(each)} per {name}" for name, each in slope.items())
    else:
        cost = "proved for every linear plant" if slope is None else f"L = {exact(slope)}"
    noise = "δ to be measured" if delta == "measure" else f"δ = {exact(delta)}"
    return f"{constraint['metric']} {limits}; {cost}; {noise}"
