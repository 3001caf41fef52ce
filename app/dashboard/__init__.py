"""What people look at: the dashboard's files, the report, and the trials as a spreadsheet."""

from pathlib import Path

STATIC = Path(__file__).parent / "static"
TEMPLATES = Path(__file__).parent / "templates"
