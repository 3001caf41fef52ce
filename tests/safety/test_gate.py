import math
from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.safety import envelope, exact
from app.safety.space import Parameter, Space
from tests.support.regions import LINE, PLANE, certified, region


@pytest.mark.parametrize(("value", "limits"), [(5, {"low": 1}), (-5, {"high": -1})])
def test_the_edge_is_certified_and_the_next_double_is_not(value, limits):
    cone = region(LINE, [((0.0,), value)], 2, 0.5, **limits)
    assert certified(cone, 1.5)
    assert not certified(cone, math.nextafter(1.5, 2))
    assert cone.contains(np.array([[1.5], [math.nextafter(1.5, 2)]])).tolist() == [True, False]


def test_one_slope_gives_a_ball_and_one_per_parameter_a_diamond():
    ball, diamond = (region(PLANE, [((0.0, 0.0), 5)], slope, 0, low=0) for slope in (1, (1, 1)))
    assert certified(ball, 3.0, 4.0)
    assert not certified(ball, 3.0, math.nextafter(4, 5))
    assert certified(diamond, 3.0, 2.0)
    assert not certified(diamond, 3.0, 2.001)


def test_distance_on_a_log_scale_is_in_ln_x():
    cone = region(Space((Parameter("x", 0.01, 100, log=True),)), [((1.0,), 1)], 1, 0, low=0)
    assert [certified(cone, x) for x in (0.367, 0.368, 2.718, 2.719)] == [False, True, True, False]


def test_a_certificate_must_hold_for_the_decimals_and_for_the_doubles():
    # As decimals 0.3 − 0.1 − 0.2 is 0; as doubles it is below.
    assert not certified(region(LINE, [((0.0,), 0.3)], 1, 0, low=0.2), 0.1)
    # And the other way round.
    assert Fraction(1) - Fraction(0.7) >= Fraction(0.30000000000000004)
    assert not certified(region(LINE, [((0.0,), 1)], 1, 0, low=0.30000000000000004), 0.7)


def test_each_limit_may_have_its_own_witness():
    band = region(LINE, [((0.0,), 2.5), ((1.0,), 1.5)], 1, 0.25, low=1, high=3)
    bounds = band.certify((0.5,)).bounds
    assert [(b.limit.side, b.witness.trial, b.value) for b in bounds] == [("min", 1, 1.5), ("max", 2, 2.5)]


def test_a_reading_past_a_limit_is_no_witness():
    assert not certified(region(LINE, [((0.0,), 100), ((5.0,), 1.1)], 1, 0, low=1, high=30), 4.0)


def test_a_repeat_that_reads_higher_enlarges_the_region():
    assert not certified(region(LINE, [((0.0,), 2)], 1, 0.5, low=0), 1.5)
    assert certified(region(LINE, [((0.0,), 2), ((0.0,), 2.5)], 1, 0.5, low=0), 1.5)


def test_a_declared_point_stands_until_a_reading_there_crosses():
    assert region(LINE, [((0.0,), 1.1)], 1, 0.5, declared=((0.0,),), low=1).certify((0.0,)).kind == "declared"
    assert not certified(region(LINE, [((0.0,), 0.9)], 1, 0.5, declared=((0.0,),), low=1), 0.0)


def test_a_cone_that_ignores_the_noise_reaches_unsafe_points_and_ours_does_not():
    def f(x):
        return np.sin(x) * np.cos(4 * x)

    def lowest_possible_reading(assumed_delta, delta=0.2):
        """Walk left to the edge of each cone, reading δ high every time."""
        places = [-0.8]
        for _ in range(30):
            cones = region(LINE, [((x,), f(x) + delta) for x in places], 4, assumed_delta, low=-0.8)
            places.append(float(envelope.safe_intervals(cones)[0, 0]))
        return f(np.array(places)).min() - delta

    assert lowest_possible_reading(0) < lowest_possible_reading(0.1) < -0.8 <= lowest_possible_reading(0.2)


positive = st.fractions(Fraction(1, 10**9), 10**9)


@given(positive, positive)
def test_roots_and_logarithms_are_rounded_up_and_only_just(first, second):
    root = exact.sqrt_above(first)
    assert first <= root**2 < first * (1 + Fraction(1, 10**30))
    with localcontext(prec=90):
        ratio = first / second
        distance = Fraction(abs((Decimal(ratio.numerator) / ratio.denominator).ln()))
    assert 0 <= exact.log_distance_above(first, second) - distance < Fraction(1, 10**35)


@given(st.sampled_from([1, 0.1, 0.05, 0.0001, 2.5, 1e-30, 1e20]), st.floats(-1000, 1000))
def test_multiples_of_a_resolution_print_cleanly(step, place):
    space = Space((Parameter("x", -700.5 * step, 700.5 * step, resolution=step),))
    (value,) = space.points([place * step]).tolist()
    assert Fraction(repr(value)) % Fraction(repr(step)) == 0
    assert abs(value) <= 700.5 * step
    assert space.allows((value,))
