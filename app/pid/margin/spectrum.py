"""The closed loop's frequency response, straight from the log."""

from dataclasses import dataclass

import numpy as np

from app.pid.log import Floats
from app.pid.margin.controller import Complex, Controller
from app.pid.margin.response import Response

_BAND_WIDTH = 0.025


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The response from setpoint to measurement in narrow bands, up to the log's Nyquist frequency."""

    rates: Floats
    """In radians per second."""
    values: Complex
    spread: Floats
    """The standard deviation of each part of a value, for white noise as large as the step."""
    interval: float
    duration: float

    @classmethod
    def of(cls, response: Response) -> "Spectrum":
        count = len(response.error)
        errors = np.fft.rfft(response.error)[1:]
        bands = int(np.log(len(errors)) / _BAND_WIDTH)
        edges = np.unique(np.rint(np.geomspace(1, len(errors) + 1, bands)).astype(int)) - 1
        widths = np.diff(edges)
        angles = 2 * np.pi * (edges[:-1] + (widths + 1) / 2) / count
        difference = -np.expm1(-1j * angles)
        values = 1 - difference * np.add.reduceat(errors, edges[:-1]) / widths
        spread = np.abs(difference) * np.sqrt(count / widths / 2)
        return cls(angles / response.interval, values, spread, response.interval, response.duration)


def margin_at_most(response: Response, controller: Controller) -> float:
    """A margin that the loop cannot exceed, from a log that need not have settled.

    In a stable loop |S| ≤ 1/m on the whole right half-plane. There the transform's weight exp(−σt) fades
    the log's end, so a loop that rings or runs away shows a large |S| however early the log stops.
    """
    error, interval = response.error, response.interval
    time = np.arange(len(error)) * interval
    size = 4 * len(error)
    rates = 2 * np.pi * np.fft.rfftfreq(size, interval)
    peak = 1.0
    for fading in (2, 3, 5, 8, 13, 21, 34):
        sigma = fading / response.duration
        weights = np.exp(-sigma * time)
        difference = -np.expm1(-(sigma + 1j * rates) * interval)
        # The error is taken to stay where the log leaves it, and the cut may cost twice its last size.
        cut = 2 * weights[-1] * np.abs(error[-len(error) // 5 :]).max()
        forward, feedback = controller.response(sigma + 1j * rates)
        closed = 1 - difference * np.fft.rfft(error * weights, size)
        doubt = cut + 5 * response.noise * np.abs(difference) * np.linalg.norm(weights)
        doubt += np.abs(closed) * np.abs(difference)
        ratio = feedback / forward
        peak = max(peak, float(np.max(np.abs(1 - ratio * closed) - np.abs(ratio) * doubt)))
    return 1 / peak
