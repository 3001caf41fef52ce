"""The benchmark's problems, by family. Each maker takes a seed."""

from collections.abc import Callable
from functools import partial

from benchmarks.problems.awkward import decades, noisy, outliers
from benchmarks.problems.base import NOISES, Noise, Problem
from benchmarks.problems.generated import generated
from benchmarks.problems.heater import heater
from benchmarks.problems.loops import LOOPS, loop_problem
from benchmarks.problems.published import PUBLISHED, published

FAMILIES: dict[str, dict[str, Callable[[int], Problem]]] = {
    "published": {f"published-{number}": partial(published, number) for number in PUBLISHED},
    "pid": {**{name: partial(loop_problem, name) for name in LOOPS}, "heater": heater},
    "generated": {f"generated-{size}d": partial(generated, size) for size in (2, 4, 6)},
    "awkward": {"noisy": noisy, "outliers": outliers, "decades": decades},
}

__all__ = ["FAMILIES", "NOISES", "Noise", "Problem", "generated", "heater", "loop_problem", "published"]
