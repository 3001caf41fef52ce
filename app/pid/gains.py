"""The forms in which controllers take their gains, and conversion between them."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

Structure = Literal["parallel", "ideal", "series"]

_STRUCTURES: dict[str, Structure] = {
    "parallel": "parallel",
    "independent": "parallel",
    "ideal": "ideal",
    "standard": "ideal",
    "isa": "ideal",
    "dependent": "ideal",
    "series": "series",
    "interacting": "series",
}
_MODIFIERS = {"band", "repeats", "seconds", "minutes"}


class GainError(ValueError):
    """Gains are invalid, or have no equal in the form asked for."""


@dataclass(frozen=True)
class Gains:
    """Parallel gains in seconds: C(s) = kp + ki/s + kd·s. Every form converts through these."""

    kp: float
    ki: float = 0.0
    kd: float = 0.0


@dataclass(frozen=True)
class GainForm:
    """parallel: kp + ki/s + kd·s.  ideal: kc·(1 + 1/(ti·s) + td·s).  series: kc·(1 + 1/(ti·s))·(1 + td·s).

    `band` puts pb = 100/kc in place of kc, and `repeats` puts repeats = 1/ti in place of ti.
    """

    structure: Structure = "parallel"
    minutes: bool = False
    band: bool = False
    repeats: bool = False

    def __post_init__(self) -> None:
        if self.structure == "parallel" and (self.band or self.repeats):
            raise GainError("A band and repeats belong to the ideal and series forms, not the parallel one.")

    @classmethod
    def parse(cls, text: str) -> "GainForm":
        """From words such as "ideal" or "series,band,minutes". Repeats are per minute unless in seconds."""
        words = set(re.split(r"[\s,+_-]+", text.lower())) - {""}
        structures = {_STRUCTURES[word] for word in words if word in _STRUCTURES}
        if not structures and words & {"band", "repeats"}:
            structures = {"ideal"}
        if len(structures) != 1 or words - _MODIFIERS - set(_STRUCTURES) or {"seconds", "minutes"} <= words:
            raise GainError(
                f"{text!r} is no gain form: write parallel, ideal or series, then any of band, repeats, "
                "and seconds or minutes, as in ideal,band,minutes."
            )
        minutes = "minutes" in words or ("repeats" in words and "seconds" not in words)
        return cls(structures.pop(), minutes, "band" in words, "repeats" in words)

    def __str__(self) -> str:
        words = [self.structure, *["band"] * self.band, *["repeats"] * self.repeats]
        return ",".join([*words, "minutes" if self.minutes else "seconds"])

    @property
    def names(self) -> tuple[str, str, str]:
        if self.structure == "parallel":
            return "kp", "ki", "kd"
        return "pb" if self.band else "kc", "repeats" if self.repeats else "ti", "td"

    @property
    def units(self) -> dict[str, str]:
        time = "min" if self.minutes else "s"
        integral = f"1/{time}" if self.repeats or self.structure == "parallel" else time
        return dict(zip(self.names, ("%" if self.band else "", integral, time), strict=True))

    def read(self, values: Mapping[str, float | None]) -> Gains:
        """The gains that these values mean in this form. A term that is absent or None is off."""
        if unknown := sorted(set(values) - set(self.names)):
            raise GainError(f"The form {self} has {', '.join(self.names)}, but no {unknown[0]}.")
        for name, value in values.items():
            if value is not None and not (value == 0 or 1e-50 < abs(value) < 1e50):
                raise GainError(f"{name} must be 0, or a number of a size between 1e-50 and 1e50.")
        first, second, third = (values.get(name) for name in self.names)
        if first is None:
            raise GainError(f"The form {self} needs {self.names[0]}.")
        unit = 60.0 if self.minutes else 1.0
        if self.structure == "parallel":
            return _one_direction(Gains(first, (second or 0.0) / unit, (third or 0.0) * unit))
        if first == 0:
            raise GainError(f"{self.names[0]} must not be 0.")
        if second == 0 and not self.repeats:
            raise GainError("ti must be above 0; leave it out for no integral action.")
        if min(second or 0.0, third or 0.0) < 0:
            raise GainError(f"{self.names[1]} and td must not be negative.")
        gain = 100 / first if self.band else first
        rate = 0.0 if not second else (second if self.repeats else 1 / second) / unit
        td = (third or 0.0) * unit
        interaction = 1 + td * rate if self.structure == "series" else 1.0
        return Gains(gain * interaction, gain * rate + 0.0, gain * td + 0.0)

    def write(self, gains: Gains) -> dict[str, float | None]:
        """The same controller in this form. ti is None where there is no integral action."""
        unit = 60.0 if self.minutes else 1.0
        if self.structure == "parallel":
            return {"kp": gains.kp, "ki": gains.ki * unit, "kd": gains.kd / unit}
        if _one_direction(gains).kp == 0:
            raise GainError(f"A controller with no proportional action has no {self.structure} form.")
        gain, rate, td = gains.kp, abs(gains.ki / gains.kp), abs(gains.kd / gains.kp)
        if self.structure == "series":
            discriminant = 1 - 4 * td * rate
            if discriminant < -1e-12:
                raise GainError(
                    "These gains have no series form: it needs an ideal ti of at least 4·td, "
                    f"and here ti is {1 / (td * rate):.3g}·td."
                )
            share = (1 + math.sqrt(max(discriminant, 0.0))) / 2
            gain, rate, td = gain * share, rate / share, td / share
        integral = rate * unit if self.repeats else 1 / (rate * unit) if rate else None
        return dict(zip(self.names, (100 / gain if self.band else gain, integral, td / unit), strict=True))

    def describe(self, gains: Gains) -> str:
        """Such as "kc = 2, ti = 1.5 min, td = 0 min"."""
        return ", ".join(
            f"{name} off" if value is None else f"{name} = {value:.5g} {self.units[name]}".rstrip()
            for name, value in self.write(gains).items()
        )


def _one_direction(gains: Gains) -> Gains:
    terms = (gains.kp, gains.ki, gains.kd)
    if min(terms) < 0 < max(terms):
        raise GainError("kp, ki and kd must have the same sign.")
    return gains
