"""Does the logged output show a linear controller with the trial's gains?"""

import numpy as np

from app.pid.log import Floats, LogError
from app.pid.margin.controller import Controller
from app.pid.margin.response import ROWS_BEFORE, Response
from app.pid.smoothing import noise_level

_TOLERANCE = 0.03


def check_output(response: Response, controller: Controller, scale: float) -> None:
    """`scale` is the output's units per unit of measurement at a gain of 1. Its sign is free."""
    assert response.output is not None
    start = response.start
    setpoint = (np.arange(len(response.measurement)) >= start).astype(np.float64)
    measurement = response.measurement - response.measurement[:start].mean()
    expected = scale * controller.replay(setpoint, measurement, response.interval)
    # An offset at rest is integrated too, so it cannot simply be dropped from the measurement.
    drift = response.measurement[:start].mean() * scale * controller.kc * response.interval / controller.ti
    expected -= drift * np.arange(len(expected))
    moves = _moves(expected, 8)
    factor = float(_moves(response.output, 8) @ moves / (moves @ moves))
    logged = response.output * (-1 if factor < 0 else 1)
    # A log slower than the controller lacks some of the noise that the controller saw.
    unseen = response.noise * (abs(controller.structure.sample_time / response.interval - 1) > 0.02)
    widths = 4 << np.arange(int(np.log2(len(expected) / 16)) + 1)
    gains = scale * np.abs(controller.response(2j / (widths * response.interval))[1])
    doubts = dict(zip(widths.tolist(), 8 * unseen * gains / np.sqrt(widths), strict=True))
    if _saturates(logged, expected, start):
        raise LogError(
            "The controller's output saturated, so the response is not the linear loop's: "
            "take a smaller step, or one away from the output's limit."
        )
    if _matches(logged, expected, doubts):
        return
    if factor and _matches(logged / abs(factor), expected, doubts):
        raise LogError(
            f"The controller's output moves {abs(factor):.3g} times as far as the trial's gains would move "
            "it. Check that they were applied, or report the gains that were. If the controller works in "
            f"percent of span, define the session with controller.scale = {abs(factor) * scale:.3g}."
        )
    raise LogError(
        "The controller's output does not follow from the trial's gains. Check that they were applied, in "
        "the session's form and time unit, that the output met no limit or rate limit, and that the "
        "session's `controller` gives the right derivative filter and setpoint weight."
    )


def _saturates(logged: Floats, expected: Floats, start: int) -> bool:
    """The output sits at its extreme while the control law calls for something else."""
    gap = logged - expected
    gap = gap[start:] - gap[:start].mean()
    logged, expected = logged[start:], expected[start:]
    levels = np.diff(np.unique(logged))
    resolution = levels.min() if len(levels) > 4 else 0.0
    allowed = 0.01 * np.abs(expected).max() + 2 * resolution
    for extreme in (logged.max(), logged.min()):
        pinned = logged == extreme
        if np.count_nonzero(pinned[1:] & pinned[:-1]) >= 2:
            noise = noise_level(np.arange(len(gap), dtype=np.float64), gap)
            if np.ptp(gap[pinned]) > allowed + 10 * noise:
                return True
    return False


def _matches(logged: Floats, expected: Floats, doubts: dict[int, float]) -> bool:
    """Compared on every time scale, since each of the three terms rules at its own."""
    gap = logged - expected
    noise = noise_level(np.arange(len(gap), dtype=np.float64), gap)
    for width, doubt in doubts.items():
        # The second share allows for an output that is logged a row early or late.
        allowed = (_TOLERANCE + 1.5 / width) * np.abs(_moves(expected, width)).max()
        allowed += 8 * noise / np.sqrt(width) + doubt
        if np.abs(_moves(gap, width)).max() > allowed:
            return False
    return True


def _moves(signal: Floats, width: int) -> Floats:
    """At each row, the mean of the next `width` rows less that of the last, taking the start as steady."""
    sums = np.cumsum(np.r_[np.zeros(width), signal - signal[: ROWS_BEFORE // 2].mean()])
    return np.asarray((sums[2 * width :] - 2 * sums[width:-width] + sums[: -2 * width]) / width)
