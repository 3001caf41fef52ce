"""One step at a time: ask for a trial, tell its reading, or ask about a point."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, NoReturn

import typer

from app.cli import typed, wording
from app.cli.connection import AsJson, Note, SessionName, Token, Url, attach
from app.cli.files import read_file
from app.cli.output import FAILED, SUSPENDED, fail, print_json, say, warn
from app.cli.pid_input import with_reading_options

if TYPE_CHECKING:
    from surefoot import Session, Suspended

Step = Annotated[int | None, typer.Option(help="Which setpoint step of the log to measure, from 1.")]
Band = Annotated[float | None, typer.Option(help="The log's settling band, in percent.", show_default="2")]
_PANEL_DIGITS = 8
_STANDING = ("phase", "reason", "message", "fallback", "fallback_gains", "conflicts", "proposed_delta")


def ask(session: SessionName, as_json: AsJson = False, url: Url = None, token: Token = None) -> None:
    """Show the next point, once its certificate is checked."""
    from surefoot import Suspended

    attached = attach(session, url, token)
    try:
        trial = attached.ask()
    except Suspended as stop:
        if as_json:
            _print_no_trial(attached)
        leave_suspended(stop, attached)
    if trial is None:
        if as_json:
            _print_no_trial(attached)
        else:
            say(*wording.ending(attached.status()))
    elif as_json:
        fields = ("point", "gains", "certificate", "phase", "message")
        print_json({"trial": trial.number, **{name: getattr(trial, name) for name in fields}})
    else:
        metrics = wording.metrics_of(attached.status().definition)
        blanks = " ".join(f"{metric}=..." for metric in metrics) if len(metrics) > 1 else "READING"
        say(*wording.proposal(trial, trial.point, trial.gains, trial.certificate))
        if needs_many_digits(trial.point):
            say(
                f"  A rounded point is not certified. For fewer digits: surefoot tune {attached.id} --digits 3"
            )
        say(
            f"Then: surefoot tell {attached.id} --trial {trial.number} {'--log FILE' if trial.gains else blanks}"
        )


def needs_many_digits(point: dict[str, float]) -> bool:
    return any(float(f"{value:.{_PANEL_DIGITS}g}") != value for value in point.values())


def _print_no_trial(session: "Session") -> None:
    status = session.status()
    print_json(
        dict.fromkeys(("trial", "point", "gains", "certificate")) | {n: getattr(status, n) for n in _STANDING}
    )


def leave_suspended(stop: "Suspended", session: "Session") -> NoReturn:
    warn(wording.suspension(stop, session.id))
    raise typer.Exit(SUSPENDED)


@with_reading_options
def tell(
    session: SessionName,
    reading: dict[str, Any],
    numbers: Annotated[
        list[str] | None, typer.Argument(help="A number, or METRIC=NUMBER for each.", metavar="READING")
    ] = None,
    trial: Annotated[int | None, typer.Option(help="Its number.", min=1, show_default="the open one")] = None,
    point: Annotated[
        list[str] | None,
        typer.Option(help="A value that was applied in place of the one proposed.", metavar="NAME=VALUE"),
    ] = None,
    gains: Annotated[
        list[str] | None,
        typer.Option("--gain", help="The same, in a PID session's own form.", metavar="NAME=VALUE"),
    ] = None,
    log: Annotated[Path | None, typer.Option(help="Upload the step response.", metavar="FILE")] = None,
    step: Step = None,
    band: Band = None,
    failed: Annotated[bool, typer.Option("--failed", help="There is no reading.")] = False,
    tripped: Annotated[bool, typer.Option("--tripped", help="The trial was aborted for safety.")] = False,
    unrequested: Annotated[
        bool, typer.Option("--unrequested", help="A measurement of your own, at --point.")
    ] = False,
    instead_of: Annotated[
        int | None, typer.Option(help="The right reading for this voided trial.", min=1, metavar="TRIAL")
    ] = None,
    note: Note = None,
    as_json: AsJson = False,
    url: Url = None,
    token: Token = None,
) -> None:
    """Report a trial's reading."""
    from surefoot import Suspended

    _at_most_one({"--failed": failed, "--tripped": tripped, "--log": log})
    _at_most_one({"--failed": failed, "a reading": numbers})
    _at_most_one({"--trial": trial, "--unrequested": unrequested, "--instead-of": instead_of})
    _at_most_one({"--log": log, "--unrequested": unrequested, "--instead-of": instead_of})
    _at_most_one({"--log": log, "--note": note})
    _at_most_one({"--point": point, "--gain": gains})
    if not (numbers or log or failed or tripped):
        fail("Give the reading, or one of --log FILE, --failed and --tripped.")
    options = log_options(reading, step, band, bool(log))

    attached = attach(session, url, token)
    definition = attached.status().definition
    metrics = wording.metrics_of(definition)
    values = typed.numbers(numbers or (), "reading", metrics)
    about = {} if unrequested else _trial_meant(attached, trial, instead_of)
    applied: dict[str, Any] = {"point": about["point"]} if instead_of else {}
    if gains:
        proposed = wording.gain_values(about.get("gains") or {})
        applied = {"gains": proposed | typed.numbers(gains, "--gain", list(proposed) or ["kp", "ki", "kd"])}
    elif point:
        changed = typed.numbers(point, "--point", wording.parameters_of(definition))
        applied = {"point": (about.get("point") or {}) | changed}

    status: Literal["ok", "failed", "tripped"] = "failed" if failed else "tripped" if tripped else "ok"
    if log:
        settings = applied | options
        receipt = attached.report_log(read_file(log), trial=about["trial"], values=values or None, **settings)
    else:
        number = None if instead_of else about.get("trial")
        receipt = attached.report(values, trial=number, status=status, note=note, **applied)
    if as_json:
        print_json(receipt)
    else:
        where = applied.get("gains") or applied.get("point")
        at = wording.setting(where) if where else wording.setting(about.get("point"), about.get("gains"))
        say(*wording.stored(receipt, metrics, status, at))
        if receipt.phase == "done":
            say(*wording.ending(attached.status()))
        elif receipt.phase != "suspended":
            say(*filter(None, [receipt.message]), f"Next: surefoot ask {attached.id}")
    if receipt.phase == "suspended":
        leave_suspended(Suspended(receipt), attached)


def log_options(
    reading: dict[str, Any], step: int | None, band: float | None, has_log: bool
) -> dict[str, Any]:
    given = {
        name: value for name, value in (reading | {"step": step, "band": band}).items() if value is not None
    }
    if given and not has_log:
        fail(f"--{next(iter(given))} is for reading a log; add --log.")
    return given


def _at_most_one(choices: dict[str, object]) -> None:
    if len(given := [name for name, value in choices.items() if value]) > 1:
        fail(f"{given[0]} and {given[1]} do not go together; keep one.")


def _trial_meant(session: "Session", number: int | None, instead_of: int | None) -> dict[str, Any]:
    """A reading that lands on the wrong trial would certify the wrong points, so nothing is guessed."""
    trials = session.trials()
    if named := number or instead_of:
        if named > len(trials):
            fail(f"There is no trial {named}. `surefoot trials {session.id}` lists them.")
        if instead_of and trials[named - 1]["status"] != "voided":
            fail(f"Trial {named} is not voided. First: surefoot void {session.id} {named}")
        return trials[named - 1]
    unreported = []
    for each in reversed([each for each in trials if each["source"] == "proposed"]):
        if each["status"] not in ("pending", "withdrawn"):
            break
        unreported.append(each)
    if not unreported:
        fail(f"No trial awaits a reading. First: surefoot ask {session.id}")
    if any(each["point"] != unreported[0]["point"] for each in unreported):
        choices = "; ".join(
            f"{t['trial']} at {wording.setting(t['point'], t['gains'])}" for t in unreported[:3]
        )
        fail(f"--trial is missing, and a trial was withdrawn; say which one you ran: {choices}.")
    return unreported[0]


def certify(
    session: SessionName,
    point: Annotated[
        list[str], typer.Argument(help="A number, or PARAMETER=NUMBER for each.", metavar="POINT")
    ],
    as_json: AsJson = False,
    url: Url = None,
    token: Token = None,
) -> None:
    """Say whether a point is certified. Exits 1 if not."""
    attached = attach(session, url, token)
    verdict = attached.certify(
        typed.numbers(point, "point", wording.parameters_of(attached.status().definition))
    )
    if as_json:
        print_json(verdict)
    elif verdict.certificate:
        say("Certified.", *wording.why_safe(verdict.certificate))
    else:
        say(f"Not certified. {verdict.message}")
    if not verdict.certified:
        raise typer.Exit(FAILED)
