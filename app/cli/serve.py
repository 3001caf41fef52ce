"""`surefoot serve`."""

import logging
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from app.api.service import Service
    from app.api.settings import Settings

DatabaseOption = Annotated[
    str | None,
    typer.Option(
        help="A SQLite file, or a postgresql:// URL. Also SUREFOOT_DATABASE_URL.",
        metavar="URL",
        show_default="surefoot.db",
    ),
]


def settings_from(**options: Any) -> "Settings":
    """Flags win over the environment."""
    from pydantic import ValidationError

    from app.api.settings import Settings
    from app.tuning.documents import explained

    try:
        return Settings(**{name: value for name, value in options.items() if value is not None})
    except ValidationError as error:
        raise explained(error.errors()) from None


def serve(
    host: Annotated[
        str | None, typer.Option(help="Any address but loopback requires tokens.", show_default="127.0.0.1")
    ] = None,
    port: Annotated[int | None, typer.Option(help="0 takes a free one.", show_default="8000")] = None,
    database: DatabaseOption = None,
    require_tokens: Annotated[
        bool, typer.Option("--require-tokens", help="Require tokens on loopback too, as behind a proxy.")
    ] = False,
    cors: Annotated[
        list[str] | None, typer.Option(help="Let pages from this origin call the API.", metavar="ORIGIN")
    ] = None,
    log_format: Annotated[str | None, typer.Option(help="text or json.", show_default="text")] = None,
    log_level: Annotated[
        str | None, typer.Option(help="debug, info, warning or error.", show_default="info")
    ] = None,
) -> None:
    """Start the service, with its dashboard. Migrates the database first."""
    from app.api import server

    settings = settings_from(
        host=host,
        port=port,
        database_url=database,
        require_tokens=require_tokens or None,
        cors_origins=cors or None,
        log_format=log_format,
        log_level=log_level,
    )
    server.serve(settings, _announce)


def _announce(address: str, service: "Service") -> None:
    from app.api.guard import HOW_TO_MAKE_A_TOKEN

    lines = [f"Surefoot is at {address} (API reference: /docs)", f"Database: {service.database}"]
    if service.settings.tokens_required:
        lines.append(
            f"Requests need a token. Make one with: {HOW_TO_MAKE_A_TOKEN} --database {service.database}"
        )
    for line in lines:
        if service.settings.log_format == "json":
            logging.getLogger(__name__).info(line)
        else:
            print(line, flush=True)
