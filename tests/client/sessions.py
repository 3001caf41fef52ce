"""Definitions and plants for the tests of the client and the command line."""

import math

from tests.support.server import SHORT

CURVE = {**SHORT, "strategy": "classic"}
"""`classic` fits no model, so its trials are quick."""

TWO_GAINS = {
    "parameters": [
        {"name": "kp", "low": 0, "high": 10, "resolution": 0.01},
        {"name": "ki", "low": 0.1, "high": 10, "scale": "log"},
    ],
    "objective": {"metric": "iae", "goal": "minimize"},
    "constraints": [{"metric": "strain", "min": -5, "max": 10, "L": {"kp": 2, "ki": 2}, "delta": 0.1}],
    "safe_points": [{"kp": 1, "ki": 1}],
}
LOOP = {"pid": {"present_gains": {"pb": 125, "ti": 0.5}, "form": "ideal band minutes", "max_sensitivity": 2}}
STEP_TEST = {
    "parameters": [{"name": "kp", "low": 0, "high": 10}],
    "objective": {"metric": "iae", "goal": "minimize"},
    "constraints": [{"metric": "overshoot", "max": 20, "L": 10, "delta": 0.5}],
    "safe_points": [1],
}


def curve(x):
    return x - math.sin(3 * x) + 1


def two_gains(point):
    return {"iae": 5 + (point["kp"] - 6) ** 2 / 10, "strain": 2 + 0.7 * point["kp"] + math.log(point["ki"])}
