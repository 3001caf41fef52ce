"""A PID session's terms are derived by the service, so they are checked against the loop that was sent."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from surefoot import loop_bound
from surefoot.errors import BadCertificate
from surefoot.replies import Point
from surefoot.terms import Constraint, Terms

_MARGIN = "modulus_margin"
_DEFAULT_DELTA = 0.01
_DEFAULT_CONTROLLER = {"filter_ratio": 10.0, "filter_time": 0.0, "sample_time": 0.0}
_FORM_WORDS = ("parallel", "ideal", "series", "band", "repeats", "minutes")
_ROUNDING = 1 + 1e-9


def gain_values(gains: Mapping[str, Any]) -> dict[str, Any]:
    """Without the labels that the service adds."""
    return {name: value for name, value in gains.items() if name not in ("form", "units")}


def same_gains(terms: Terms, point: Point, gains: Mapping[str, Any]) -> bool:
    """A derivative term that is left out is 0."""
    numbers = {name: float(value or 0) for name, value in gain_values(gains).items()}
    definition = terms.as_definition(next(iter(terms.constraints)))
    return loop_bound.gains_agree(definition, point, {"kd": 0.0, "td": 0.0, **numbers})


def terms_of_loop(sent: Mapping[str, Any], stated: Terms) -> Terms:
    """The terms that the loop asks for, in the parameters that the service chose for it."""
    stored = stated.pid or {}
    for name, default in _DEFAULT_CONTROLLER.items():
        ours = sent.get("controller", {}).get(name, default)
        _require(stored["controller"][name] == (None if ours is None else float(ours)), f"controller.{name}")
    # The service spells out synonyms, but must keep each word that it has itself.
    words = set(re.findall("[a-z]+", sent["form"].lower())).intersection(_FORM_WORDS)
    _require(all(word in stored["form"] for word in words), "form")
    present = {name: float(value) for name, value in sent["present_gains"].items()}
    _require(stored["present_gains"] == present, "present_gains")
    for name, (low, high) in sent.get("ranges", {}).items():
        unit = 60 if name != "kc" and "minutes" in stored["form"] else 1
        shifted = name not in stated.parameters
        box = stated.parameters["td_shifted" if shifted else name]
        shift = box.low if shifted else 0.0
        inside = float(low) * unit <= (box.low - shift) * _ROUNDING
        _require(inside and box.high <= (float(high) * unit + shift) * _ROUNDING, f"ranges.{name}")
    least = 1 / float(sent["max_sensitivity"])
    return replace(
        stated,
        constraints={
            _MARGIN: Constraint(least, float("inf"), None, float(sent.get("delta", _DEFAULT_DELTA)))
        },
        safe_points=tuple(point for point in stated.safe_points if same_gains(stated, point, present)),
    )


def _require(kept: bool, field: str) -> None:
    if not kept:
        raise BadCertificate(f"The service's session does not have the pid.{field} of this rig's definition.")
