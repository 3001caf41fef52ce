"""The dashboard, the API reference, and the files that they load."""

import os
from pathlib import Path

from fastapi import APIRouter, Response
from fastapi.responses import FileResponse, HTMLResponse
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

from app.dashboard import STATIC, pages

router = APIRouter(include_in_schema=False)

# Windows takes these from its registry, where scripts are often plain text, which browsers refuse to run.
_MEDIA_TYPES = {
    ".js": "text/javascript",
    ".mjs": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
    ".woff2": "font/woff2",
}


class Assets(StaticFiles):
    def __init__(self) -> None:
        super().__init__(directory=STATIC)

    def file_response(
        self,
        full_path: str | os.PathLike[str],
        stat_result: os.stat_result,
        scope: Scope,
        status_code: int = 200,
    ) -> Response:
        response = super().file_response(full_path, stat_result, scope, status_code)
        # Browsers keep the file but ask whether it changed, so an upgrade never mixes old and new modules.
        response.headers["Cache-Control"] = "no-cache"
        response.headers["Content-Type"] = _MEDIA_TYPES.get(
            Path(full_path).suffix, "text/plain; charset=utf-8"
        )
        return response


def page_response(page: pages.Page) -> Response:
    headers = {"Content-Security-Policy": page.policy, "Referrer-Policy": "same-origin"}
    return HTMLResponse(page.html, headers=headers)


@router.get("/")
async def dashboard() -> Response:
    return page_response(pages.DASHBOARD)


@router.get("/docs")
async def reference() -> Response:
    return page_response(pages.REFERENCE)


@router.get("/favicon.ico")
async def icon() -> Response:
    return FileResponse(STATIC / "icon.svg", media_type=_MEDIA_TYPES[".svg"])
