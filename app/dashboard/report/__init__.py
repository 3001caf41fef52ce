"""The commissioning record: one printable page that needs no other file."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC, datetime

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from app import __version__
from app.dashboard import TEMPLATES
from app.dashboard.pages import REPORT_POLICY, REPORT_STYLE, Page
from app.dashboard.report import figures, wording
from app.dashboard.report.findings import Findings
from app.dashboard.responses import StepResponse
from app.pid.log import LogError
from app.storage.catalog import Entry
from app.tuning.definition import Definition
from app.tuning.events import Event
from app.tuning.session import Session

_templates = Environment(
    loader=FileSystemLoader(TEMPLATES),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.filters |= {"number": wording.number, "moment": wording.moment, "slope": wording.slope}


def report(
    entry: Entry, first: Definition, events: Sequence[Event], response_of: Callable[[int], StepResponse]
) -> Page:
    findings = Findings(Session.blank(first).after(events))
    responses = {}
    for label, trial in findings.logged_trials.items():
        # The record must print even if a later release reads an old log differently.
        with suppress(LogError):
            responses[f"{label}, trial {trial}"] = response_of(trial)
    html = _templates.get_template("report.html").render(
        entry=entry,
        findings=findings,
        definition=findings.session.definition,
        amendments=wording.amendments(first, events),
        figures=figures.draw(findings, responses),
        style=REPORT_STYLE,
        policy=REPORT_POLICY,
        version=__version__,
        now=datetime.now(UTC).isoformat(),
    )
    return Page(html, REPORT_POLICY)
