"""Whole sessions on random Lipschitz functions that use all of their slope, under the worst noise."""

import itertools
import math
import random
from fractions import Fraction

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import checker
from tests.support.bench import Bench

NOISES = {
    "high": lambda chance: itertools.repeat(1),
    "low": lambda chance: itertools.repeat(-1),
    "alternating": lambda chance: itertools.cycle([1, -1]),
    "extremes": lambda chance: (chance.choice([1, -1]) for _ in itertools.count()),
}


def random_parameter(name, chance):
    kind, size = chance.choice(["plain", "plain", "log", "stepped"]), 10.0 ** chance.randint(-6, 6)
    if kind == "log":
        return {"name": name, "low": size, "high": 20 * size, "scale": "log"}, size * chance.uniform(1, 20), 3
    if kind == "stepped":
        step, count = chance.choice([1, 0.01, 0.25]), chance.choice([40, 1000])
        start = round(step * chance.randint(0, count), 2)
        return {"name": name, "low": 0, "high": step * count, "resolution": step}, start, step * count
    low = size * chance.uniform(-3, 3)
    return (
        {"name": name, "low": low, "high": low + size},
        low + size * chance.choice([0, chance.random()]),
        size,
    )


class RandomRig:
    """Each metric falls away from the start, or from one of a few other peaks, exactly as fast as L allows."""

    def __init__(self, dimension, metrics, noise, chance):
        drawn = [random_parameter(f"p{axis}", chance) for axis in range(dimension)]
        parameters = [parameter for parameter, _, _ in drawn]
        start = {parameter["name"]: value for parameter, value, _ in drawn}
        self.definition = {
            "parameters": parameters,
            "constraints": [],
            "safe_points": [start],
            "max_trials": 20,
        }
        self.shapes, self.noise = {}, {}
        for metric in metrics:
            slopes = {parameter["name"]: chance.uniform(2, 8) / width for parameter, _, width in drawn}
            delta, limit, sign = chance.choice([0, 0.02, 0.1]), chance.uniform(-5, 5), chance.choice([1, -1])
            constraint = {
                "metric": metric,
                "min" if sign > 0 else "max": limit,
                "L": slopes if chance.random() < 0.6 else max(slopes.values()),
                "delta": delta,
            }
            if chance.random() < 0.3:
                constraint["max" if sign > 0 else "min"] = limit + sign * 1.5
            peaks = [(start, chance.uniform(0.4, 1))]
            for _ in range(chance.randint(0, 3)):
                place = {each["name"]: chance.uniform(each["low"], each["high"]) for each in parameters}
                peaks.append((place, chance.uniform(0, 1.3)))
            self.definition["constraints"].append(constraint)
            self.shapes[metric], self.noise[metric] = (limit, sign, peaks), NOISES[noise](chance)
        if chance.random() < 0.8:
            self.definition["objective"] = {
                "metric": metrics[0],
                "goal": chance.choice(["maximize", "minimize"]),
            }

    def truth(self, constraint, point):
        limit, sign, peaks = self.shapes[constraint["metric"]]
        heights = (
            Fraction(top) - checker.cost(self.definition, constraint["L"], at, point) for at, top in peaks
        )
        return Fraction(limit) + sign * max(heights)

    def measure(self, point):
        values = {}
        for constraint in self.definition["constraints"]:
            truth, delta = self.truth(constraint, point), Fraction(constraint["delta"])
            # No reading here, not only the one drawn, may cross a limit.
            assert constraint.get("min", -math.inf) <= truth - delta
            assert truth + delta <= constraint.get("max", math.inf)
            reading = float(truth + next(self.noise[constraint["metric"]]) * delta)
            beyond = delta and abs(Fraction(reading) - truth) > delta
            values[constraint["metric"]] = math.nextafter(reading, truth) if beyond else reading
        return values


def run_checked(rig, strategy):
    bench, readings = Bench({**rig.definition, "strategy": strategy}), {}
    while (reply := bench.ask())["trial"]:
        checker.check(rig.definition, readings, reply)
        values = rig.measure(reply["point"])
        readings[reply["trial"]] = (reply["point"], values)
        bench.tell(trial=reply["trial"], values=values)
    assert reply["phase"] == "done", reply["message"]
    if "objective" in rig.definition:
        assert bench.session.problem.space.named(bench.best.point) in [
            point for point, _ in readings.values()
        ]


seeds, noises = st.integers(0, 2**32), st.sampled_from(list(NOISES))


@settings(max_examples=90)
@given(st.integers(1, 6), st.sampled_from([["a"], ["a", "b"]]), noises, seeds)
def test_guided_is_certified_never_violates_and_never_suspends(dimension, metrics, noise, seed):
    run_checked(RandomRig(dimension, metrics, noise, random.Random(seed)), "guided")


@settings(max_examples=60)
@given(noises, seeds)
def test_classic_is_certified_never_violates_and_never_suspends(noise, seed):
    rig = RandomRig(1, ["a"], noise, random.Random(seed))
    rig.definition["max_trials"] = 80
    run_checked(rig, "classic")
