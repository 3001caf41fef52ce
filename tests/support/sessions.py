"""Sessions made and run straight on the storage, with no server."""

from app.storage.journal import NewSession
from app.tuning.ask import ask
from app.tuning.forms import read_definition
from app.tuning.tell import Report, begin, tell
from tests.support.server import SHORT


def new_session(**fields):
    return NewSession(*begin(read_definition({**SHORT, "strategy": "classic", **fields})))


def run_trial(journal, session_id):
    pending = journal.change(session_id, ask, "rig").pending
    report = Report(trial=pending.trial, value=6 - abs(pending.point["x"] - 4) / 2)
    return journal.change(session_id, lambda now: tell(now, report), "rig")


def report_extra(journal, session_id, value=5.0):
    """A measurement that nobody asked for, of which a session takes any number."""
    return journal.change(session_id, lambda now: tell(now, Report(point=5.0, value=value)), "rig")
