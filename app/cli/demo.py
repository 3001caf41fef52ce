"""`surefoot demo`."""

import time
from contextlib import suppress
from importlib.util import find_spec
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.connection import AsJson
from app.cli.output import fail, print_json, say, table, warn
from app.cli.signals import interrupt_on_termination

if TYPE_CHECKING:
    from app.demo.rig import Outcome
    from surefoot import Session

_WATCH_SECONDS = 1.5
_BAR_WIDTH = 24


def demo(
    watch: Annotated[
        bool, typer.Option("--watch", help="Go slowly, and keep the dashboard up until Ctrl-C.")
    ] = False,
    pace: Annotated[
        float | None,
        typer.Option(
            help="Wait after each trial.",
            min=0,
            max=3600,
            metavar="SECONDS",
            show_default="0, or 1.5 with --watch",
        ),
    ] = None,
    seed: Annotated[
        int, typer.Option(help="For the sensor's noise and the strategy.", min=0, max=2**32 - 1)
    ] = 0,
    as_json: AsJson = False,
) -> None:
    """Tune a simulated heater through the real service."""
    if not (find_spec("tclab") and find_spec("simple_pid")):
        fail('The demo needs its simulated heater. In a clone, run: pip install ".[demo]"')
    from app.demo.rig import DEFINITION, LIMIT, tune_heater
    from app.demo.service import temporary_service
    from surefoot import Client

    narrate = warn if as_json else say
    interrupt_on_termination()
    narrate(
        f"Tuning a PI controller on a simulated heater: least IAE on a step to 45 °C, never above {LIMIT:g} °C."
    )
    with temporary_service() as url, Client(url) as client:
        session = client.create(DEFINITION, seed=seed)
        narrate(f"Dashboard: {session.dashboard_url}", "", "trial      kp      ki  peak °C    IAE")
        outcomes: list[Outcome] = []
        for outcome in tune_heater(session, seed, _WATCH_SECONDS * watch if pace is None else pace):
            outcomes.append(outcome)
            narrate(_progress(outcome, outcomes[0].iae))
        result = _result(session, outcomes, LIMIT)
        if as_json:
            print_json(result)
        else:
            say("", *_summary(result, LIMIT))
        if not watch:
            narrate("", "To see it live on the dashboard: surefoot demo --watch")
            return
        with suppress(KeyboardInterrupt):
            narrate("", f"The dashboard stays up at {session.dashboard_url} until you press Ctrl-C.")
            while True:
                time.sleep(60)


def _progress(outcome: "Outcome", first_iae: float) -> str:
    gains = f"{outcome.point['kp']:6.2f}  {outcome.point['ki']:6.4f}"
    bar = "#" * round(_BAR_WIDTH * outcome.iae / first_iae)
    return f"{outcome.trial:5}  {gains}  {outcome.peak:7.2f}  {outcome.iae:5.0f}  {bar}"


def _result(session: "Session", outcomes: list["Outcome"], limit: float) -> dict[str, Any]:
    best = session.best
    if best is None:
        fail("The session ended with no point to recommend.")
    ends = {"before": outcomes[0], "after": next(each for each in outcomes if each.trial == best.trial)}
    return {
        **{name: {**outcome.point, "iae": outcome.iae} for name, outcome in ends.items()},
        "trials": len(outcomes),
        "highest_temperature": max(each.hottest for each in outcomes),
        "highest_peak": max(each.peak for each in outcomes),
        "violations": sum(each.peak > limit for each in outcomes),
        "dashboard": session.dashboard_url,
    }


def _summary(result: dict[str, Any], limit: float) -> list[str]:
    ends = {name: result[name] for name in ("before", "after")}
    rows = [(name, f"{end['kp']:.2f}", f"{end['ki']:.4f}", f"{end['iae']:.0f}") for name, end in ends.items()]
    return [
        *table([("", "kp", "ki", "IAE"), *rows]),
        "",
        f"Highest temperature seen: {result['highest_temperature']:.2f} °C "
        f"({result['highest_peak']:.2f} °C as a 10-sample mean, which is limited to {limit:g} °C)",
        f"Violations: {result['violations']} in {result['trials']} trials",
    ]
