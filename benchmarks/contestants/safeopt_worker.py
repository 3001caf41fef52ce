"""Runs in the safeopt package's own environment, and speaks one JSON document a line.

The first line sets a run up. Each later one is a reading, answered by the next point and the best so far.
Points are in the unit box.
"""

import collections
import collections.abc
import json
import logging
import sys
import warnings
from typing import Any

import numpy as np

warnings.simplefilter("ignore")
logging.disable(logging.WARNING)
# The package imports this name from where it stood before Python 3.10. Nothing else is changed.
collections.Sequence = collections.abc.Sequence

import GPy  # noqa: E402
import safeopt  # noqa: E402

# The package searches a grid, and advises its swarm beyond three parameters.
GRID_SIDES = {1: 500, 2: 40, 3: 20}


def optimizer(setup: dict[str, Any], start: list[float], targets: list[float]) -> Any:
    size = len(start)
    models = [
        GPy.models.GPRegression(
            np.array([start]),
            np.array([[target]]),
            GPy.kern.Matern52(size, prior["variance"], prior["lengths"], ARD=True),
            noise_var=prior["noise"],
        )
        for prior, target in zip(setup["priors"], targets, strict=True)
    ]
    floors = [-np.inf if floor is None else floor for floor in setup["floors"]]
    box = [(0.0, 1.0)] * size
    if size not in GRID_SIDES:
        return safeopt.SafeOptSwarm(models, floors, box, beta=setup["beta"])
    grid = np.vstack([start, safeopt.linearly_spaced_combinations(box, GRID_SIDES[size])])
    # It need not expand from points that it knows as well as one reading could tell.
    noise = np.sqrt([prior["noise"] for prior in setup["priors"]])
    return safeopt.SafeOpt(models, grid, floors, beta=setup["beta"], threshold=2 * noise)


def best(search: Any) -> np.ndarray:
    if isinstance(search, safeopt.SafeOptSwarm):
        # The swarm's own answer is its best reading, even one beyond a limit.
        kept = np.all(search.y >= search.fmin, axis=1)
        return search.x[np.argmax(np.where(kept, search.y[:, 0], -np.inf))]
    # As get_maximum, from the bounds that optimize has just computed.
    return search.inputs[np.argmax(np.where(search.S, search.Q[:, 0], -np.inf))]


def main() -> None:
    search = None
    for line in sys.stdin:
        message = json.loads(line)
        if "priors" in message:
            setup, search = message, None
            np.random.seed(setup["seed"])  # noqa: NPY002 (the swarm draws from the global generator)
            continue
        if search is None:
            start = message["point"]
            search = optimizer(setup, start, message["targets"])
        else:
            search.add_new_data_point(np.array([message["point"]]), np.array([message["targets"]]))
        try:
            answer = {"next": search.optimize().tolist(), "best": best(search).tolist()}
        except (OSError, RuntimeError):
            # It believes no point safe yet. A user would measure the start again.
            answer = {"next": start, "best": start}
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    main()
