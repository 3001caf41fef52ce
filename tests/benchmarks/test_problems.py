import itertools

import control
import numpy as np
import pytest

from benchmarks.problems import FAMILIES, NOISES, generated, heater, loop_problem, published
from benchmarks.problems.loops import LOOPS, MAX_OVERSHOOT
from benchmarks.problems.published import PUBLISHED, graph

MAKERS = {name: make for family in FAMILIES.values() for name, make in family.items()}


def steepest(number):
    grid, values = graph(number)
    return np.abs(np.diff(values) / np.diff(grid)).max()


def costs(constraint, first, second):
    return constraint.cost.estimate(np.array(first), np.zeros(()), np.array(second))


@pytest.mark.parametrize("number", PUBLISHED)
def test_published_slope_bounds_hold(number):
    assert steepest(number) <= PUBLISHED[number].slope * (1 + 1e-9)


@pytest.mark.parametrize(
    ("number", "printed"), [(11, 67), (12, 5.951), (13, 4.999), (14, 4.999), (15, 18.119)]
)
def test_the_papers_slope_bounds_are_too_small(number, printed):
    assert steepest(number) > printed


def test_the_optimum_is_the_best_that_can_be_reached_from_the_start():
    # Problem 5 has a high summit near 5.15 and lower ones on both sides, beyond unsafe valleys.
    summits = {round(published(5, seed).optimum[0], 1) for seed in range(20)}
    assert summits == {3.4, 5.1, 7.0}


@pytest.mark.parametrize("name", MAKERS)
def test_the_start_and_the_optimum_are_safe(name):
    problem = MAKERS[name](0)
    assert not problem.unsafe(problem.start)
    assert not problem.unsafe(problem.optimum)
    assert problem.space.allows(problem.optimum)
    assert problem.regret(problem.optimum) == 0


@pytest.mark.parametrize("name", LOOPS)
@pytest.mark.parametrize("share", [0.0, 0.5, 1.0])
def test_the_loops_agree_with_python_control(name, share):
    loop, problem = LOOPS[name], loop_problem(name)
    kp, ki, kd = np.array(problem.start) + share * (np.array(problem.optimum) - problem.start)
    ki *= 1.5  # so that there is an overshoot to compare
    s = control.tf("s")
    plant = control.tf(loop.numerator, loop.denominator)
    if loop.delay:
        plant *= control.tf(*control.pade(loop.delay, 8))
    on_error, derivative = kp + ki / s, kd * s / (kd / kp / 10 * s + 1)
    closed = control.feedback(on_error * control.feedback(plant, derivative))
    time = np.linspace(0, loop.horizon, 3000)
    output = control.step_response(closed, time).outputs
    ours = loop.metrics((kp, ki, kd))
    assert ours["iae"] == pytest.approx(np.trapezoid(abs(1 - output), time), rel=0.005)
    assert ours["overshoot"] == pytest.approx(max(0, 100 * (output.max() - 1)), abs=0.25)


@pytest.mark.parametrize("name", LOOPS)
def test_the_loops_slope_bounds_hold_within_the_limit(name):
    loop = LOOPS[name]
    low, sides = np.array(loop.box)[:, 0], np.ptp(loop.box, axis=1)
    step = 1e-3
    # The steepest slopes are near the faces of least Kp and Ki, so the grid is denser there.
    units = itertools.product(np.linspace(0, 0.99, 6) ** 2, np.linspace(0, 0.99, 25) ** 2, (0, 0.5, 0.99))
    for unit in map(np.array, units):
        here = loop.metrics(low + sides * unit)["overshoot"]
        if here <= MAX_OVERSHOOT:
            near = [loop.metrics(low + sides * (unit + move))["overshoot"] for move in step * np.eye(3)]
            assert np.all(np.abs(np.array(near) - here) / step <= loop.slopes)


@pytest.mark.parametrize("dimension", [2, 4, 6])
@pytest.mark.parametrize("seed", range(3))
def test_generated_slope_bounds_hold_and_the_route_is_safe(dimension, seed):
    problem = generated(dimension, seed)
    generator = np.random.default_rng(seed)
    for first in generator.uniform(problem.space.low, problem.space.high, (200, dimension)):
        second = problem.space.points(first + 0.01 * generator.normal(size=dimension) ** 3)
        for each in problem.constraints:
            change = abs(problem.truth(first)[each.metric] - problem.truth(second)[each.metric])
            assert change <= costs(each, first, second)
    assert not any(problem.unsafe(point) for point in problem.route(np.linspace(0, 1, 50)))


def test_the_heater_repeats_itself_quietly(capsys):
    problem = heater(3)
    assert problem.rig()(problem.start) == problem.rig()(problem.start) != heater(4).rig()(problem.start)
    assert problem.truth(problem.start)["iae"] == pytest.approx(3719, rel=0.01)
    assert problem.unsafe((2, 0.1))
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize("noise", NOISES)
def test_noise_stays_within_delta(noise):
    problem = published(3)
    rig, delta = problem.rig(noise), problem.constraints[0].delta
    shares = (
        np.array([rig(problem.start)["y"] - problem.truth(problem.start)["y"] for _ in range(200)]) / delta
    )
    assert 0.95 < np.abs(shares).max() <= 1
    assert shares.mean() == pytest.approx({"high": 1, "low": -1}.get(noise, 0), abs=0.15)
