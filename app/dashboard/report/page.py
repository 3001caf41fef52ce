"""Fill in the report's template."""

from collections.abc import Mapping
from datetime import UTC, datetime

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from app import __version__
from app.dashboard import TEMPLATES
from app.dashboard.pages import REPORT_POLICY, REPORT_STYLE, Page
from app.dashboard.report import figures, wording
from app.dashboard.report.findings import Findings
from app.dashboard.responses import StepResponse
from app.storage.catalog import Entry

_templates = Environment(
    loader=FileSystemLoader(TEMPLATES),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.filters |= {"number": wording.number, "moment": wording.moment, "slope": wording.slope}


def render(entry: Entry, findings: Findings, responses: Mapping[str, StepResponse]) -> Page:
    html = _templates.get_template("report.html").render(
        entry=entry,
        findings=findings,
        definition=findings.session.definition,
        amendments=findings.amendments,
        figures=figures.draw(findings, responses),
        style=REPORT_STYLE,
        policy=REPORT_POLICY,
        version=__version__,
        now=datetime.now(UTC).isoformat(),
    )
    return Page(html, REPORT_POLICY)
