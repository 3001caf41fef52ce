"""A loop's modulus margin, from the log of one setpoint step. See docs/robustness.md."""

from app.pid.margin.controller import Controller
from app.pid.margin.estimate import Margin, estimate_margin

__all__ = ["Controller", "Margin", "estimate_margin"]
