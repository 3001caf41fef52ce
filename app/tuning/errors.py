"""What a session can refuse. Each message names the field and the fix."""

from collections.abc import Sequence
from typing import Any


class Refused(Exception):
    def __init__(self, message: str, **details: Any) -> None:
        super().__init__(message)
        self.details = details


class Invalid(Refused):
    """The input cannot work, whatever the session's state."""

    def __init__(self, field: str, fix: str, more: Sequence[tuple[str, str]] = ()) -> None:
        self.faults = [(field, fix), *more]
        super().__init__(
            " ".join(f"{field}: {fix}" if field else fix for field, fix in self.faults),
            errors=[{"field": field, "message": fix} for field, fix in self.faults],
        )


class Conflict(Refused):
    """The input is at odds with what the session already holds."""


class NotFound(Refused):
    """No such session, trial or log."""
