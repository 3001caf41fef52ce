"""`surefoot token`. It works on the database itself, so the first token needs no token."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.connection import AsJson
from app.cli.output import fail, print_json, say, table, warn
from app.cli.serve import DatabaseOption, settings_from

if TYPE_CHECKING:
    from app.storage.tokens import Tokens

commands = typer.Typer(help="Create, list and revoke access tokens.", no_args_is_help=True)


@contextmanager
def _tokens(given: str | None, may_create: bool = False) -> Iterator["Tokens"]:
    from app.storage.database import Database
    from app.storage.schema import open_database
    from app.storage.tokens import Tokens

    url = settings_from(database_url=given).database_url
    if (file := Database(url).file) and not file.exists():
        if not may_create:
            fail(f"--database: there is no file {file}. Give the path that `serve` printed.")
        warn(f"Starting a new database at {file}. If the service uses another, give it with --database.")
    with closing(open_database(url)) as database:
        yield Tokens(database)


@commands.command()
def create(
    name: Annotated[str, typer.Argument(help="Who or what will hold it.", metavar="NAME")],
    role: Annotated[str, typer.Option(help="admin, rig or read.")],
    session: Annotated[str | None, typer.Option(help="For a rig: its session.", metavar="ID")] = None,
    database: DatabaseOption = None,
    as_json: AsJson = False,
) -> None:
    """Make a token, and print it this once."""
    from app.storage.tokens import TokenRequest
    from app.tuning.documents import parse

    if (role == "rig") != (session is not None):
        fail("--session: a rig's token needs its session's id, and the other roles take none.")
    request = parse(TokenRequest, {"name": name, "role": role, "session_id": session})
    with _tokens(database, may_create=session is None) as tokens:
        issued = tokens.issue(request)
    if as_json:
        print_json(issued.model_dump())
    else:
        say(issued.token)
        warn(f"This is token {issued.id}, and it is not shown again. Put it in SUREFOOT_TOKEN.")


@commands.command("list")
def list_tokens(database: DatabaseOption = None, as_json: AsJson = False) -> None:
    """List the tokens, without their secrets."""
    with _tokens(database) as tokens:
        found = tokens.all()
    if as_json:
        print_json([each.model_dump() for each in found])
        return
    rows = [(t.id, t.name, t.role, t.session_id, t.created_at[:10], (t.revoked_at or "")[:10]) for t in found]
    say(
        *table([("id", "name", "role", "session", "created", "revoked"), *rows])
        if rows
        else ["No tokens yet."]
    )


@commands.command()
def revoke(
    token_id: Annotated[str, typer.Argument(help="As the list shows it.", metavar="ID")],
    database: DatabaseOption = None,
    as_json: AsJson = False,
) -> None:
    """Revoke a token, at once and on every replica."""
    with _tokens(database) as tokens:
        tokens.revoke(token_id)
    if as_json:
        print_json({"revoked": token_id})
    else:
        say(f"Revoked token {token_id}.")
