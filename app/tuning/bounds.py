"""The certified region, sampled for drawing. Only the gate's word counts for a point that is to be run."""

import numpy as np
from pydantic import BaseModel, Field

from app.safety import envelope
from app.safety.region import Region
from app.safety.space import Floats, Mask, Point, Space
from app.tuning.documents import echo, suggestion
from app.tuning.errors import Invalid
from app.tuning.events import Coordinates
from app.tuning.session import Session

Intervals = list[list[float]]
Curve = list[float | None]
_PAIRS_AT_ONCE = 250_000


class Envelope(BaseModel):
    minorant: Curve = Field(description="Φ at each x: no reading there can be lower.")
    majorant: Curve = Field(description="Γ at each x: no reading there can be higher.")


class LineBounds(Envelope):
    """One parameter. The curves at the top level are the objective's if it is limited, else the first limit's."""

    parameter: str
    metric: str
    safe_intervals: Intervals
    x: list[float]
    metrics: dict[str, Envelope] = Field(description="The curves of each limited metric.")
    best_reading: float | None = Field(description="g*, where the objective is a limited metric.")
    N_g: Intervals = Field(description="Where no reading can beat g*.")
    N_f: Intervals = Field(description="Where the true optimum cannot be.")


class SliceBounds(BaseModel):
    """Two parameters of several. The tables have a row for each y and a column for each x."""

    parameters: list[str]
    at: Coordinates = Field(description="The point that the slice passes through.")
    x: list[float]
    y: list[float]
    certified: list[list[bool]]
    projection: list[list[bool]] = Field(description="Certified with the other parameters as in some trial.")


def line(session: Session, samples: int) -> LineBounds:
    region, space, goal = session.region, session.problem.space, session.problem.goal
    places = np.union1d(np.linspace(space.low[0], space.high[0], samples), region.coordinates[:, 0])
    curves = {
        each.metric: Envelope(
            minorant=_curve(envelope.minorant(region, each, places)),
            majorant=_curve(envelope.majorant(region, each, places)),
        )
        for each in region.constraints
    }
    pursued = next((each for each in region.constraints if goal and each.metric == goal.metric), None)
    best_reading, no_better, no_optimum = None, np.empty((0, 2)), np.empty((0, 2))
    if goal and pursued and np.isfinite(pursued.delta) and region.safe.any():
        top = float(session.history.scores[region.safe].max())
        best_reading = goal.sign * top
        no_better = envelope.excluded(region, pursued, top, goal.sign)
        no_optimum = envelope.excluded(region, pursued, top - pursued.delta, goal.sign)
    metric = (pursued or region.constraints[0]).metric
    return LineBounds(
        **dict(curves[metric]),
        parameter=space.names[0],
        metric=metric,
        safe_intervals=_values(space, 0, envelope.safe_intervals(region)).tolist(),
        x=_values(space, 0, places).tolist(),
        metrics=curves,
        best_reading=best_reading,
        N_g=_values(space, 0, no_better).tolist(),
        N_f=_values(space, 0, no_optimum).tolist(),
    )


def plane(session: Session, x: str | None, y: str | None, at: Point, samples: int) -> SliceBounds:
    region, space = session.region, session.problem.space
    across = _axis(space, "x", x or next(name for name in space.names if name != y))
    upward = _axis(space, "y", y or next(name for name in space.names if name != space.names[across]))
    if across == upward:
        raise Invalid("y", "is the same parameter as x; choose another.")
    axes = [across, upward]
    ticks = [np.linspace(space.low[axis], space.high[axis], samples) for axis in axes]
    cells = np.stack(np.meshgrid(*ticks), axis=-1).reshape(-1, 2)
    grid = np.tile(space.coordinates(at), (len(cells), 1))
    grid[:, axes] = cells
    certified = np.all([region.slack(limit, grid) >= 0 for limit in region.limits], axis=0)
    projection = certified | _shadow(region, axes, cells) if len(space.names) > 2 else certified
    return SliceBounds(
        parameters=[space.names[axis] for axis in axes],
        at=space.named(at),
        x=_values(space, across, ticks[0]).tolist(),
        y=_values(space, upward, ticks[1]).tolist(),
        certified=np.reshape(certified, (samples, samples)).tolist(),
        projection=np.reshape(projection, (samples, samples)).tolist(),
    )


def _shadow(region: Region, axes: list[int], cells: Floats) -> Mask:
    """The cells that one reading certifies for every limit, with the other parameters left as they were."""
    covered = np.zeros(len(cells), dtype=np.bool_)
    witnesses = np.flatnonzero(region.within)
    block = max(1, _PAIRS_AT_ONCE // len(cells))
    for start in range(0, len(witnesses), block):
        rows, open_cells = witnesses[start : start + block], np.flatnonzero(~covered)
        origins = region.coordinates[rows]
        targets = np.tile(origins, (len(open_cells), 1, 1))
        targets[..., axes] = cells[open_cells, None, :]
        slacks = [
            limit.slack(origins, region.readings.values[limit.constraint.metric][rows], targets)
            for limit in region.limits
        ]
        covered[open_cells] = (np.min(slacks, axis=0) >= 0).any(axis=1)
    return covered


def _axis(space: Space, field: str, name: str) -> int:
    if name not in space.names:
        raise Invalid(field, f"unknown parameter {echo(name)}. {suggestion(name, space.names)}.")
    return space.names.index(name)


def _values(space: Space, axis: int, places: Floats) -> Floats:
    parameter = space.parameters[axis]
    return np.clip(np.exp(places), parameter.low, parameter.high) if parameter.log else places


def _curve(values: Floats) -> Curve:
    return [value if np.isfinite(value) else None for value in values.tolist()]
