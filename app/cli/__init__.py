"""The command line."""

import sys
from importlib.util import find_spec


def main() -> None:
    # The plain install is the client alone, and still puts this command on the path.
    if not all(find_spec(name) for name in ("typer", "fastapi", "sqlalchemy", "scipy")):
        sys.exit(
            'This install holds only the client. For the commands, run in a clone: pip install ".[server]"'
        )
    from app.cli.root import commands

    commands(prog_name="surefoot")
