from dataclasses import replace

import numpy as np

from app.pid.controller import Controller
from app.pid.estimate import Belief, examine
from app.safety.loop import Structure
from benchmarks.clean_loops import LOOPS

NOISE = 0.002
PLANT, GAINS = replace(LOOPS[0], horizon=30, period=0.05), (2.5, 0.5, 0.6)
LOG, MARGIN = PLANT.log(GAINS, NOISE), PLANT.margin(GAINS)


def controller(gains=GAINS, period=PLANT.period, filter_ratio=10, **more):
    kp, ki, kd = np.abs(gains).tolist()
    return Controller(kp, kp / ki, kd / kp, Structure(False, filter_ratio, 0, period), **more)


def interval(log, stated=None, **options):
    examined = examine(log, stated or controller(), **options)
    return examined.margin(Belief([examined.evidence]))


def of_loop(loop, gains):
    core, units = loop.core, loop.units
    path = {"setpoint_weight": core.setpoint_weight, "derivative_on_error": core.derivative_on_error}
    return controller(gains, units.period, scale=units.scale, **path)
