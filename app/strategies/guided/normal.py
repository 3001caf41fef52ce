"""Expectations under a normal distribution."""

import numpy as np
from scipy.special import ndtr

from app.safety.space import Floats


def expected_excess(mean: Floats, deviation: Floats) -> Floats:
    """E[max(X, 0)]."""
    z = np.clip(mean / deviation, -30, 30)
    return np.asarray(np.maximum(mean * ndtr(z) + deviation * np.exp(-z * z / 2) / np.sqrt(2 * np.pi), 0.0))
