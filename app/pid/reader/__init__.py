"""The one reader of logs."""

import csv
import io
from typing import Literal

import numpy as np

from app.pid.log import Log, LogError, LogOptions, Role

MAX_BYTES = 256 * 2**20

_NAMES: dict[Role, tuple[str, ...]] = {
    "time": ("time", "t"),
    "setpoint": ("setpoint", "sp"),
    "measurement": ("measurement", "pv"),
    "output": ("output", "op"),
}


def read_log(
    data: bytes, options: LogOptions | None = None, loop: Literal["closed", "open"] = "closed"
) -> Log:
    """Read a comma-separated log with a header."""
    rows = [row for row in csv.reader(io.StringIO(data.decode("utf-8-sig", "replace"))) if row]
    try:
        header = [name.strip().lower() for name in rows[0]]
        table = np.array(rows[1:], dtype=float)
        found = {r: table[:, header.index(n)] for r, names in _NAMES.items() for n in names if n in header}
        time = found["time"]
        return Log(time - time[0], found["measurement"], found.get("setpoint"), found.get("output"))
    except (ValueError, LookupError) as error:
        raise LogError("The log needs numeric columns named time and measurement.") from error
