"""Numbers, times and amendments, as a report prints them."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

from app.tuning.definition import Definition
from app.tuning.events import Event, Resumed, Stopped, Voided


class Amendment(NamedTuple):
    at: str | None
    by: str | None
    text: str


def number(value: float | str | None, digits: int | None = 5) -> str:
    """With no `digits`, exactly: a setting must read as it was certified."""
    if value is None or isinstance(value, str):
        return value or "–"
    if digits is None:
        return repr(value).removesuffix(".0")
    return repr(float(f"{value:.{digits}g}")).removesuffix(".0")


def slope(value: float | dict[str, float] | str | None) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name}: {number(each, 8)}" for name, each in value.items())
    return number(value, 8)


def moment(stamp: str | None) -> str:
    try:
        return datetime.fromisoformat(stamp or "").astimezone(UTC).strftime("%Y-%m-%d %H:%M:%S")
    except (ValueError, OverflowError):  # An imported history may hold any text here.
        return stamp or "–"


def amendments(first: Definition, events: Sequence[Event]) -> list[Amendment]:
    found = []
    in_force: Definition | Resumed = first
    for event in events:
        match event:
            case Stopped():
                text = event.message
            case Voided():
                text = f"Trial {event.trial} was voided. {event.note or ''}"
            case Resumed():
                text = (
                    f"Resumed with {'; '.join(_changes(in_force, event)) or 'no change'}. {event.note or ''}"
                )
                in_force = event
            case _:
                continue
        found.append(Amendment(event.at, event.by, text.strip()))
    return found


def _changes(before: Definition | Resumed, after: Resumed) -> list[str]:
    earlier = {each.metric: each for each in before.constraints}
    changes = [
        f"{field} of {now.metric} from {slope(was)} to {slope(getattr(now, field))}"
        for now in after.constraints
        for field in ("min", "max", "L", "delta")
        if (was := getattr(earlier.get(now.metric), field, None)) != getattr(now, field)
    ]
    if before.max_trials != after.max_trials:
        changes.append(f"the budget from {before.max_trials or 'none'} to {after.max_trials or 'none'}")
    if before.safe_points != after.safe_points:
        changes.append(
            f"the safe points {' and '.join(f'({slope(each)})' for each in after.safe_points) or 'removed'}"
        )
    return changes
