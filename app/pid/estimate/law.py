"""The gains that a logged output shows."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from app.logs.log import Floats
from app.pid.controller import Complex
from app.pid.estimate.replay import Replay, parallel_gains
from app.pid.estimate.trend import later_by
from app.pid.gains import Gains

_SLOW_LOG_BLUR = 1e-3
"""The share of the output's moves that even the true law misses, if it is run between rows."""


@dataclass(frozen=True, eq=False)
class FittedLaw:
    """Parallel gains, in units of logged output per unit of measurement. They are positive."""

    values: Floats
    """kp, ki and kd on the measurement, then kp and kd on the setpoint."""
    covariance: Floats
    filter_time: float
    sample_time: float
    sees_kicks: bool
    """The derivative's answer to a step cannot pass between two rows."""
    direction: int
    """1 if the output rises with the setpoint, and −1 if it falls."""
    explained: float
    """The share of the output's moves that the law accounts for."""
    advantage: float
    """How many times more of them the stated feedback leaves unexplained."""

    @property
    def gains(self) -> Gains:
        kp, ki, kd = self.values[:3].tolist()
        return Gains(kp, ki, kd)

    @property
    def errors(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    def response(self, rates: Floats) -> tuple[Complex, Floats]:
        """C, and its standard error."""
        s = -np.expm1(-1j * rates * self.sample_time) / self.sample_time if self.sample_time else 1j * rates
        terms = np.column_stack([np.ones_like(s), 1 / s, s / (1 + self.filter_time * s)])
        variance = np.einsum("ki,ij,kj->k", terms, self.covariance[:3, :3], terms.conj()).real
        return terms @ self.values[:3], np.sqrt(np.abs(variance))


def fitted_law(replay: Replay) -> FittedLaw:
    """By regression of the output's moves, over the rows in which it was free to move."""
    trend, controller, width = replay.trend, replay.controller, replay.width
    sees_kicks = replay.scans == 1 or replay.filter_time > trend.interval
    # Rows that are averaged, or a little apart, may show a part of the setpoint's kick a row early or late.
    kicks = [later_by(trend.setpoint, rows) - trend.setpoint for rows in (-1, 1) if not sees_kicks]
    # A measurement that is rounded in the log is off by a constant, which the integral turns into a drift.
    columns = [*replay.columns, *kicks, np.arange(len(trend), dtype=np.float64), replay.logged]
    moves = replay.moves(columns, replay.limited)
    given, wanted = moves[:-1], moves[-1]
    sizes = np.linalg.norm(given, axis=1)
    # A term that never moved in a free row stays unknown.
    unknown = sizes <= 1e-9 * np.ptp(columns[:-1], axis=1)
    sizes[unknown] = np.inf
    weights = np.ones(len(wanted))
    # A limit that was met for a single row must not tilt the fit.
    for _ in range(5):
        inverse = np.linalg.pinv((given * weights / sizes[:, None]).T, rcond=1e-7) * weights / sizes[:, None]
        values = inverse @ wanted
        left = wanted - values @ given
        weights = 1 / np.hypot(1, left / (4 * np.median(np.abs(left)) + 0.1 * np.std(left) + 1e-300))
    spread = np.maximum(uniform_filter1d(left**2, 4 * width), np.mean(left**2))
    covariance = (2 * width * (inverse * spread) @ inverse.T + np.diag(unknown * 1e30))[:5, :5]
    direction = _direction(replay, values[:5] / (np.sqrt(np.diag(covariance)) + 1e-300))

    stated = direction * controller.scale * parallel_gains(controller, 1, True)
    others, missed = (given[3:] * weights).T, (wanted - stated @ given[:3]) * weights
    missed -= others @ np.linalg.lstsq(others, missed)[0]
    least = np.sum((left * weights) ** 2) + _SLOW_LOG_BLUR * (replay.scans > 1) * wanted @ wanted
    return FittedLaw(
        values=direction * values[:5],
        covariance=covariance,
        filter_time=replay.filter_time,
        sample_time=trend.interval if replay.scans == 1 else controller.structure.sample_time,
        sees_kicks=sees_kicks,
        direction=direction,
        explained=float(1 - left @ left / (wanted @ wanted + 1e-300)) if wanted.any() else 0.0,
        advantage=float(missed @ missed / (least + 1e-300)),
    )


def _direction(replay: Replay, sureness: Floats) -> int:
    """The surest of the fitted terms tell it, unless the output was hardly ever free."""
    asked, made = replay.moves([replay.asked, replay.logged], np.zeros_like(replay.limited))
    overall = asked @ made / (np.linalg.norm(asked) * np.linalg.norm(made) + 1e-300)
    return -1 if sureness.sum() + overall < 0 else 1
