"""Regions of one metric, `g`, from a few readings."""

from app.safety import gate
from app.safety.cost import Lipschitz
from app.safety.limits import Constraint
from app.safety.readings import Reading, Readings
from app.safety.region import Region
from app.safety.space import Parameter, Space

LINE = Space((Parameter("x", -10, 10),))
PLANE = Space((Parameter("x", -10, 10), Parameter("y", -10, 10)))


def region(space, readings, slope, delta, declared=(), **limits):
    rows = [Reading(number, point, {"g": value}) for number, (point, value) in enumerate(readings, 1)]
    constraint = Constraint("g", Lipschitz(space, slope), delta, **limits)
    return Region(space, (constraint,), declared, Readings.empty(len(space.names), ["g"]).plus(rows))


def certified(region, *point):
    return isinstance(region.certify(point), gate.Certificate)
