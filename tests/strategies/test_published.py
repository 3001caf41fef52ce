"""Both strategies on the 18 published problems."""

import numpy as np
import pytest

from benchmarks.problems import NOISES, published
from tests.support import checker
from tests.support.bench import Bench


def regret_of_a_checked_run(number, strategy, noise):
    # Readings that are always δ low certify no step where f < h + 3δ, so less is within reach.
    problem = published(number, clearance=3 if noise == "low" else 2)
    definition, rig, readings = problem.definition(strategy=strategy), problem.rig(noise), {}
    bench = Bench(definition)
    while (reply := bench.ask())["trial"]:
        checker.check(definition, readings, reply)
        assert not problem.unsafe((reply["point"]["x"],))
        readings[reply["trial"]] = (reply["point"], rig((reply["point"]["x"],)))
        bench.tell(trial=reply["trial"], values=readings[reply["trial"]][1])
    assert reply["reason"] in ("converged", "no_margin"), reply["message"]
    return problem.regret(bench.best.point)


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("strategy", ["classic", "guided"])
def test_all_finish_with_no_violation(strategy, noise):
    regrets = [regret_of_a_checked_run(number, strategy, noise) for number in range(1, 19)]
    if strategy == "classic":
        assert np.mean(regrets) <= 0.1
