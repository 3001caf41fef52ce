"""`surefoot tune`: a whole session by hand, as a dialogue."""

import re
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli import typed, wording
from app.cli.connection import SessionName, Token, Url, attach
from app.cli.errors import explain
from app.cli.files import read_file
from app.cli.output import Failure, clean, fail, say, warn
from app.cli.panel import Band, Step, leave_suspended, log_options, needs_many_digits
from app.cli.pid_input import with_reading_options
from app.cli.rounding import Setting, shortened

if TYPE_CHECKING:
    from surefoot import Session, Trial

_HOW = "Type each reading, or a log file's path, or one of: failed, tripped, set NAME=VALUE, back, quit."


class _Quit(Exception):
    pass


@with_reading_options
def tune(
    session: SessionName,
    reading: dict[str, Any],
    digits: Annotated[
        int | None,
        typer.Option(help="Round to certified points with this many significant digits.", min=1, max=10),
    ] = None,
    step: Step = None,
    band: Band = None,
    url: Url = None,
    token: Token = None,
) -> None:
    """Tune by hand: set each point, and type its readings."""
    from surefoot import Suspended

    reader_options = log_options(reading, step, band, has_log=True)
    attached = attach(session, url, token, patience=120, first_patience=1)
    definition = attached.status().definition
    advised = digits is not None
    say(_HOW)
    try:
        for trial in attached:
            setting = Setting(trial.point, trial.gains, trial.certificate)
            if digits:
                setting = shortened(attached, definition, trial, digits)
            say("", *wording.proposal(trial, *setting))
            if not advised and needs_many_digits(trial.point):
                say("  A rounded point is not certified. For fewer digits, quit and add --digits 3.")
                advised = True
            _Dialogue(attached, trial, setting, wording.metrics_of(definition), reader_options).hold()
    except Suspended as stop:
        leave_suspended(stop, attached)
    except _Quit:
        say(f"The trial stays open. To go on: surefoot tune {attached.id}")
    else:
        say("", *wording.ending(attached.status()))


class _Dialogue:
    """Asks until one trial is reported. A slip is explained, and the question comes again."""

    def __init__(
        self,
        session: "Session",
        trial: "Trial",
        setting: Setting,
        metrics: list[str],
        options: dict[str, Any],
    ) -> None:
        self._session, self._number, self._metrics, self._options = session, trial.number, metrics, options
        self._field = "gains" if setting.gains else "point"
        self._proposed = wording.gain_values(trial.gains) if trial.gains else trial.point
        self._applied = wording.gain_values(setting.gains) if setting.gains else setting.point
        self._values: dict[str, float] = {}

    def hold(self) -> None:
        from surefoot import Invalid

        while True:
            metric = next(each for each in self._metrics if each not in self._values)
            try:
                if self._take(self._answer(metric), metric):
                    return
            except (Failure, OSError) as slip:
                warn(explain(slip)[0])
            except Invalid as refusal:
                warn(refusal)
                self._values.clear()

    def _answer(self, metric: str) -> str:
        # Nobody reads a modulus margin off a panel.
        wanted = "log file" if self._field == "gains" and not self._values else clean(metric)
        try:
            return input(f"  {wanted}: ").strip()
        except EOFError:
            print()
            raise _Quit from None

    def _take(self, answer: str, metric: str) -> bool:
        """True once the trial is reported."""
        word, _, rest = answer.partition(" ")
        # A terminal quotes or escapes a file that is dropped on it.
        path = Path(answer.strip("'\"").replace("\\ ", " "))
        with suppress(RuntimeError):  # ~ and no such user.
            path = path.expanduser()
        where: dict[str, Any] = {self._field: self._applied} if self._applied != self._proposed else {}
        status: Any = word.lower() if word.lower() in ("failed", "tripped") else "ok"
        if answer.lower() in ("quit", "q", "exit"):
            raise _Quit
        if answer.lower() == "back":
            self._values.clear()
            return False
        if word.lower() == "set":
            self._set(rest)
            return False
        if status != "ok":
            receipt = self._session.report(trial=self._number, status=status, note=rest or None, **where)
        elif not re.fullmatch(r"[\d.,+-]*", answer) and path.is_file():
            receipt = self._session.report_log(read_file(path), trial=self._number, **where, **self._options)
        elif re.search(r"[/\\]|\.[a-z]{3,4}$", str(path), re.IGNORECASE) and answer:
            fail(f"There is no file {path}.")
        elif not any(letter.isdigit() for letter in answer):
            fail(_HOW)
        else:
            self._values[metric] = typed.number(answer, metric)
            if len(self._values) < len(self._metrics):
                return False
            receipt = self._session.report(self._values, trial=self._number, **where)
        say(*wording.stored(receipt, self._metrics, status))
        return True

    def _set(self, text: str) -> None:
        changed = typed.numbers(re.sub(r"\s*=\s*", "=", text).split(), "set", list(self._applied))
        if unknown := changed.keys() - self._applied.keys():
            fail(f"set: there is no {min(unknown)}; the names are {', '.join(self._applied)}.")
        self._applied = self._applied | changed
        say(f"  The reading will be stored at {wording.setting(self._applied)}.")
