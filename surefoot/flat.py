"""Trials as flat rows."""

from collections.abc import Sequence

from surefoot.replies import Json

_LEADING = ("trial", "status", "phase", "source")
_TRAILING = ("proposed_at", "observed_at", "note")


def flat_records(trials: Sequence[Json]) -> list[Json]:
    """A column for each parameter, gain and metric. A name that is taken gets a prefix, as in `values.phase`."""
    columns: dict[str, tuple[str, str]] = {}
    for group in ("point", "gains", "values"):
        for name in dict.fromkeys(name for trial in trials for name in trial[group] or ()):
            if group == "gains" and name in ("form", "units"):
                continue
            column = name
            while column in columns or column in _LEADING + _TRAILING:
                column = f"{group}.{column}"
            columns[column] = group, name
    return [
        {name: trial[name] for name in _LEADING}
        | {column: (trial[group] or {}).get(name) for column, (group, name) in columns.items()}
        | {name: trial[name] for name in _TRAILING}
        for trial in trials
    ]
