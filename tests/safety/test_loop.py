import math
from fractions import Fraction

import control
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.safety import loop
from app.safety.exact import as_printed, as_stored
from app.safety.loop import Structure
from app.safety.polynomials import always_positive, product
from tests.support.loops import SHIFT, controller, loop_cost, on_axis, random_move

S = control.tf("s")


def floor_of(cost, origin, margin, target):
    return margin - float(cost.exact(origin, as_printed(margin), target, as_printed))


def random_rational_plant(rng):
    """Lags, and at random an integrator, an unstable pole, a sharp resonance or an inverse response."""
    plant = (
        10 ** rng.uniform(-1, 0.7) / (10 ** rng.uniform(-1, 1) * S + 1) / (10 ** rng.uniform(-2, 0) * S + 1)
    )
    rate = 10 ** rng.uniform(-0.5, 1.5)
    extras = [
        1 / (3 * S),
        5 * (S + 1) / (S - 0.2),
        rate**2 / (S**2 + 2 * 10 ** rng.uniform(-1.7, -0.3) * rate * S + rate**2),
        (1 - S / rate) / (1 + S / rate),
    ]
    return plant * extras[rng.integers(4)]


def true_margin(structure, point, plant):
    stable = control.feedback(controller(structure, point, S) * plant).poles().real.max() < 0
    s = on_axis(structure)
    return np.abs(1 + controller(structure, point, s) * plant(s)).min() if stable else 0.0


def test_no_random_plant_falls_below_the_bound_or_turns_unstable():
    rng, spare = np.random.default_rng(0), []
    while len(spare) < 120:
        cost, origin, target = random_move(rng, sampled=False)
        plant = random_rational_plant(rng)
        margin = true_margin(cost.structure, origin, plant)
        if margin > 0.2 and (floor := floor_of(cost, origin, margin, target)) > 0:
            spare.append(true_margin(cost.structure, target, plant) - floor)
    assert -1e-5 < min(spare) < 1e-3


@pytest.mark.parametrize("seed", range(60))
def test_the_bound_is_what_the_worst_loop_of_that_margin_reaches(seed):
    rng = np.random.default_rng(seed)
    cost, origin, target = random_move(rng)
    margin, s = rng.uniform(0.5, 0.95), on_axis(cost.structure)
    ratio = controller(cost.structure, target, s) / controller(cost.structure, origin, s)
    # Of all ℓ with |1 + ℓ| ≥ margin, this one is nearest to −1/ratio.
    worst = -1 + margin * np.exp(1j * np.angle(1 - 1 / ratio))
    reached = np.abs(1 + worst * ratio).min() if np.abs(1 - 1 / ratio).max() < margin else 0
    assert reached - 2e-3 < floor_of(cost, origin, margin, target) <= reached


def test_the_estimate_is_never_below_the_exact_cost_nor_far_above():
    rng = np.random.default_rng(1)
    for _ in range(150):
        cost, origin, target = random_move(rng)
        margin = rng.uniform(0.3, 0.95)
        estimate = cost.estimate(np.log(origin), np.array(margin), np.log(target))
        exact = float(cost.exact(origin, as_stored(margin), target, as_stored))
        assert exact <= estimate
        assert estimate < 1.3 * exact or exact == margin


def test_the_estimate_broadcasts():
    cost, rng = loop_cost(Structure()), np.random.default_rng(2)
    origins, targets = (np.log([1, 1, 0.3]) + rng.normal(0, 0.1, (count, 3)) for count in (4, 5))
    levels = rng.uniform(0.5, 0.9, 4)
    pairs = [[cost.estimate(o, m, t) for o, m in zip(origins, levels, strict=True)] for t in targets]
    assert cost.estimate(origins, levels, targets[:, None]) == pytest.approx(np.array(pairs), rel=1e-12)


@pytest.mark.parametrize(("factor", "floor"), [(2, 0.6), (1.5, 0.7), (0.9, 0.62), (0.75, 0.35)])
def test_a_pure_change_of_gain(factor, floor):
    found = floor_of(loop_cost(Structure()), (1, 1, 0.3), 0.8, (factor, 1, 0.3))
    assert floor - 1e-3 < found < floor


@pytest.mark.parametrize("filter_ratio", [None, 10.0])
def test_a_slope_of_one_in_the_log_of_one_plus_the_margin_is_valid_but_looser(filter_ratio):
    cost, rng, gains = loop_cost(Structure(filter_ratio=filter_ratio)), np.random.default_rng(3), []
    for _ in range(40):
        old, move = np.array([1, 1, rng.uniform(0.01, 0.35)]), rng.uniform(-0.12, 0.12, 3)
        simple = math.expm1(math.log(1.8) - np.abs(move).sum())
        origin, target = (
            tuple((each + np.array([0, 0, SHIFT])).tolist()) for each in (old, old * np.exp(move))
        )
        gains.append((0.8 - simple) / (0.8 - floor_of(cost, origin, 0.8, target)))
    assert min(gains) > 0.998
    assert np.median(gains) > 2


def test_td_leaves_zero_only_where_sampling_or_a_fixed_filter_bounds_the_gain():
    start, small = (1, 1, SHIFT), (1, 1, SHIFT + 0.001)
    assert floor_of(loop_cost(Structure(sample_time=0.01)), start, 0.8, small) > 0.7
    assert floor_of(loop_cost(Structure(filter_ratio=None, filter_time=0.01)), start, 0.8, small) > 0.7
    assert floor_of(loop_cost(Structure()), start, 0.8, small) == 0
    # The refusal is right: this plant is flat far beyond 1/td.
    plant = 0.2 * (1 - 1e-6 * S) / (1 + 1e-6 * S) / (1 + 1e-7 * S)
    assert true_margin(Structure(), start, plant) > 0.79
    assert true_margin(Structure(), small, plant) == 0


def test_nothing_is_proved_past_half_of_ti():
    cost, origin, target = loop_cost(Structure()), (1, 1, SHIFT + 0.49), (1, 1, SHIFT + 0.501)
    assert cost.exact(origin, Fraction(9, 10), target, as_printed) is None
    assert cost.estimate(np.log(origin), np.array(0.9), np.log(target)) == math.inf


def test_a_level_above_one_counts_as_one():
    assert floor_of(loop_cost(Structure(), 2), (1, 1), 1.2, (50, 1)) < 1


def test_a_peak_that_floating_point_misses_is_not_certified(monkeypatch):
    monkeypatch.setattr(loop.np, "geomspace", lambda low, high, count: np.array([low, high]))
    assert loop_cost(Structure(), 2).exact((1, 1), Fraction(4, 5), (1, 0.5), as_printed) is None


@given(st.lists(st.fractions(-5, 5, max_denominator=20), max_size=4), st.integers(0, 3))
def test_a_polynomial_is_positive_exactly_when_it_has_no_root_from_zero_up(roots, dip):
    polynomial = [Fraction(10**dip + 1, 10**dip), Fraction(-2), Fraction(1)]
    for root in roots:
        polynomial = product(polynomial, [abs(root), Fraction(-1 if root > 0 else 1)])
    assert always_positive([*polynomial, Fraction(0)]) == all(root < 0 for root in roots)
