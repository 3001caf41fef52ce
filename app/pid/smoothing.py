"""Smoothing that follows the noise: none for a clean signal, and little where the signal bends."""

import numpy as np

from app.pid.log import Floats

_ORDER = 6
_FEWEST_SAMPLES = 24
_WIDEST_HALF_WINDOW = 2048


def noise_level(time: Floats, values: Floats) -> float:
    """The standard deviation of sample-to-sample noise, or 0 if there are too few samples to tell.

    Divided differences of a high order cancel any smooth signal, on even or uneven time stamps. They are
    taken over the later part, where a step response is quiet, and in blocks, so that a kink does not count.
    """
    if len(time) < _FEWEST_SAMPLES:
        return 0.0
    starts = np.unique(np.linspace(len(time) // 3, len(time) - _ORDER - 1, 20_000).astype(int))
    rows = starts[:, None] + np.arange(_ORDER + 1)
    knots = (time[rows] - time[rows[:, :1]]) / (time[rows[:, -1:]] - time[rows[:, :1]])
    gaps = np.maximum(np.abs(knots[:, :, None] - knots[:, None, :]), 1e-9) + np.eye(_ORDER + 1)
    weights = (-1.0) ** np.arange(_ORDER + 1) / gaps.prod(axis=2)
    residues = (weights * (values[rows] - values[rows[:, :1]])).sum(axis=1) / np.linalg.norm(weights, axis=1)
    return _typical_size(residues)


def smooth(time: Floats, values: Floats, negligible: float) -> Floats:
    """The signal under the noise, at the same times. Noise below `negligible` is left alone.

    Parabolas are fitted over windows that double in width. Each sample keeps widening its window while
    the fits agree within their noise (Lepski's rule), so a flat tail is averaged hard and a peak hardly.
    """
    if noise_level(time, values) <= negligible:
        return values
    count = int(np.clip(round((time[-1] - time[0]) / np.median(np.diff(time))) + 1, len(time), 4 * len(time)))
    grid = np.linspace(time[0], time[-1], count)
    return np.asarray(np.interp(time, grid, _smooth_even(np.interp(grid, time, values))))


def _smooth_even(values: Floats) -> Floats:
    count = len(values)
    threshold = 0.8 * np.sqrt(2 * np.log(count))
    from_edge = np.minimum(np.arange(count), np.arange(count)[::-1])
    result, previous = values.copy(), values
    low, high = np.full(count, -np.inf), np.full(count, np.inf)
    widening = np.ones(count, dtype=bool)
    half, deviation, growth = 2, 0.0, np.sqrt(2)
    fit = _parabolas(values, half)
    while 4 * half < count and half <= _WIDEST_HALF_WINDOW:
        wider = _parabolas(values, 2 * half)
        # For white noise this difference is about as large as the narrower fit's own error, over 1.2.
        seen = 1.2 * _typical_size((fit - wider)[count // 3 :])
        if deviation:
            # Noise, even filtered, falls ever faster as the window widens. What grows again is signal.
            growth = float(np.clip(seen / deviation, np.sqrt(0.5), max(growth, 0.8)))
        deviation = deviation * growth if deviation else seen
        reach = threshold * deviation * (1 + np.maximum(1 - from_edge / half, 0) ** 2)
        low, high = np.maximum(low, fit - reach), np.minimum(high, fit + reach)
        widening &= low <= high
        # The last fit that agrees is already biased by about its noise, so keep the one before it.
        np.copyto(result, previous if half > 2 else fit, where=widening)
        previous, fit, half = fit, wider, 2 * half
    return result


def _parabolas(values: Floats, half: int) -> Floats:
    """A Savitzky–Golay filter of degree 2, by FFT so that a wide window costs no more than a narrow one."""
    width = 2 * half + 1
    basis = np.vander(np.linspace(-1, 1, width), 3)
    solve = np.linalg.pinv(basis)
    if width < 200:
        middle = np.convolve(values, solve[2], mode="valid")
    else:
        size = 1 << len(values).bit_length()
        spectrum = np.fft.rfft(values, size) * np.fft.rfft(solve[2], size)
        middle = np.fft.irfft(spectrum, size)[width - 1 : len(values)]
    first, last = basis[:half] @ (solve @ values[:width]), basis[-half:] @ (solve @ values[-width:])
    return np.concatenate([first, middle, last])


def _typical_size(values: Floats) -> float:
    """The median block's root mean square. A plain median would miss a coarse sensor that only flickers."""
    blocks = np.array_split(values, 7)
    return float(np.median([np.sqrt(np.mean(block**2)) for block in blocks if len(block)]))
