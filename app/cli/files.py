"""Reading the files that commands are given."""

import sys
from pathlib import Path

from app.cli.output import fail

MAX_UPLOAD_BYTES = 512 * 2**20
"""More than the service takes of anything."""


def read_file(path: Path, limit: int = MAX_UPLOAD_BYTES) -> bytes:
    """A path of - is standard input."""
    too_large = f"{path} is larger than the limit of {limit >> 20} MiB; check that it is the right file."
    if str(path) == "-":
        content = sys.stdin.buffer.read(limit + 1)
    elif path.stat().st_size > limit:
        fail(too_large)
    else:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    if len(content) > limit:
        fail(too_large)
    return content
