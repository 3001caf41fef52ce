"""Is the log of the stated controller? If not, which would it fit?"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from app.logs.log import Floats, LogError
from app.pid.controller import Complex, Controller
from app.pid.estimate.law import FittedLaw
from app.pid.estimate.replay import parallel_gains
from app.pid.gains import Gains

_TOLERANCE = 0.3
"""By how much the logarithm of the response may differ. A margin is the lesser under the two controllers."""
_NEGLIGIBLE = 0.02
_CLEAR_ADVANTAGE = 2.5
_SOME_LAW = 0.7
_WELL_EXPLAINED = 0.9
"""Below this share, noise from between the rows rules the output, and the fitted gains mean little."""


class OtherController(LogError):
    """The log's output follows another law than the stated one."""

    def __init__(self, gains: Gains | None, scale: float | None = None, slower: float | None = None) -> None:
        super().__init__("The controller's output does not follow from the stated gains.")
        self.gains = gains
        """What the output does follow, at the stated scale. None if it follows no PID law."""
        self.scale = scale
        """The scale with which the stated gains would fit."""
        self.slower = slower
        """60 or 1/60, if they would fit with their times so much longer."""


@dataclass(frozen=True, eq=False)
class Comparison:
    law: FittedLaw
    controller: Controller
    rates: Floats
    """Where the loop works."""

    @property
    def alike(self) -> bool:
        return self._fits(self.controller) or not self._tells_apart

    def require_alike(self) -> None:
        controller = self.controller
        if self.alike:
            return
        if self.law.explained < _SOME_LAW:
            raise OtherController(None)
        gains = Gains(*(self.law.values[:3] / controller.scale).tolist())
        for slower in (1, 60, 1 / 60):
            other = replace(controller, ti=controller.ti * slower, td=controller.td * slower)
            if slower != 1 and self._fits(other):
                raise OtherController(gains, None, slower)
            scale = float(f"{np.median(np.abs(self._ratio(other)[0])) * controller.scale:.3g}")
            if scale > 0 and self._fits(replace(other, scale=scale), _TOLERANCE / 2):
                raise OtherController(gains, scale, None if slower == 1 else slower)
        raise OtherController(gains)

    def feedback_in_force(self, rates: Floats) -> Complex:
        """The stated controller's response, moved toward the log's as far as the log is sure of a difference."""
        stated = self.controller.response(1j * rates)[1]
        found, error = (each / self.controller.scale for each in self.law.response(rates))
        sure = np.abs(found - stated) - 3 * error - _NEGLIGIBLE * np.abs(stated)
        sure *= self.law.explained > _WELL_EXPLAINED and self._tells_apart
        # Beyond the rates that the log resolves, it says nothing of the controller.
        shown = (self.rates[0] / 2 <= rates) & (rates <= 2 * self.rates[-1])
        share = np.maximum(sure, 0) / (np.abs(found - stated) + 1e-300) * shown
        return np.asarray(stated + share * (found - stated))

    def setpoint_path(self) -> dict[str, Any]:
        """The setpoint weight and derivative input that the log shows, where they are not the stated ones."""
        controller, (kp, _, kd, weighted, kicked), errors = self.controller, self.law.values, self.law.errors
        changes: dict[str, Any] = {}
        if self.law.explained < _WELL_EXPLAINED:
            return changes
        on_error = controller.derivative_on_error
        other = kicked < 0.3 * kd and self.law.sees_kicks if on_error else kicked > 0.7 * kd
        if controller.td and kd > 5 * max(errors[2], errors[4]) and other:
            on_error = changes["derivative_on_error"] = not on_error
        stated = parallel_gains(controller, controller.setpoint_weight, on_error)[0]
        shortfall = weighted / max(kp, 1e-300) * parallel_gains(controller, 1, True)[0] - stated
        weight = float(np.clip(controller.setpoint_weight + shortfall / controller.kc, 0, 1))
        if (abs(weight - controller.setpoint_weight) - 0.15) * kp > 4 * np.hypot(errors[0], errors[3]):
            changes["setpoint_weight"] = round(weight) if abs(weight - 0.5) > 0.38 else round(weight, 2)
        return changes

    @property
    def _tells_apart(self) -> bool:
        """Noise that the rows catch at other moments than the controller did pulls the fitted gains toward 0.

        It can make them fit up to twice as well as the true ones.
        """
        return self.law.advantage > _CLEAR_ADVANTAGE or self.law.explained < _SOME_LAW

    def _fits(self, controller: Controller, tolerance: float = _TOLERANCE) -> bool:
        ratio, error = self._ratio(controller)
        allowed = tolerance + 3 * error / np.minimum(np.abs(ratio) + 3 * error + 1e-9, 1)
        return bool(np.all(np.abs(np.log(ratio + 1e-9)) <= np.where(3 * error < 1, allowed, np.inf)))

    def _ratio(self, controller: Controller) -> tuple[Complex, Floats]:
        found, error = self.law.response(self.rates)
        stated = controller.scale * controller.response(1j * self.rates)[1]
        return found / stated, error / np.abs(stated)
