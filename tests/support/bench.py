"""A session driven in this process, with no HTTP and no database."""

from app.tuning import amend, results, views
from app.tuning.ask import ask
from app.tuning.documents import parse
from app.tuning.forms import read_definition
from app.tuning.tell import Report, begin, tell


class Bench:
    def __init__(self, definition):
        self.blank, self.events = begin(read_definition(definition))
        self.session = self.blank.after(self.events)

    def apply(self, events):
        self.events += events
        self.session = self.session.after(events)

    def ask(self):
        """The reply to `next`, as a rig would get it."""
        self.apply(ask(self.session))
        return views.next_trial(self.session).model_dump(mode="json")

    def tell(self, **report):
        self.apply(tell(self.session, parse(Report, report)))

    def resume(self, **changes):
        self.apply(amend.resume(self.session, parse(amend.Amendment, changes)))

    def void(self, trial):
        self.apply(amend.void(self.session, trial))

    def run(self, measure, most=5000):
        """Ask and tell until the session stops. `measure` maps a named point to named readings."""
        replies = []
        while (reply := self.ask())["trial"]:
            assert len(replies) < most, "the session does not end"
            replies.append(reply)
            self.tell(trial=reply["trial"], values=measure(reply["point"]))
        return replies

    @property
    def reason(self):
        return self.session.stop.reason if self.session.stop else None

    @property
    def best(self):
        return results.best(self.session)
