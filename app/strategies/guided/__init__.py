"""The default strategy: Gaussian processes choose among certified points. See docs/guided.md."""

from app.strategies.guided.strategy import Guided

__all__ = ["Guided"]
