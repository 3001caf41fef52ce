"""200 rigs that each poll once a second for five minutes, on loopback: python -m benchmarks.load"""

import argparse
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from benchmarks.load_rigs import Rig, Tally, cpu_seconds, machine, print_table
from benchmarks.speed.servers import scratch
from tests.support import plant
from tests.support.postgres import Postgres
from tests.support.server import Server


@dataclass(frozen=True)
class Plan:
    rigs: int = 200
    seconds: float = 300
    trial_seconds: float = 120


QUICK = Plan(rigs=50, seconds=10, trial_seconds=5)
_SETUPS = {"two": "PostgreSQL, two replicas", "one": "PostgreSQL, one replica", "sqlite": "SQLite"}


def run(servers: list[Server], postgres: Postgres | None, plan: Plan) -> tuple[dict[str, str], list[str]]:
    """The figures, and everything that went wrong. Each rig has its own session and its own token."""
    tally, rigs = Tally(), []
    with servers[0].client(plant.admin_token(servers[0].database)) as admin:
        for number in range(plan.rigs):
            session = plant.create(admin)
            request = {"name": f"rig {number}", "role": "rig", "session_id": session.rpartition("/")[2]}
            token = admin.post("/tokens", json=request).json()["token"]
            rigs.append(Rig([server.port for server in servers], session, token, tally))

        processes = [[server.process.pid for server in servers], [postgres.pid] if postgres else []]
        before, began = [cpu_seconds(each) for each in processes], time.perf_counter()
        with ThreadPoolExecutor(plan.rigs) as pool:
            list(pool.map(lambda rig: rig.run(plan.seconds, 1, plan.trial_seconds), rigs))
        seconds = time.perf_counter() - began
        cores = [(cpu_seconds(each) - then) / seconds for each, then in zip(processes, before, strict=True)]
        lost = [rig.session for rig in rigs if plant.stored_reports(admin, rig.session) != rig.reports]

    figures = {
        "Requests a second": f"{sum(map(len, tally.waits.values())) / seconds:.0f}",
        "Readings": str(sum(len(rig.reports) for rig in rigs)),
        "Errors": str(len(tally.errors)),
        "Sessions with a lost reading": str(len(lost)),
        **{
            f"{kind.capitalize()}, ms: p50 / p99": tally.milliseconds(kind, 50, 99)
            for kind in ("poll", "observe", "new point")
        },
        "Cores: service / database": " / ".join(f"{each:.2f}" for each in cores),
        "Machine": machine(),
    }
    return figures, [
        *tally.errors,
        *(f"{session}: the stored readings are not those sent" for session in lost),
    ]


def _run_setup(setup: str, folder: Path, plan: Plan) -> tuple[dict[str, str], list[str]]:
    with ExitStack() as stack:
        postgres = None if setup == "sqlite" else stack.enter_context(Postgres())
        database = postgres.new_database() if postgres else folder / "surefoot.db"
        servers = [
            stack.enter_context(Server(database, folder / f"{number}.log", "--require-tokens"))
            for number in range(2 if setup == "two" else 1)
        ]
        return run(servers, postgres, plan)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help=f"{QUICK.rigs} rigs for {QUICK.seconds} s")
    parser.add_argument("--setups", nargs="+", choices=_SETUPS, default=list(_SETUPS))
    options = parser.parse_args()
    table, faults = [], []
    for setup in options.setups:
        with scratch() as folder:
            figures, found = _run_setup(setup, folder, QUICK if options.quick else Plan())
        table.append({"Setup": _SETUPS[setup], **figures})
        faults += found
    print_table(table)
    sys.exit("\n".join(faults[:20]) or None)


if __name__ == "__main__":
    main()
