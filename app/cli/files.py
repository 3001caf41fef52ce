"""Reading the files that commands are given."""

import sys
from contextlib import nullcontext
from pathlib import Path

from app.cli.output import fail

MAX_UPLOAD_BYTES = 512 * 2**20
"""More than the service takes of anything."""


def read_file(path: Path, limit: int = MAX_UPLOAD_BYTES) -> bytes:
    """A path of - is standard input."""
    too_large = f"{path} is larger than the limit of {limit >> 20} MiB; check that it is the right file."
    piped = str(path) == "-"
    if not piped and path.stat().st_size > limit:
        fail(too_large)
    content = bytearray()
    with nullcontext(sys.stdin.buffer) if piped else path.open("rb") as file:
        # A pipe has no size, and one read of the whole limit would ask a small machine for that much memory.
        while chunk := file.read(2**20):
            content += chunk
            if len(content) > limit:
                fail(too_large)
    return bytes(content)
