"""The pages, each with the Content-Security-Policy that lets it load its own files and nothing else."""

import base64
import hashlib
import re
from typing import NamedTuple

from app.dashboard import TEMPLATES


class Page(NamedTuple):
    html: str
    policy: str


def _read(name: str) -> str:
    return (TEMPLATES / name).read_text(encoding="utf-8")


def _digest(inline: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(inline.encode()).digest()).decode()}'"


_NOTHING = "default-src 'none'; base-uri 'none'; form-action 'none'"

REPORT_STYLE = _read("report.css")
REPORT_POLICY = f"{_NOTHING}; img-src data:; style-src {_digest(REPORT_STYLE)}"


def _page(name: str) -> Page:
    html = _read(name)
    import_maps = re.findall(r'<script type="importmap">(.*?)</script>', html, re.DOTALL)
    rules = (
        _NOTHING,
        " ".join(["script-src 'self'", *map(_digest, import_maps)]),
        # A report that the dashboard fetches with a token opens under the dashboard's policy.
        f"style-src 'self' {_digest(REPORT_STYLE)}",
        "img-src 'self' data:",
        "font-src 'self'",
        "connect-src 'self'",
        "frame-ancestors 'none'",
    )
    return Page(html, "; ".join(rules))


DASHBOARD = _page("dashboard.html")
REFERENCE = _page("reference.html")
