"""Each measure starts its own servers, and yields targets whose notes give the times behind the ratio."""

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import mean, median, quantiles

import optuna

from benchmarks.problems import Problem, loop_problem, published
from benchmarks.report import Target
from benchmarks.speed.polling import poll
from benchmarks.speed.servers import RemoteRig, Server, scratch, serving


@dataclass(frozen=True)
class Sizes:
    repeats: int = 3
    turns: int = 20
    """Trials timed in a row, centred on the stated length of the session."""
    usual: int = 100
    short: int = 200
    long: int = 2000
    sessions: int = 1000
    seconds: float = 1.0


QUICK = Sizes(repeats=1, turns=10, usual=30, short=30, long=100, sessions=20, seconds=0.3)


def _problem(strategy: str, seed: int = 0, lasting: int = 0) -> Problem:
    """One that keeps the strategy at work for that many trials. `guided` is resumed whenever it finishes."""
    if strategy == "guided":
        return loop_problem("spread-lags", seed)
    # Problem 18 is periodic, and `classic` spends about 20 trials on each period.
    waves, reach = published(18, seed), max(40, lasting / 4)
    wide = [{"name": "x", "low": -reach, "high": reach}]
    low_limit = [{**waves.session["constraints"][0], "min": -4}]
    return replace(waves, session={**waves.session, "parameters": wide, "constraints": low_limit})


def _rig(server: Server, strategy: str, trials: int, seed: int = 0, lasting: int = 0) -> RemoteRig:
    return RemoteRig(server, _problem(strategy, seed, lasting), strategy=strategy).run_to(trials)


def _study(problem: Problem, file: Path, trials: int) -> Callable[[], float]:
    """Optuna's TPE on SQLite, run to that many trials. Calling the result times one more ask and tell."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler = optuna.samplers.TPESampler(seed=problem.seed)
    direction = problem.session["objective"]["goal"]
    study = optuna.create_study(storage=f"sqlite:///{file}", sampler=sampler, direction=direction)
    measure = problem.rig()

    def trial() -> float:
        began = time.perf_counter()
        asked = study.ask()
        point = tuple(
            asked.suggest_float(each.name, each.low, each.high) for each in problem.space.parameters
        )
        asking = time.perf_counter() - began
        value = measure(point)[problem.goal.metric]
        began = time.perf_counter()
        study.tell(asked, value)
        return asking + time.perf_counter() - began

    for _ in range(trials):
        trial()
    return trial


def _time_ratio(measure: str, pairs: list[tuple[float, float]], bound: float) -> Target:
    """Of means, so that work done only now and then is counted."""
    ours, theirs = (mean(side) for side in zip(*pairs, strict=True))
    return Target(measure, ours / theirs, bound, note=f"{1000 * ours:.1f} ms ÷ {1000 * theirs:.1f} ms")


def against_optuna(sizes: Sizes) -> Iterator[Target]:
    before = sizes.usual - sizes.turns // 2
    with serving() as server, scratch() as folder:
        for strategy, bound in (("classic", 0.35), ("guided", 1.0)):
            pairs = []
            for seed in range(sizes.repeats):
                study = _study(_problem(strategy, seed), folder / f"{strategy}-{seed}.db", before)
                rig = _rig(server, strategy, before, seed)
                pairs += [(rig.trial(), study()) for _ in range(sizes.turns)]
            yield _time_ratio(f"next + observe ÷ Optuna, {strategy}, at {sizes.usual} trials", pairs, bound)


def long_sessions(sizes: Sizes) -> Iterator[Target]:
    with serving() as server:
        for strategy, bound in (("classic", 2.0), ("guided", 5.0)):
            lengths = (sizes.long - sizes.turns, sizes.short - sizes.turns)
            long, short = (_rig(server, strategy, length, lasting=sizes.long) for length in lengths)
            pairs = [(long.trial(), short.trial()) for _ in range(2 * sizes.turns)]
            yield _time_ratio(
                f"next + observe at {sizes.long:,} ÷ {sizes.short} trials, {strategy}", pairs, bound
            )
        yield from _polling(server, {sizes.short: short, sizes.long: long}, sizes)
        yield _polling_beside_fitting(server, short, long, sizes)


def _polling(server: Server, rigs: dict[int, RemoteRig], sizes: Sizes) -> Iterator[Target]:
    with serving(bare=True) as bare:
        for trials, rig in rigs.items():
            rig.pending()
            routes = (server.port, f"{rig.path}/next"), (bare.port, "/trials/1")
            rounds = [
                [len(poll(*route, sizes.seconds)) for route in routes] for _ in range(2 * sizes.repeats)
            ]
            ours, theirs = (median(side) / sizes.seconds for side in zip(*rounds, strict=True))
            measure = f"Polls a second ÷ a bare route's, at {trials:,} trials"
            yield Target(measure, ours / theirs, 0.6, at_least=True, note=f"{ours:,.0f} ÷ {theirs:,.0f}")


def _polling_beside_fitting(server: Server, polled: RemoteRig, busy: RemoteRig, sizes: Sizes) -> Target:
    """A poll that queued behind the other session's trials would wait about as long as one of them takes."""
    stop = threading.Event()

    def work() -> list[float]:
        times = [busy.trial()]
        while not stop.is_set():
            times.append(busy.trial())
        return times

    def slow_poll() -> float:
        waits = poll(server.port, f"{polled.path}/next", 4 * sizes.seconds, connections=1, pause=0.005)
        return quantiles(waits, n=20)[-1]

    alone = slow_poll()
    with ThreadPoolExecutor(1) as pool:
        trials = pool.submit(work)
        try:
            beside = slow_poll()
        finally:
            stop.set()
    fitting = mean(trials.result())
    note = f"{1000 * beside:.1f} ms ÷ {1000 * fitting:.1f} ms; {1000 * alone:.1f} ms on an idle server"
    return Target(
        "A slow poll (95th percentile) ÷ a trial of the session beside it",
        beside / fitting,
        0.5,
        note=note,
    )


def memory(sizes: Sizes) -> Iterator[Target]:
    """Each session is created with a real session's readings, then runs a trial, so it is fitted."""
    with serving() as server:
        observations = _rig(server, "guided", sizes.short - 1).observations
        used = []
        for _ in range(sizes.sessions):
            RemoteRig(server, _problem("guided"), observations=observations).trial()
            used.append(server.megabytes())
        note = f"{used[0]:.0f} MB at the first session, {used[len(used) // 2]:.0f} MB halfway"
        yield Target(
            f"Server MB with {sizes.sessions:,} sessions of {sizes.short} trials", max(used), 300, note=note
        )


MEASURES = {"optuna": against_optuna, "long": long_sessions, "memory": memory}
