"""The demo's rig: it runs the heater for each trial, and uploads the trace."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from app.demo.heater import SESSION, SETPOINT, HeaterRun, run_heater
from surefoot import Session

# The service's own `peak` of a log is another statistic than the one that L and δ were found for.
_PEAK = "peak_mean"
DEFINITION: dict[str, Any] = SESSION | {"constraints": [SESSION["constraints"][0] | {"metric": _PEAK}]}
LIMIT: float = SESSION["constraints"][0]["max"]


@dataclass(frozen=True)
class Outcome:
    trial: int
    point: dict[str, float]
    iae: float
    peak: float
    """The highest 10-sample mean, which is what is limited."""
    hottest: float
    """The highest single sample."""


def tune_heater(session: Session, seed: int, seconds: float) -> Iterator[Outcome]:
    """Each trial stays pending for `seconds`, as a real one would, so that a watcher sees its certificate."""
    for trial in session:
        time.sleep(seconds)
        run = run_heater(trial.point["kp"], trial.point["ki"], seed=1000 * seed + trial.number)
        iae = trial.report_log(_as_csv(run), values={_PEAK: run.peak}).values["iae"]
        assert iae is not None
        yield Outcome(trial.number, trial.point, iae, run.peak, max(run.temperature))


def _as_csv(run: HeaterRun) -> bytes:
    samples = zip(run.time, run.temperature, run.power, strict=True)
    rows = (f"{at:g},{SETPOINT:g},{temperature:.4f},{power:.3f}\n" for at, temperature, power in samples)
    return "".join(["time,setpoint,measurement,output\n", *rows]).encode()
