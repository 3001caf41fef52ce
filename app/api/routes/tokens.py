"""Issue, list and revoke tokens, and tell callers who they are."""

from fastapi import Request
from pydantic import BaseModel

from app.api.access import Admin, Anyone
from app.api.bodies import new_router
from app.api.service import service_of
from app.storage.tokens import IssuedToken, Role, Token, TokenRequest

router = new_router("access")


class Identity(BaseModel):
    name: str
    role: Role
    session_id: str | None
    tokens_required: bool


@router.get("/whoami")
async def whoami(request: Request, caller: Anyone) -> Identity:
    required = service_of(request).settings.tokens_required
    return Identity(
        name=caller.name, role=caller.role, session_id=caller.session_id, tokens_required=required
    )


@router.post("/tokens", status_code=201)
async def issue_token(request: Request, _: Admin, body: TokenRequest) -> IssuedToken:
    service = service_of(request)
    return await service.telling(service.tokens.issue, body)


@router.get("/tokens")
async def list_tokens(request: Request, _: Admin) -> list[Token]:
    service = service_of(request)
    return await service.viewing(service.tokens.all)


@router.delete("/tokens/{token_id}", status_code=204)
async def revoke_token(request: Request, token_id: str, _: Admin) -> None:
    service = service_of(request)
    await service.telling(service.tokens.revoke, token_id)
