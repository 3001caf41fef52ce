"""A session, as a rig or an operator uses it."""

import copy
import json
import logging
import time
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, Literal, SupportsFloat

from surefoot.checker import Checker
from surefoot.errors import BadCertificate, Invalid, Suspended, Unreachable
from surefoot.flat import flat_records
from surefoot.plain import File, content_of, given, plain
from surefoot.record import Trust
from surefoot.replies import Best, Json, Receipt, Standing, Status, Verdict
from surefoot.reporter import Reporter, report_body
from surefoot.transport import Transport, Unconfirmed, new_key, segment
from surefoot.trial import GivenPoint, Numbers, Reading, Trial

if TYPE_CHECKING:
    from matplotlib.figure import Figure

logger = logging.getLogger("surefoot")

_POLL_SECONDS = 1.0
_MOST_WITHDRAWALS = 100
_EXPORTS = {"json": "export", "csv": "trials.csv", "html": "report"}


class Session:
    """Get one from `Client.create` or `Client.session`, and iterate over it. Use it from one thread at a time."""

    def __init__(
        self, transport: Transport, view: Json, trust: Trust, definition: Json | None = None
    ) -> None:
        if not isinstance(view, dict) or not isinstance(view.get("id"), str):
            raise Unreachable(f"{transport.url} answered, but not as Surefoot does. Check the address.")
        self.id: str = view["id"]
        self._transport, self._trust = transport, trust
        self._path = f"/sessions/{segment(self.id, 'session_id')}"
        self._checker = Checker(transport, self._path, view, trust)
        if definition is not None:
            self._checker.hold_to(definition)
        self._reporter = Reporter(transport, self._path, self._checker.record)

    def __repr__(self) -> str:
        return f"<Session {self.id} at {self._transport.url}>"

    @property
    def dashboard_url(self) -> str:
        return f"{self._transport.url}/#/sessions/{self.id}"

    # Running

    def __iter__(self) -> Iterator[Trial]:
        return self.iterate()

    def iterate(self, *, wait: bool = False) -> Iterator[Trial]:
        """Each trial in turn, until the session is done. `wait` is as in `ask`."""
        last = None
        while trial := self.ask(wait=wait):
            if trial.number == last:
                logger.warning("Trial %d was not reported, so it is handed out again.", last)
            last = trial.number
            yield trial

    def ask(self, *, wait: bool = False) -> Trial | None:
        """The trial to run, with its certificate checked, or None if the session is done.

        A suspended session raises Suspended, or with `wait` blocks until someone resumes it.
        """
        withdrawals, announced = 0, None
        while withdrawals < _MOST_WITHDRAWALS:
            answer = self._transport.get(f"{self._path}/next")
            standing = Standing.of(answer)
            if standing.phase == "done":
                return None
            if standing.phase == "suspended":
                if not wait:
                    raise Suspended(standing)
                if standing.message != announced:
                    logger.warning("%s Waiting for a resume.", Suspended(standing))
                announced = standing.message
                time.sleep(_POLL_SECONDS)
            elif answer.get("trial") and self._checker.approves(answer):
                parts = (answer["point"], answer.get("gains"), standing.phase, answer["certificate"])
                return Trial(answer["trial"], *copy.deepcopy(parts), standing.message, self._reporter)
            else:
                withdrawals += 1
        raise BadCertificate(
            "The service keeps proposing a trial that its own history does not show as pending."
        )

    def report(
        self,
        reading: Reading | None = None,
        /,
        *,
        trial: int | None = None,
        point: GivenPoint | None = None,
        gains: Mapping[str, Any] | None = None,
        status: Literal["ok", "failed", "tripped"] = "ok",
        note: str | None = None,
        **metrics: SupportsFloat | None,
    ) -> Receipt:
        """Report a trial by its number, or with only `point` or `gains`, a measurement that nobody asked for."""
        fields = {"trial": trial, "point": point, "gains": gains, "status": status, "note": note}
        return self._reporter.report(report_body(reading, metrics, **fields))

    def report_log(
        self,
        log: File,
        *,
        trial: int,
        point: GivenPoint | None = None,
        gains: Mapping[str, Any] | None = None,
        values: Numbers | None = None,
        **options: Any,
    ) -> Receipt:
        """As `Trial.report_log`, by the trial's number."""
        body = given({"trial": trial, "point": point, "gains": gains, "values": values})
        return self._reporter.upload(body, content_of(log), options)

    # Operating

    def pause(self, note: str | None = None) -> Status:
        return Status.of(self._transport.post(f"{self._path}/pause", {"note": note}))

    def resume(self, **changes: Any) -> Status:
        """Go on, with any of `L`, `delta`, `constraints`, `max_trials`, `safe_points`, `accept_delta` and `note`.

        It is never sent twice: a second resume could lift a suspension that nobody has seen.
        """
        request, record = plain(changes), self._checker.record
        self._checker.catch_up()
        before = record.last_resume
        try:
            status = Status.of(self._transport.post(f"{self._path}/resume", request, once=True))
        except Unconfirmed as doubt:
            self._checker.catch_up()
            if record.last_resume == before:
                raise Unreachable(
                    f"{doubt} The session shows no resume; look at it, then try again."
                ) from None
            status = self.status()
            if not record.stated.shows(request):
                raise Unreachable(
                    f"{doubt} Someone resumed the session with other values; look at it."
                ) from None
        record.agreed = record.agreed.amended(request, record.stated)
        return status

    def accept_amendments(self) -> None:
        """Agree to the changes that `Loosened` listed. Any made since then still raise."""
        self._checker.record.agreed = self._checker.record.stated

    def void(self, trial: int, note: str | None = None) -> Status:
        """Stop counting a mistaken report. It stays in the history, marked."""
        status = Status.of(self._transport.post(f"{self._path}/trials/{int(trial)}/void", {"note": note}))
        self._checker.record.note_voided(int(trial))
        return status

    def archive(self) -> Status:
        return Status.of(self._transport.post(f"{self._path}/archive"))

    def unarchive(self) -> Status:
        return Status.of(self._transport.post(f"{self._path}/unarchive"))

    def delete(self) -> None:
        """For good, with its readings and logs."""
        self._transport.send("DELETE", self._path)

    def warm_start(
        self, *, plant_unchanged: bool, name: str | None = None, definition: Mapping[str, Any] | None = None
    ) -> "Session":
        """A new session that begins with this one's readings, on your word that they still hold."""
        body = plain(given({"plant_unchanged": plant_unchanged, "name": name, "definition": definition}))
        view = self._transport.post(f"{self._path}/warm-start", body, key=new_key())
        # The old readings come first, so the definition's own do not have the numbers that they would have alone.
        ours = {**body["definition"], "observations": []} if definition else None
        warmed = Session(self._transport, view, self._trust, ours)
        if ours is None:
            warmed._checker.agree_to(self._checker.record.agreed)
        return warmed

    # Reading, which never changes the session

    def status(self) -> Status:
        return Status.of(self._transport.get(self._path))

    @property
    def best(self) -> Best | None:
        """The recommendation as it stands now."""
        return self.status().best

    def trials(self) -> list[Json]:
        """Every trial as the API gives it, the pending, failed and voided ones too."""
        return list(self._transport.pages(f"{self._path}/trials"))

    def records(self) -> list[Json]:
        """The trials as flat rows, for `pandas.DataFrame(session.records())`."""
        return flat_records(self.trials())

    def history(self) -> list[Json]:
        """Every event, with who did it and when."""
        return [item["event"] for item in self._transport.pages(f"{self._path}/history")]

    def log(self, trial: int) -> bytes:
        """The trial's log, as it was uploaded."""
        return self._transport.download(f"{self._path}/trials/{int(trial)}/log")

    def certify(self, point: GivenPoint) -> Verdict:
        """Whether a point is certified now. A yes is checked as a trial's certificate is."""
        question = plain({"point": point})
        verdict = Verdict.of(self._transport.post(f"{self._path}/certify", question))
        if verdict.certified or verdict.certificate:
            self._checker.confirm(question["point"], verdict.certificate)
        return verdict

    def bounds(
        self,
        x: str | None = None,
        y: str | None = None,
        *,
        at: Mapping[str, SupportsFloat] | None = None,
        samples: int | None = None,
    ) -> Json:
        """One parameter: the safe intervals, minorant and majorant. More: a slice on `x` and `y` through `at`."""
        anchor = None if at is None else json.dumps(plain(at, "at"))
        return dict(self._transport.get(f"{self._path}/bounds", x=x, y=y, at=anchor, samples=samples))

    def export(self, kind: Literal["json", "csv", "html"] = "json") -> bytes:
        """`json` is the whole session with its logs, `csv` its trials, and `html` a printable report."""
        if kind not in _EXPORTS:
            raise Invalid(f"kind: must be one of {', '.join(_EXPORTS)}, not {kind!r}.")
        return self._transport.download(f"{self._path}/{_EXPORTS[kind]}")

    def plot(self, x: str | None = None, y: str | None = None) -> "Figure":
        """The certified region and the trials, on parameters `x` and `y` if there are several."""
        from surefoot.plot import draw

        return draw(self.status(), self.trials(), self.bounds(x, y, samples=200))
