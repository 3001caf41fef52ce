"""The door: the short form and the PID form are translated to the full form here."""

from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, RootModel, Tag, model_validator

from app.tuning.definition import Definition, Delta, SafePoints, Settings
from app.tuning.documents import Number, Positive, branch, parse
from app.tuning.pid_form import PidLoop


class ShortForm(Settings):
    """One parameter `x` and one metric `y`, maximized and kept at or above `h`."""

    domain: list[Number] = Field(min_length=2, max_length=2, description="[low, high]")
    L: Positive = Field(description="The slope bound.")
    delta: Delta = Field(description='The noise bound, or "measure" to find it from repeats of the start.')
    h: Number = Field(description="No reading may be lower.")
    safe_points: SafePoints = Field(default=[], description="Values of x that you know to be safe.")

    @model_validator(mode="after")
    def _check_domain(self) -> Self:
        if self.domain[0] >= self.domain[1]:
            raise ValueError(f"domain must be [low, high] with low below high, not {self.domain}")
        return self

    def own_fields(self) -> dict[str, Any]:
        return {
            "parameters": [{"name": "x", "low": self.domain[0], "high": self.domain[1]}],
            "objective": {"metric": "y", "goal": "maximize"},
            "constraints": [{"metric": "y", "min": self.h, "L": self.L, "delta": self.delta}],
            "safe_points": self.safe_points,
        }


class PidForm(Settings):
    """A PI or PID loop under a limit on its sensitivity peak, which needs no L."""

    pid: PidLoop

    def own_fields(self) -> dict[str, Any]:
        return {**self.pid.full_form(), "pid": self.pid}


def _form_of(data: Any) -> str:
    fields = set(data if isinstance(data, dict) else getattr(data, "model_fields_set", ()))
    if "parameters" not in fields:
        if "pid" in fields:
            return branch("pid")
        if fields & {"domain", "L", "delta", "h"}:
            return branch("short")
    return branch("full")


class AnyForm(RootModel[Any]):
    """A session's definition, in any of its three forms."""

    root: Annotated[
        Annotated[ShortForm, Tag(branch("short"))]
        | Annotated[Definition, Tag(branch("full"))]
        | Annotated[PidForm, Tag(branch("pid"))],
        Discriminator(_form_of),
    ]

    def full(self) -> Definition:
        form = self.root
        if isinstance(form, Definition):
            return form
        given = {name: getattr(form, name) for name in form.model_fields_set & set(Settings.model_fields)}
        return parse(Definition, {**form.own_fields(), **given})


def read_definition(data: object) -> Definition:
    return parse(AnyForm, data).full()
