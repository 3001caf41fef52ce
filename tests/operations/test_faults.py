from dataclasses import replace

import pytest

from benchmarks import faults, load
from tests.support.forked import ForkedServer


@pytest.mark.parametrize("kind", ["sqlite", "postgresql"])
def test_rigs_lose_nothing_to_kills_restarts_and_dropped_replies(kind, request, tmp_path):
    postgres = request.getfixturevalue("spare_postgres") if kind == "postgresql" else None
    database = postgres.new_database() if postgres else tmp_path / "surefoot.db"
    with ForkedServer(database, tmp_path / "log") as server:
        evidence = faults.endure(server, postgres, replace(faults.QUICK, kills=3, loss=0.15))
        assert faults.damage(server, evidence) == []
        assert evidence.counts["kills"] >= 3
        assert evidence.counts["dropped"]

        # The same check does see a lost reading, and a trial with two points.
        session_id, readings = next(iter(evidence.acknowledged.items()))
        readings[99] = 1.0
        evidence.points[session_id, 1].add("{}")
        assert len(faults.damage(server, evidence)) == 2


def test_rigs_spread_over_two_replicas_meet_no_error(lab):
    figures, found = load.run(lab.servers, None, load.Plan(rigs=10, seconds=2, trial_seconds=1))
    assert found == []
    assert int(figures["Readings"]) >= 10
