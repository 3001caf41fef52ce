"""How a log's signals line up. The control law ties them together, so it shows which were logged late."""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from app.logs.log import Floats
from app.pid.controller import Controller
from app.pid.estimate.replay import Replay, blurred
from app.pid.estimate.trend import Trend, later_by

_MOST_SKEW = 3
"""Rows by which one signal may be logged apart from another."""
_SHIFTS = range(-_MOST_SKEW, _MOST_SKEW + 1)
_SKEWS = np.array(list(product(_SHIFTS, _SHIFTS)))
"""Of the setpoint, and of the output."""
_PRICES = 12.0 * np.count_nonzero(_SKEWS, axis=1)
"""In twice the log-likelihood."""
_MOST_SCANS = 5
_EXACT = 10.0
"""How many times better than at any other shift of the output a law must fit, to count as exact."""
_ROWS_IF_EXACT, _ROWS_IF_ROUGH = 150, 12
"""How many independent rows a log counts as."""


class Alignment(NamedTuple):
    replay: Replay
    setpoint_doubt: float = 1.0
    """In rows, against the output."""
    output_doubt: float = 1.0
    """In rows, against the measurement."""


def aligned(trend: Trend, controller: Controller) -> Alignment:
    """With the signals moved so that the law fits best."""
    period = controller.structure.sample_time
    counts = [int(np.clip(round(trend.interval / period), 1, _MOST_SCANS))] if period else [1, 4]
    # A log may round a measurement that the controller saw in full.
    versions = [trend, *filter(None, [trend.unrounded()])]
    replays = [Replay(version, controller, count) for version in versions for count in counts]
    replay, misfits = min(
        ((each, _misfits(each)) for each in replays),
        key=lambda pair: np.min(_ROWS_IF_EXACT * np.log(pair[1]) + _PRICES),
    )
    best, second, *_ = np.sort(misfits.reshape(-1, len(_SHIFTS)).min(axis=0))
    exact = replay.scans == 1 and second > _EXACT * best
    if replay.scans > 1:
        # Ripple from between the rows has any phase, and a shift would mimic it.
        misfits = _misfits(replay, blur=3)
    scores = (_ROWS_IF_EXACT if exact else _ROWS_IF_ROUGH) * np.log(misfits) + _PRICES
    skew, odds = _SKEWS[np.argmin(scores)], np.exp((scores.min() - scores) / 2)
    setpoint, output = (_SKEWS - skew).T
    doubts = np.sqrt(np.array([setpoint - output, output]) ** 2 @ odds / odds.sum())
    return Alignment(replace(replay, trend=replay.trend.shifted(*skew.tolist())), *doubts.tolist())


def _misfits(replay: Replay, blur: int = 1) -> Floats:
    """The mean square of what the law misses at each skew, with its scale, setpoint weight and kick free."""
    controller, rows = replay.controller, np.arange(_MOST_SKEW, len(replay.trend) - _MOST_SKEW)
    feedback, jump = np.diff(replay.feedback[rows]), controller.kc * replay.setpoint.proportional
    extras = (jump, np.diff(jump, prepend=jump[0]))
    # A slow log's row may catch any part of the derivative's kick.
    kick = (
        controller.td / (replay.filter_time + controller.structure.sample_time + 1e-300) * (replay.scans > 1)
    )
    paths = [
        (replay.forward(replace(controller, derivative_on_error=choice)), choice * kick)
        for choice in ((False, True) if controller.td else (False,))
    ]
    # No skew may be bought with a weight that no controller has.
    lightest, heaviest = np.array([0, 1]) - controller.setpoint_weight
    # The move onto a limit is kept, since it tells when the setpoint moved.
    after_limit = later_by(replay.limited.astype(np.float64), 1) * replay.limited
    costs = []
    for setpoint, output in _SKEWS.tolist():
        free = later_by(after_limit, output)[rows][1:] == 0
        moves = blurred(np.diff(later_by(replay.logged, output)[rows])[free], blur)
        weight, caught = (np.diff(later_by(each, setpoint)[rows]) for each in extras)
        least = moves @ moves
        for path, most_caught in paths:
            law = np.diff(later_by(path, setpoint)[rows]) - feedback
            given = blurred(np.array([law, weight, caught * (most_caught > 0)])[:, free], blur)
            scale, *more = np.linalg.lstsq(given @ given.T, given @ moves, rcond=1e-12)[0]
            shares = np.clip(np.divide(more, scale or 1), [lightest, 0], [heaviest, most_caught])
            shape = given[0] + shares @ given[1:]
            left = moves - shape * (shape @ moves) / (shape @ shape + 1e-300)
            least = min(least, left @ left)
        costs.append(least / max(len(moves), 1))
    return np.asarray(costs + (1e-5 * np.abs(np.diff(replay.logged)).max()) ** 2 + 1e-300)
