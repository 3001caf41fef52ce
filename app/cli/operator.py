"""Pause, resume and void."""

from typing import Annotated, Any

import typer

from app.cli import typed
from app.cli.connection import AsJson, Note, SessionName, Token, Url, attach
from app.cli.output import fail, print_json, say
from app.cli.sessions import present
from app.cli.wording import parameters_of


def pause(
    session: SessionName, note: Note = None, as_json: AsJson = False, url: Url = None, token: Token = None
) -> None:
    """Stop handing out trials."""
    status = attach(session, url, token).pause(note)
    if as_json:
        print_json(status)
    else:
        say(status.message)


def void(
    session: SessionName,
    trial: Annotated[int, typer.Argument(metavar="TRIAL", min=1)],
    note: Note = None,
    as_json: AsJson = False,
    url: Url = None,
    token: Token = None,
) -> None:
    """Stop counting a mistaken reading."""
    status = attach(session, url, token).void(trial, note)
    if as_json:
        print_json(status)
        return
    say(
        f"Voided trial {trial}. To enter the right reading: surefoot tell {status.id} --instead-of {trial} READING"
    )
    if status.phase == "suspended":
        say(f"The session stays suspended until: surefoot resume {status.id}")


def resume(
    session: SessionName,
    slope: Annotated[
        list[str] | None,
        typer.Option("--L", help="A new L, or PARAMETER=L for each one that changes.", metavar="L"),
    ] = None,
    delta: Annotated[str | None, typer.Option(help="A new δ.", metavar="NUMBER")] = None,
    accept_delta: Annotated[
        bool, typer.Option("--accept-delta", help="Take the δ that the session measured.")
    ] = False,
    low: Annotated[str | None, typer.Option("--min", help="A new lower limit.", metavar="NUMBER")] = None,
    high: Annotated[str | None, typer.Option("--max", help="A new upper limit.", metavar="NUMBER")] = None,
    metric: Annotated[
        str | None, typer.Option(help="Whose L, δ or limit, if several are limited.", metavar="NAME")
    ] = None,
    max_trials: Annotated[int | None, typer.Option(help="A new budget; 0 for none.", min=0)] = None,
    safe_point: Annotated[
        list[str] | None,
        typer.Option(help="Declare one more safe point; give each parameter.", metavar="NAME=VALUE"),
    ] = None,
    note: Note = None,
    as_json: AsJson = False,
    url: Url = None,
    token: Token = None,
) -> None:
    """Go on after a suspension, or extend a session."""
    attached = attach(session, url, token)
    definition = attached.status().definition
    changes: dict[str, Any] = {"accept_delta": accept_delta, "note": note}
    texts = {"delta": delta, "min": low, "max": high}
    change: dict[str, Any] = {
        name: typed.number(text, f"--{name}") for name, text in texts.items() if text is not None
    }
    if change or slope:
        limited = {each["metric"]: each for each in definition["constraints"]}
        if metric is None and len(limited) > 1:
            fail(f"--metric is missing; say which of {', '.join(limited)} the new values are for.")
        metric = metric or next(iter(limited))
        if slope:
            change["L"] = _slope(slope, limited.get(metric, {}).get("L"))
        changes["constraints"] = [{"metric": metric, **change}]
    if max_trials is not None:
        changes["max_trials"] = max_trials or None
    if safe_point:
        added = typed.numbers(safe_point, "--safe-point", parameters_of(definition))
        changes["safe_points"] = [*definition["safe_points"], added]
    present(attached.resume(**changes), as_json)


def _slope(items: list[str], before: Any) -> float | dict[str, float]:
    if len(items) == 1 and "=" not in items[0]:
        if isinstance(before, dict) and len(before) > 1:
            fail(
                f"--L: this limit has one for each parameter; write it as in --L {next(iter(before))}={items[0]}."
            )
        return typed.number(items[0], "--L")
    given = {name: typed.number(text, f"--L {name}") for name, text in typed.pairs(items, "--L").items()}
    return (before if isinstance(before, dict) else {}) | given
