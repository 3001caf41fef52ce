"""How the service is run. Each setting can be given as an environment variable: SUREFOOT_ and its name."""

import ipaddress
import re
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower().removesuffix(".") == "localhost"


def _origin(given: str) -> str:
    """As a browser sends it, or it would never match."""
    origin = given.rstrip("/").lower()
    if not re.fullmatch(r"https?://([a-z0-9._-]+|\[[0-9a-f:.]+\])(:\d+)?", origin):
        raise ValueError(
            f"name each origin in full and with no path, as in https://dashboard.lab:3000, not {given!r}"
        )
    return origin.removesuffix(":443" if origin.startswith("https:") else ":80")


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="SUREFOOT_", env_ignore_empty=True)

    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=0, le=65535)
    database_url: str = Field("surefoot.db", repr=False)
    require_tokens: bool = False
    """Ask for tokens on loopback too. On any other address they are always required."""
    cors_origins: Annotated[list[str], NoDecode] = []
    log_format: Literal["text", "json"] = "text"
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    max_streams: int = Field(default=200, ge=1)

    @field_validator("cors_origins", mode="before")
    @classmethod
    def _split(cls, value: Any) -> Any:
        origins = value.replace(",", " ").split() if isinstance(value, str) else value
        return [_origin(origin) for origin in origins]

    @property
    def tokens_required(self) -> bool:
        return self.require_tokens or not is_loopback(self.host)
