"""All the commands. Each module imports its heavy libraries only when its command runs."""

import typer

from app.cli import serve

commands = typer.Typer(
    help="Tune controllers on live equipment, with every point certified safe.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
commands.command()(serve.serve)


@commands.callback()
def _root() -> None:
    pass
