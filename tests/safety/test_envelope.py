import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from app.safety import envelope
from tests.support.regions import LINE, certified, region

readings = st.lists(st.tuples(st.tuples(st.floats(-10, 10)), st.floats(0, 5)), min_size=1, max_size=12)
GRID = np.linspace(-10, 10, 201)


@given(readings)
def test_the_sweeps_give_the_formulas(rows):
    cones = region(LINE, rows, 2, 0.25, low=0)
    reach = np.array([2 * np.abs(GRID - x) + 0.5 for (x,), _ in rows])
    values = np.array([[value] for _, value in rows])
    assert np.allclose(envelope.minorant(cones, cones.constraints[0], GRID), (values - reach).max(axis=0))
    assert np.allclose(envelope.majorant(cones, cones.constraints[0], GRID), (values + reach).min(axis=0))


@given(readings)
def test_safe_intervals_are_certified_to_their_ends_and_no_further(rows):
    cones = region(LINE, rows, 2, 0.25, low=0, high=5)
    intervals = envelope.safe_intervals(cones)
    assert all(certified(cones, end) for end in intervals.flatten().tolist())
    outside = [x for x in GRID if not any(low - 1e-9 <= x <= high + 1e-9 for low, high in intervals)]
    assert not cones.contains(np.reshape(outside, (-1, 1))).any()


def test_excluded_sets_are_where_the_majorant_is_below_the_level():
    cones = region(LINE, [((0.0,), 1), ((4.0,), 5)], 2, 0.5, low=0)
    assert envelope.excluded(cones, cones.constraints[0], 5, 1).tolist() == [[-1.5, 1.5]]
    assert envelope.excluded(cones, cones.constraints[0], 4.5, 1).tolist() == [[-1.25, 1.25]]
