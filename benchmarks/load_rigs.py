"""Rigs light enough that hundreds of them are not what is measured. They reach loopback only."""

import json
import os
import random
import time
from collections import defaultdict
from dataclasses import dataclass, field
from http.client import HTTPConnection, HTTPException
from typing import Any

import numpy as np
import psutil

from tests.support.plant import measure

_TIMEOUT_SECONDS = 60


@dataclass
class Tally:
    waits: defaultdict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    errors: list[str] = field(default_factory=list)

    def milliseconds(self, kind: str, *percentiles: float) -> str:
        waits = self.waits[kind] or [float("nan")]
        return " / ".join(f"{1000 * wait:.1f}" for wait in np.percentile(waits, percentiles))


class Rig:
    """Asks each replica in turn, as a proxy would have it. It never retries, so every error counts."""

    def __init__(self, ports: list[int], session: str, token: str, tally: Tally) -> None:
        self.session, self.reports = session, []
        self._connections = [HTTPConnection("127.0.0.1", port, timeout=_TIMEOUT_SECONDS) for port in ports]
        self._headers, self._tally = {"Authorization": f"Bearer {token}"}, tally
        self._turn = random.randrange(len(ports))

    def run(self, seconds: float, period: float, trial_seconds: float) -> None:
        """Polls on a fixed schedule. A poll's wait counts from when it was due, so a stall is not hidden."""
        due = time.perf_counter() + random.uniform(0, period)
        end, report_at, kind = due + seconds, due + random.uniform(0, trial_seconds), "new point"
        while due < end:
            if time.perf_counter() > due + _TIMEOUT_SECONDS:
                self._tally.errors.append(f"next: the rig fell {_TIMEOUT_SECONDS} s behind, and gave up")
                break
            time.sleep(max(0.0, due - time.perf_counter()))
            trial, kind = self._call(kind, "next", since=due), "poll"
            if trial and trial["point"] and due >= report_at:
                report = {"trial": trial["trial"], "values": measure(trial["point"])}
                if self._call("observe", "observe", report):
                    self.reports.append(report)
                report_at, kind = due + trial_seconds, "new point"
            due += period
        for connection in self._connections:
            connection.close()

    def _call(self, kind: str, route: str, body: object = None, since: float | None = None) -> Any:
        began = since or time.perf_counter()
        self._turn += 1
        connection = self._connections[self._turn % len(self._connections)]
        method, content = ("POST", json.dumps(body).encode()) if body else ("GET", None)
        try:
            connection.request(method, f"{self.session}/{route}", content, self._headers)
            reply = connection.getresponse()
            answer = reply.read()
            if reply.status != 200:
                raise HTTPException(reply.status, answer)
        except (OSError, HTTPException) as error:
            connection.close()
            self._tally.errors.append(f"{route}: {error!r}")
            return None
        self._tally.waits[kind].append(time.perf_counter() - began)
        return json.loads(answer)


def cpu_seconds(process_ids: list[int]) -> float:
    """With their children."""
    parents = [psutil.Process(each) for each in process_ids]
    family = [member for parent in parents for member in (parent, *parent.children(recursive=True))]
    return sum(sum(member.cpu_times()[:4]) for member in family if member.is_running())


def machine() -> str:
    return f"{os.cpu_count()} cores, load average {psutil.getloadavg()[0]:.1f}"


def print_table(rows: list[dict[str, str]]) -> None:
    for cells in (rows[0], ["---"] * len(rows[0]), *(row.values() for row in rows)):
        print(f"| {' | '.join(cells)} |")
