"""The PID form of a session: present gains, a largest sensitivity and an objective, with no L.

It is translated into the full form at the door. See docs/robustness.md.
"""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from app.pid.gains import GainError, GainForm
from app.pid.log import Log
from app.pid.margin import Controller, estimate_margin
from app.safety.cost import Cost
from app.safety.loop import SHIFTED_TD, LoopCost, Structure
from app.safety.space import Space

MARGIN = "modulus_margin"

_STRICT = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
_Seconds = Annotated[float, Field(ge=0, le=1e6)]
# By default each gain may fall and rise by these factors.
_REACH = {"kc": (10, 50), "ti": (30, 30), "td": (20, 20)}


class PidController(BaseModel):
    """How the controller is built. Times are in seconds, whatever the form of the gains."""

    model_config = _STRICT

    derivative_on: Literal["measurement", "error"] = Field(
        default="measurement", description="The signal that the derivative term acts on."
    )
    setpoint_weight: float = Field(
        default=1.0,
        ge=0,
        le=1,
        description="b, where the proportional term acts on b·setpoint − measurement.",
    )
    filter_ratio: float | None = Field(
        default=10.0,
        ge=1,
        le=1000,
        description="N, where the derivative filter's time is td/N; null for none.",
    )
    filter_time: _Seconds = Field(default=0.0, description="A fixed part of the derivative filter's time.")
    sample_time: _Seconds = Field(
        default=0.0, description="The time between scans; 0 for a continuous controller."
    )
    scale: float = Field(
        default=1.0, ge=1e-12, le=1e12, description="Units of output per unit of measurement, at a gain of 1."
    )


class PidLoop(BaseModel):
    """A running PI or PID loop, to be tuned without its sensitivity ever passing a limit."""

    model_config = _STRICT

    present_gains: dict[str, float] = Field(
        description="The gains that run safely now: kp, ki, kd in the parallel form, and otherwise "
        "kc or pb, ti or repeats, and td.",
    )
    form: str = Field(
        description="parallel, ideal or series, then any of band, repeats, and seconds or minutes.",
        examples=["parallel", "ideal,band,minutes"],
    )
    max_sensitivity: float = Field(ge=1.1, le=10, description="The largest Ms allowed, usually 1.4 to 2.")
    objective: Literal["iae", "ise", "itae"] = Field(
        default="iae", description="The step metric to minimize."
    )
    tune: Literal["PI", "PID"] | None = Field(
        default=None, description="The terms to tune. By default, those that the present gains use."
    )
    controller: PidController = Field(default=PidController(), description="How the controller is built.")
    ranges: dict[Literal["kc", "ti", "td"], tuple[float, float]] = Field(
        default_factory=dict,
        description="The lowest and highest kc, ti or td to try, in the form's time unit. For parallel "
        "gains kc = kp, ti = kp/ki and td = kd/kp.",
    )
    delta: float = Field(
        default=0.01,
        ge=0.002,
        le=0.2,
        description="The error allowed in a margin. Noisier logs are refused.",
    )
    check_output: bool = Field(
        default=True,
        description="Require the output in each log, to detect saturation and wrong gains.",
    )

    @field_validator("form")
    @classmethod
    def _spell_out(cls, form: str) -> str:
        return str(GainForm.parse(form))

    @model_validator(mode="after")
    def _check(self) -> Self:
        _, ti, td = self._standard(self.present_gains)
        if td and self.tune == "PI":
            raise ValueError("tune is PI, but the gains have a derivative term: set tune to PID.")
        if 2 * td > ti:
            raise ValueError(
                f"present_gains has td = {td / ti:.3g}·ti, but a session keeps td ≤ ti/2: lower td first."
            )
        if "td" in self.ranges and not self._derivative:
            raise ValueError("ranges has td, but only PI is tuned: set tune to PID, or leave td out.")
        for name, value in zip(_REACH, self._standard(self.present_gains), strict=True):
            low, high = self._range(name, value)
            if not (low <= value <= high and low < high < 1e12 and (low > 1e-12 or (name, low) == ("td", 0))):
                if name == "td" and not self._derivative:
                    continue
                unit = 1 if name == "kc" else self._unit
                raise ValueError(
                    f"ranges.{name} must rise from a low to a high value between 1e-12 and 1e12, "
                    f"and hold the present {name} of {value / unit:.6g}."
                )
        if self._shift == 0:
            raise ValueError(
                "To tune td from 0, give controller.sample_time, the seconds between the controller's scans, "
                "or a fixed controller.filter_time. Without either, the smallest td multiplies the gain at "
                "high frequencies at once, which is not safe for every plant."
            )
        return self

    def full_form(self) -> dict[str, Any]:
        parameters = []
        for name, key, value in zip(self._names, _REACH, self._standard(self.present_gains), strict=False):
            low, high = self._range(key, value)
            shift = self._shift if name == SHIFTED_TD and self._shift else 0
            parameters.append({"name": name, "low": low + shift, "high": high + shift, "scale": "log"})
        limit = {"metric": MARGIN, "min": self._least_margin, "delta": self.delta, "bound": "linear_loop"}
        return {
            "parameters": parameters,
            "objective": {"metric": self.objective, "goal": "minimize"},
            "constraints": [limit],
            "safe_points": [self.point(self.present_gains)],
        }

    def cost(self, space: Space) -> Cost:
        return LoopCost(space, self._structure)

    def gains(self, point: Mapping[str, float]) -> dict[str, Any]:
        """The point in the user's own form, with the form's name and units."""
        form, unit = self._form, self._unit
        kc, ti, td = self._at(point)
        if form.structure == "parallel":
            values = (kc, kc / ti * unit, kc * td / unit)
        else:
            values = (100 / kc if form.band else kc, unit / ti if form.repeats else ti / unit, td / unit)
        signs = (self._sign, *[self._sign if form.structure == "parallel" else 1] * 2)
        # Fourteen digits give the present gains back as they were typed.
        printed = [float(f"{sign * value:.14g}") + 0.0 for sign, value in zip(signs, values, strict=True)]
        return {"form": self.form, **dict(zip(form.names, printed, strict=True)), "units": form.units}

    def point(self, gains: Mapping[str, Any]) -> dict[str, float]:
        """The reverse of `gains`, whose labels may be left on. Raises GainError."""
        if "form" in gains and GainForm.parse(str(gains["form"])) != self._form:
            raise GainError(f"The session's gains have the form {self.form}, not {gains['form']}.")
        values = {name: value for name, value in gains.items() if name not in ("form", "units")}
        kc, ti, td = self._standard(values)
        if self._form.read(values).kp * self._sign < 0:
            raise GainError("These gains have the opposite sign of the session's present gains.")
        if td and not self._derivative:
            raise GainError("The session tunes a PI controller, so the derivative term must be 0.")
        if self._derivative and not td and self._shift is None:
            raise GainError("The session's range of td does not reach 0, so the derivative term must be on.")
        return dict(zip(self._names, (kc, ti, td + (self._shift or 0)), strict=False))

    def measure(self, log: Log, point: Mapping[str, float], step: int | None = None) -> dict[str, float]:
        """The limited metric, from the log of a setpoint step at this point. Raises LogError."""
        built = self.controller
        controller = Controller(
            *self._at(point), self._structure, built.setpoint_weight, built.derivative_on == "error"
        )
        scale = built.scale if self.check_output else None
        margin = estimate_margin(
            log, controller, delta=self.delta, limit=self._least_margin, scale=scale, step=step
        )
        return {MARGIN: margin.value, "max_sensitivity": 1 / max(margin.value, 1e-6)}

    @property
    def _form(self) -> GainForm:
        return GainForm.parse(self.form)

    @property
    def _unit(self) -> float:
        return 60.0 if self._form.minutes else 1.0

    @property
    def _sign(self) -> float:
        return math.copysign(1, self.present_gains[self._form.names[0]])

    @property
    def _least_margin(self) -> float:
        return 1 / self.max_sensitivity

    @property
    def _structure(self) -> Structure:
        built = self.controller
        series = self._form.structure == "series"
        return Structure(series, built.filter_ratio, built.filter_time, built.sample_time)

    @property
    def _derivative(self) -> bool:
        return self.tune == "PID" or bool(self.present_gains.get(self._form.names[2]))

    @property
    def _shift(self) -> float | None:
        """What is added to td for its log scale, where its range starts at 0."""
        if not self._derivative or self._range("td", self._standard(self.present_gains)[2])[0] > 0:
            return None
        return self.controller.sample_time + self.controller.filter_time

    @property
    def _names(self) -> tuple[str, ...]:
        if not self._derivative:
            return "kc", "ti"
        return "kc", "ti", "td" if self._shift is None else SHIFTED_TD

    def _range(self, name: str, value: float) -> tuple[float, float]:
        for key, (low, high) in self.ranges.items():
            if key == name:
                unit = 1 if name == "kc" else self._unit
                return low * unit, high * unit
        down, up = _REACH[name]
        return value / down, max(value * up, 2 * self._standard(self.present_gains)[1] if name == "td" else 0)

    def _standard(self, gains: Mapping[str, Any]) -> tuple[float, float, float]:
        """The size of kc, and ti and td in seconds. Series gains stay series gains."""
        form = self._form
        for name, value in gains.items():
            if value is not None and (isinstance(value, bool) or not isinstance(value, int | float)):
                raise GainError(f"{name} must be a number.")
        parallel = form.read(gains)
        if not parallel.kp or not parallel.ki:
            raise GainError(
                f"The gains need proportional and integral action: {' and '.join(form.names[:2])}."
            )
        if form.structure == "parallel":
            return abs(parallel.kp), parallel.kp / parallel.ki, abs(parallel.kd / parallel.kp)
        gain, integral, td = (float(gains.get(name) or 0) for name in form.names)
        ti = 1 / integral if form.repeats else integral
        return abs(100 / gain if form.band else gain), ti * self._unit, td * self._unit

    def _at(self, point: Mapping[str, float]) -> tuple[float, float, float]:
        td = point[self._names[2]] - (self._shift or 0) if self._derivative else 0.0
        return point["kc"], point["ti"], max(td, 0.0)
