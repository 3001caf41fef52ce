"""Five PID loops: the least IAE after a unit setpoint step, with an overshoot of at most 20 %."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import optimize, signal

from app.safety.space import Floats, Point
from benchmarks.problems.base import Problem, Values

GAINS = ("kp", "ki", "kd")
MAX_OVERSHOOT = 20.0
DELTA = 0.5
IAE_NOISE = 0.02

# An unstable loop saturates a real rig's sensor, and would overflow here.
_SENSOR_RANGE = 10.0


@dataclass(frozen=True)
class Loop:
    """The plant is numerator(s)·exp(−delay·s) / Π(lag·s + 1). The derivative acts on the measurement."""

    numerator: tuple[float, ...]
    lags: tuple[float, ...]
    delay: float
    horizon: float
    period: float
    box: tuple[tuple[float, float], ...]
    start: Point
    slopes: tuple[float, ...]
    """Bounds on the overshoot's partial slopes where it is within its limit, per side of the box."""

    @cached_property
    def denominator(self) -> Floats:
        return np.poly([-1 / lag for lag in self.lags]) * np.prod(self.lags)

    @cached_property
    def _sampled(self) -> tuple[Floats, Floats]:
        top, bottom = signal.bilinear(self.numerator, self.denominator, 1 / self.period)
        wait = np.zeros(round(self.delay / self.period))
        return np.concatenate([wait, top]), np.concatenate([bottom, wait])

    def response(self, gains: Point) -> Floats:
        """The closed loop as one filter, by Tustin's rule. Polynomials are in powers of 1/z."""
        kp, ki, kd = gains
        plant_top, plant_bottom = self._sampled
        difference, mean = np.array([1.0, -1.0]), np.array([self.period, self.period]) / 2
        lag = kd / kp / 10 * difference + mean
        on_error = np.convolve(kp * difference + ki * mean, lag)
        on_output = on_error + kd * np.convolve(difference, difference)
        bottom = np.convolve(np.convolve(difference, lag), plant_bottom) + np.convolve(on_output, plant_top)
        setpoint = np.ones(round(self.horizon / self.period) + 1)
        setpoint[0] = 0.5  # Tustin's rule joins samples by lines; this centres the step on zero.
        output = signal.lfilter(np.convolve(on_error, plant_top), bottom, setpoint)
        return np.clip(np.nan_to_num(output, nan=_SENSOR_RANGE), -_SENSOR_RANGE, _SENSOR_RANGE)

    def metrics(self, gains: Point) -> Values:
        output = self.response(gains)
        return {
            "iae": float(np.trapezoid(np.abs(1 - output), dx=self.period)),
            "overshoot": max(0.0, 100 * float(output.max() - 1)),
        }


# fmt: off
LOOPS = {
    "lag-delay": Loop((1,), (5,), 1, 30, 0.02,
                      ((0.3, 5), (0.03, 1.2), (0, 2)), (0.8, 0.1, 0), (191, 400, 38)),
    "four-lags": Loop((1,), (1, 1, 1, 1), 0, 40, 0.04,
                      ((0.1, 3), (0.03, 0.8), (0, 3.5)), (0.3, 0.07, 0), (203, 300, 69)),
    "spread-lags": Loop((1,), (1, 0.2, 0.04, 0.008), 0, 4, 0.004,
                        ((0.5, 20), (0.3, 20), (0, 2.5)), (1.2, 1, 0), (640, 1220, 126)),
    "inverse-response": Loop((-0.5, 1), (1, 1, 1), 0, 35, 0.035,
                             ((0.1, 2.2), (0.03, 0.7), (0, 2)), (0.3, 0.07, 0), (159, 162, 60)),
    "long-delay": Loop((1,), (0.3, 0.3), 1, 15, 0.02,
                       ((0.05, 0.9), (0.05, 0.9), (0, 0.3)), (0.1, 0.15, 0), (87, 141, 26)),
}
# fmt: on


@cache
def best_gains(loop: Loop) -> Point:
    """The least IAE among gains where no reading can cross the limit."""

    def penalized(gains: Floats) -> float:
        values = loop.metrics(tuple(gains))
        return values["iae"] * (1 + max(0.0, values["overshoot"] + DELTA + 1e-3 - MAX_OVERSHOOT))

    found = optimize.differential_evolution(penalized, loop.box, popsize=8, tol=1e-3, seed=0, polish=False)
    return tuple(found.x.tolist())


def loop_problem(name: str, seed: int = 0, loop: Loop | None = None) -> Problem:
    loop = loop or LOOPS[name]
    optimum = best_gains(loop)
    sides = dict(zip(GAINS, loop.box, strict=True))
    slopes = (np.array(loop.slopes) / np.ptp(loop.box, axis=1)).tolist()
    return Problem(
        name=name,
        session={
            "parameters": [{"name": gain, "low": low, "high": high} for gain, (low, high) in sides.items()],
            "objective": {"metric": "iae", "goal": "minimize"},
            "constraints": [
                {
                    "metric": "overshoot",
                    "max": MAX_OVERSHOOT,
                    "L": dict(zip(GAINS, slopes, strict=True)),
                    "delta": DELTA,
                }
            ],
            "safe_points": [dict(zip(GAINS, loop.start, strict=True))],
        },
        truth=loop.metrics,
        optimum=optimum,
        tolerance=0.1 * loop.metrics(optimum)["iae"],
        seed=seed,
        objective_noise=IAE_NOISE,
    )
