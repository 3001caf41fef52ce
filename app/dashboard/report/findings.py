"""What a report says of a session: where it began, where it ended, and each trial between."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from app.dashboard.report import wording
from app.tuning import views
from app.tuning.definition import Definition
from app.tuning.events import Coordinates, Event
from app.tuning.session import Session

_METRICS_COMPARED = 20


@dataclass(frozen=True)
class Comparison:
    name: str
    before: float | None
    after: float | None

    @property
    def change(self) -> float | None:
        """In percent, which means nothing for a metric that passes through zero."""
        if self.before is None or self.after is None or self.before * self.after <= 0:
            return None
        return 100 * (self.after - self.before) / abs(self.before)


class Findings:
    def __init__(self, first: Definition, events: Sequence[Event]) -> None:
        self.session = session = Session.blank(first).after(events)
        self.amendments = wording.amendments(first, events)
        self.standing = views.standing(session)
        self.best = views.best(session)
        self.trials = [views.trial_view(session, trial) for trial in session.trials]
        self.readings = [trial for trial in self.trials if trial.status == "ok"]
        kept = session.readings.trials[session.region.within].tolist()
        self.crossed = {trial.trial for trial in self.readings} - set(kept)
        problem = session.problem
        self.start = problem.space.named(problem.declared[0]) if problem.declared else self.trials[0].point
        self.at_start = self._readings_at(self.start)
        self.at_best = self._readings_at(self.best.point if self.best else None)

    def setting(self, point: Coordinates | None) -> dict[str, float]:
        """A point as the user would enter it: in a `pid` session, the gains in their form, with units."""
        gains = views.gains_at(self.session, point)
        if gains is None:
            return dict(point or {})
        tuned = list(gains["units"].items())[: len(self.session.problem.space.names)]
        return {f"{name} [{unit}]" if unit else name: gains[name] for name, unit in tuned}

    @property
    def settings_compared(self) -> list[Comparison]:
        after = self.setting(self.best.point if self.best else None)
        return [Comparison(name, value, after.get(name)) for name, value in self.setting(self.start).items()]

    @property
    def metrics_compared(self) -> list[Comparison]:
        measured = (name for trial in self.at_start + self.at_best for name in trial.values)
        names = list(dict.fromkeys([*self.session.problem.metrics, *measured]))
        shown = names[: max(_METRICS_COMPARED, len(self.session.problem.metrics))]
        return [Comparison(name, _mean(self.at_start, name), _mean(self.at_best, name)) for name in shown]

    @property
    def logged_trials(self) -> dict[str, int]:
        """The latest trial with a log at the start, and at the best point if that is another."""
        groups = {"Start": self.at_start, "Best": self.at_best if self.at_best != self.at_start else []}
        return {label: trial.trial for label, group in groups.items() for trial in group if trial.log}

    def _readings_at(self, point: Coordinates | None) -> list[views.TrialView]:
        return [trial for trial in self.readings if trial.point == point]


def _mean(trials: list[views.TrialView], metric: str) -> float | None:
    values = [value for trial in trials if (value := trial.values.get(metric)) is not None]
    return fmean(values) if values else None
