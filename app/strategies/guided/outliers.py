"""Readings of the objective that the others contradict."""

import numpy as np

from app.safety.space import Mask
from app.strategies.guided.process import Process

_SURPRISE = 3.5
_MOST = 8


def outliers(process: Process) -> Mask:
    """Takes out the value that the rest predict worst, again and again, while it is far from plausible.

    One at a time, because an outlier makes its neighbours look wrong too.
    """
    precision = process.precision
    found = np.zeros(len(process.values), dtype=np.bool_)
    for _ in range(min(_MOST, len(found) // 6)):
        surprise = np.abs(precision @ process.values) / np.sqrt(np.abs(precision.diagonal()) + found)
        worst = int(np.argmax(np.where(found, 0, surprise)))
        if surprise[worst] < _SURPRISE:
            break
        found[worst] = True
        precision = precision - np.outer(precision[worst], precision[worst]) / precision[worst, worst]
    return found
