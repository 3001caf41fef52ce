"""What the dashboard costs with a long session, beside a short one: python -m benchmarks.dashboard."""

import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import httpx
import numpy as np
import psutil
from playwright.sync_api import Browser

from app.safety import gate
from app.storage.journal import Journal, NewSession, stamped
from app.storage.schema import open_database
from app.tuning.events import Event, Proposed
from app.tuning.forms import read_definition
from app.tuning.tell import Report, begin, tell
from tests.support.browser import chromium
from tests.support.server import Server

SHORT, LONG = 50, 2000
REPEATS = 5


def _readings(point: np.ndarray) -> dict[str, float]:
    return {"iae": 5 + float(np.mean((point - 6) ** 2)), "strain": 2 + 0.7 * float(np.mean(point))}


def _store_session(journal: Journal, dimension: int, count: int) -> str:
    """A random walk with real certificates, which is far quicker to make than a strategy's session."""
    names = [f"p{axis}" for axis in range(dimension)]
    definition = {
        "parameters": [{"name": name, "low": 0, "high": 10} for name in names],
        "objective": {"metric": "iae", "goal": "minimize"},
        "constraints": [{"metric": "strain", "max": 8, "L": 4, "delta": 0.1}],
        "safe_points": [dict.fromkeys(names, 1)],
    }
    blank, _ = begin(read_definition(definition))
    session, space, rng = blank, blank.problem.space, np.random.default_rng(0)
    events: list[Event] = []
    here = target = np.ones(dimension)
    while len(session.trials) < count:
        certificate = session.region.certify(tuple(target.tolist()))
        if isinstance(certificate, gate.Certificate):
            here, trial = target, len(session.trials) + 1
            proposed = Proposed.of(trial, "expansion", certificate, space)
            told = [proposed, *tell(session.after([proposed]), Report(trial=trial, values=_readings(here)))]
            session, events = session.after(told), events + told
        target = space.points(here + rng.normal(0, 0.4, dimension))
    return journal.create(NewSession(blank, stamped(events, "rig")))


def _measure(
    browser: Browser, server: Server, rig: httpx.Client, session_id: str, count: int
) -> dict[str, tuple[float, float]]:
    """For each action, the processor seconds of the page's main thread, and of the service."""
    page = browser.new_page(viewport={"width": 1400, "height": 900})
    page.set_default_timeout(120_000)
    devtools = page.context.new_cdp_session(page)
    devtools.send("Performance.enable", {"timeDomain": "threadTicks"})
    service = psutil.Process(server.process.pid)

    def clocks() -> np.ndarray:
        metrics = {each["name"]: each["value"] for each in devtools.send("Performance.getMetrics")["metrics"]}
        return np.array([metrics["TaskDuration"], sum(service.cpu_times()[:2])])

    def cost(action: Callable[[int], None], repeats: int = REPEATS) -> tuple[float, float]:
        spent = []
        for repeat in range(repeats):
            before = clocks()
            action(repeat)
            time.sleep(0.3)
            spent.append(clocks() - before)
        in_page, in_service = map(statistics.median, zip(*spent, strict=True))
        return in_page, in_service

    def redrawn(change: Callable[[], object]) -> None:
        with page.expect_response(lambda reply: "/bounds" in reply.url):
            change()
        page.locator(".region .plot").wait_for()

    def add_reading(_: int) -> None:
        point = rig.get(f"/sessions/{session_id}/trials/1").json()["point"]
        report = {"point": point, "values": _readings(np.array(list(point.values())))}
        redrawn(lambda: rig.post(f"/sessions/{session_id}/observe", json=report).raise_for_status())

    page.goto(f"{server.url}/#/new")
    page.locator(".ways").wait_for()
    address, slider = f"{server.url}/#/sessions/{session_id}", page.locator(".replay input")
    costs = {
        "open": cost(lambda _: redrawn(lambda: page.goto(address)), repeats=1),
        "new reading": cost(add_reading),
        "replay step": cost(lambda repeat: redrawn(lambda: slider.fill(str(count - repeat)))),
    }
    page.close()
    return costs


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        database = open_database(f"{folder}/dashboard.db")
        cases = [(dimension, count) for dimension in (1, 3) for count in (SHORT, LONG)]
        sessions = {case: _store_session(Journal(database), *case) for case in cases}
        database.close()
        with (
            Server(f"{folder}/dashboard.db", Path(folder, "log")) as server,
            server.client() as rig,
            chromium() as browser,
        ):
            costs = {case: _measure(browser, server, rig, sessions[case], case[1]) for case in cases}

    print(f"| Parameters | Action | Page, {SHORT} trials | Page, {LONG:,} | Ratio | Service, {LONG:,} |")
    print("|---|---|---|---|---|---|")
    for dimension in (1, 3):
        for action, (short, _) in costs[dimension, SHORT].items():
            long, service = costs[dimension, LONG][action]
            cells = (
                f"{1000 * short:.0f} ms",
                f"{1000 * long:.0f} ms",
                f"{long / short:.1f}",
                f"{1000 * service:.0f} ms",
            )
            print(f"| {dimension} | {action} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
