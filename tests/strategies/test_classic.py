"""The published algorithm, and each correction to its printed form."""

import itertools
import math
import random
from collections import Counter

import numpy as np
import pytest

from app.tuning import bounds
from benchmarks.problems.published import PUBLISHED, graph
from tests.support.bench import Bench


def classic(**fields):
    return Bench({"domain": [0, 10], "L": 1, "delta": 0.25, "h": 0, "strategy": "classic", **fields})


def places(replies, phase=None):
    return [reply["point"]["x"] for reply in replies if phase in (None, reply["phase"])]


def flat(point):
    return {"y": 2.5}


def test_edges_move_by_the_published_step_in_turn_and_close_at_each_wall():
    replies = classic(safe_points=[3], max_trials=12).run(flat)
    assert places(replies, "expansion") == pytest.approx([1, 5, 0, 7, 9, 10])


def test_intervals_merge_when_they_meet_and_not_before():
    def valley(depth):
        return lambda point: {"y": min(2.5, depth + abs(point["x"] - 5))}

    for depth, count in ((2.5, 1), (0.3, 2)):
        bench = classic(safe_points=[1, 9], max_trials=70)
        replies = bench.run(valley(depth))
        assert places(replies, "seeding") == [1, 9]
        assert len(bounds.line(bench.session, 2).safe_intervals) == count
    assert all(abs(x - 5) >= 0.2 - 1e-9 for x in places(replies))


@pytest.mark.parametrize("nu", [3, 15])
def test_an_edge_that_cannot_move_is_measured_nu_times(nu):
    bench = classic(safe_points=[5], nu=nu)
    assert places(bench.run(lambda _: {"y": 0.4})) == [5] * nu
    assert bench.reason == "no_margin"


@pytest.mark.parametrize(("sigma", "trials"), [(None, 2), (0.01, 15)])
def test_an_edge_closes_once_its_readings_spread_over_two_delta_less_sigma(sigma, trials):
    readings = itertools.cycle([0.02, 0.48])
    assert len(classic(safe_points=[5], sigma=sigma).run(lambda _: {"y": next(readings)})) == trials


def test_a_step_under_epsilon_is_not_taken():
    assert set(places(classic(safe_points=[5], epsilon=0.2).run(lambda _: {"y": 0.6}))) == {5}
    assert (
        len(set(places(classic(safe_points=[5], epsilon=0.05, max_trials=5).run(lambda _: {"y": 0.6})))) == 5
    )


def at_both_walls(**fields):
    ends = [{"point": 0, "value": 20}, {"point": 10, "value": 22}]
    return classic(observations=ends, **fields)


def test_the_first_peak_is_where_the_two_cones_meet():
    reply = at_both_walls().ask()
    assert (reply["phase"], reply["point"]) == ("maximization", {"x": 6})


def test_a_new_vertex_stands_two_delta_above_its_reading():
    bench = at_both_walls()
    bench.tell(trial=bench.ask()["trial"], value=21)
    line = bounds.line(bench.session, 11)
    assert line.majorant[line.x.index(6)] == 21.5


def test_a_reading_that_does_not_lower_the_peak_is_repeated_nu_times_and_ends_the_search():
    bench = at_both_walls(nu=4)
    # The peak is 26.5 high, so this reading is below it, and still brings nothing.
    assert places(bench.run(lambda _: {"y": 26.25})) == [6] * 4
    assert bench.reason == "converged"


def test_a_repeat_that_lowers_the_peak_moves_the_search_on():
    readings = itertools.chain([26.25, 25.8], itertools.repeat(25.8))
    first, second, third = places(at_both_walls(max_trials=3).run(lambda _: {"y": next(readings)}))
    assert first == second == 6 != third


def test_without_noise_the_search_ends_within_epsilon_of_the_peak():
    bench = classic(safe_points=[1], delta=0, epsilon=0.01)
    replies = bench.run(lambda point: {"y": 3 - 0.5 * abs(point["x"] - math.pi)})
    assert abs(bench.best.point[0] - math.pi) <= 0.01
    assert max(Counter(places(replies)).values()) == 1


def test_maximization_never_measures_where_no_reading_can_win():
    chance = random.Random(0)
    bench = classic(safe_points=[2, 8], delta=0.1)
    searched = 0
    while (reply := bench.ask())["trial"]:
        x = reply["point"]["x"]
        if reply["phase"] == "maximization":
            searched += 1
            assert not any(low < x < high for low, high in bounds.line(bench.session, 2).N_g)
        bench.tell(trial=reply["trial"], value=0.7 + 0.9 * math.sin(x) + chance.uniform(-0.1, 0.1))
    line = bounds.line(bench.session, 2)
    assert searched > 10
    assert line.N_f
    assert not any(low < math.pi / 2 < high for low, high in line.N_f)


def test_on_whole_numbers_the_best_one_is_found():
    bench = Bench(
        {
            "parameters": [{"name": "n", "low": 0, "high": 40, "resolution": 1}],
            "objective": {"metric": "y", "goal": "maximize"},
            "constraints": [{"metric": "y", "min": 0, "L": 1, "delta": 0}],
            "safe_points": [{"n": 5}],
            "strategy": "classic",
        }
    )
    bench.run(lambda point: {"y": 12 - 0.4 * abs(point["n"] - 27)})
    assert bench.best.point == (27,)


@pytest.mark.parametrize(
    ("number", "printed"), [(11, 67), (12, 5.951), (13, 4.999), (14, 4.999), (15, 18.119)]
)
def test_five_printed_slopes_are_too_small_and_ours_are_not(number, printed):
    grid, values = graph(number)
    assert printed < np.max(np.abs(np.diff(values) / np.diff(grid))) <= PUBLISHED[number].slope


def test_problem_two_has_both_terms_negative():
    assert PUBLISHED[2].f(np.array([0, math.pi / 2, math.pi])) == pytest.approx([-1, -1, 1])
