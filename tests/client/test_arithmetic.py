"""The client's arithmetic against the gate's, at the very edge of the certified region."""

import math
from fractions import Fraction

from hypothesis import given, settings
from hypothesis import strategies as st

from app.safety import gate
from app.safety.cost import Lipschitz
from app.safety.limits import Constraint
from app.safety.space import Parameter, Space
from surefoot import terms
from surefoot.arithmetic import affordable, decimal

numbers = st.floats(0.01, 100) | st.integers(1, 999).map(lambda n: n / 100)
axes = st.lists(st.tuples(numbers, numbers, numbers, st.booleans()), min_size=1, max_size=4)


@settings(max_examples=100)
@given(axes, st.booleans(), numbers)
def test_the_client_and_the_gate_draw_the_same_edge(axes, euclidean, delta):
    origin, target, slopes, logs = zip(*axes, strict=True)
    names = [f"p{axis}" for axis in range(len(axes))]
    space = Space(tuple(Parameter(name, 0.01, 100, log) for name, log in zip(names, logs, strict=True)))
    (limit,) = Constraint("y", Lipschitz(space, slopes[0] if euclidean else slopes), delta, low=0).limits
    parameters = {each.name: terms.Parameter(0.01, 100, each.log, None) for each in space.parameters}
    slope = slopes[0] if euclidean else space.named(slopes)

    def client_accepts(reading):
        move = (parameters, space.named(origin), space.named(target))
        return all(
            affordable(read(reading) - 2 * read(delta), slope, *move, read) for read in (decimal, Fraction)
        )

    edge = -gate.bound_from(limit, gate.Witness(1, origin, 0.0), target).value
    readings = [edge + steps * math.ulp(edge) for steps in range(-3, 4)] + [edge * 0.99, edge * 1.01]
    verdicts = [gate.bound_from(limit, gate.Witness(1, origin, each), target).holds for each in readings]
    assert list(map(client_accepts, readings)) == verdicts
    assert verdicts[-2:] == [False, True]


def test_one_slope_and_a_slope_for_each_parameter_are_compared_by_their_costs():
    def with_slope(slope):
        parameters = [{"name": name, "low": 0, "high": 1} for name in "ab"]
        limit = {"metric": "y", "min": 0, "L": slope, "delta": 0}
        return terms.Terms.of({"parameters": parameters, "constraints": [limit]})

    def loosens(old, new):
        return bool(list(with_slope(old).loosenings(with_slope(new))))

    assert not loosens({"a": 3, "b": 4}, 5)
    assert loosens({"a": 3, "b": 4}, 4.9)
    assert not loosens(3, {"a": 3, "b": 4})
    assert loosens(3.1, {"a": 3, "b": 4})
    assert loosens({"a": 3, "b": 4}, {"a": 30, "b": 3.9})
