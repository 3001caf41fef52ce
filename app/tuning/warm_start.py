"""Start a new session from an old one's readings."""

from typing import Any

from pydantic import Field, StrictBool, field_validator

from app.tuning.definition import Definition, Measurement
from app.tuning.documents import Document, Name, echo, parse
from app.tuning.errors import Invalid
from app.tuning.forms import AnyForm
from app.tuning.problem import Problem
from app.tuning.session import Session


class WarmStart(Document):
    plant_unchanged: StrictBool = Field(
        description="Your word that the old readings still describe the plant."
    )
    name: Name | None = None
    definition: AnyForm | None = Field(default=None, description="The old session's, if left out.")

    @field_validator("plant_unchanged")
    @classmethod
    def _require_word(cls, value: Any) -> Any:
        if not value:
            raise ValueError("must be true: old readings certify nothing on a plant that has changed")
        return value


def warmed(old: Session, request: WarmStart) -> Definition:
    """The new definition, with the old readings that lie in its box as earlier measurements."""
    definition = request.definition.full() if request.definition else old.definition
    problem = Problem(definition)
    if set(problem.space.names) != set(old.problem.space.names):
        names = ", ".join(old.problem.space.names)
        raise Invalid("definition.parameters", f"must be those of the old session: {names}.")
    carried = []
    for report in (trial.counted for trial in old.trials):
        if not report or not report.point:
            continue
        if not all(each.low <= report.point[each.name] <= each.high for each in problem.space.parameters):
            continue
        for metric in problem.metrics:
            if report.values.get(metric) is None:
                fault = f"trial {report.trial} of the old session has no reading of {echo(metric)}"
                raise Invalid("definition", f"{fault}; use metrics that it measured.")
        carried.append(Measurement(point=report.point, values=report.values))
    changes = {"observations": [*carried, *definition.observations], "name": request.name or definition.name}
    return parse(Definition, {**dict(definition), **changes})
