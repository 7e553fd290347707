"""Who may do what. The gate sees every request before any route does, and before its body is read."""

import base64
import hmac
import ipaddress
from contextlib import suppress
from dataclasses import dataclass

from fastapi import Request
from starlette.types import ASGIApp, Receive, Scope, Send

from crosslayer.api import dashboard
from crosslayer.api.errors import refusal
from crosslayer.api.tokens import NodeIdentity, claimed_identity, node_token
from crosslayer.schema.service_errors import AuthenticationError, ForbiddenError, NotFoundError, ServiceError

OPEN_PATHS = frozenset({"/livez", "/readyz"}) | dashboard.PATHS
_NODES_MAY = "A node's token lets it report as itself, and read the prompts and its own part. Use the operator token."


@dataclass(frozen=True)
class Access:
    token: str | None
    """The operator's. Without one, every caller is the operator."""
    local_only: bool
    """Answer only to this machine's own names."""


class Gate:
    """Leaves the caller in `request.state.node`: a node's id, or None for the operator."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app = app
        self._access = access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and scope["path"] not in OPEN_PATHS:
            request = Request(scope)
            try:
                self._refuse_other_sites(request)
                request.state.node = await self._caller(request)
            except ServiceError as error:
                return await refusal(request, error)(scope, receive, send)
        return await self._app(scope, receive, send)

    def _refuse_other_sites(self, request: Request) -> None:
        """A web page that the operator happens to open must not be able to drive the controller through the browser."""
        host, origin = request.headers.get("Host", ""), request.headers.get("Origin")
        if self._access.local_only and not _is_local_name(host):
            raise ForbiddenError("With no token set, the controller answers only at localhost. Set CROSSLAYER_TOKEN.")
        is_ambient = not request.headers.get("Authorization", "").lower().startswith("bearer ")
        # A proxy may rewrite Host. The browser's own word then tells a page of the controller from a stranger's.
        is_own_page = request.headers.get("Sec-Fetch-Site") == "same-origin"
        if origin and origin.partition("://")[2] != host and is_ambient and not is_own_page:
            raise ForbiddenError("A page from another site may not use the controller without a bearer token.")

    async def _caller(self, request: Request) -> str | None:
        if self._access.token is None:
            return None
        token = _presented_token(request)
        if _same(token, self._access.token):
            return None
        identity = claimed_identity(token)
        if identity is None or not await self._is_genuine(request, identity, token):
            raise AuthenticationError(
                "The token is missing or wrong. Send it as `Authorization: Bearer TOKEN`, or set CROSSLAYER_TOKEN for "
                "the Python clients and `crosslayer simulate`."
            )
        if not request.scope["path"].startswith(f"/v1/networks/{identity.network}/"):
            raise ForbiddenError(_NODES_MAY)
        return identity.node

    async def _is_genuine(self, request: Request, identity: NodeIdentity, token: str) -> bool:
        with suppress(NotFoundError):
            nodes, secret = await request.app.state.controller.networks.members(identity.network)
            return identity.node in nodes and _same(token, node_token(identity, self._access.token, secret))
        return False


async def require_operator(request: Request) -> None:
    if request.state.node is not None:
        raise ForbiddenError(_NODES_MAY)


def require_node(request: Request, node: str) -> None:
    """The operator may act as any node."""
    if request.state.node not in (None, node):
        raise ForbiddenError(_NODES_MAY)


def _presented_token(request: Request) -> str:
    """A bearer token, or the password of Basic authentication, which is what a browser can send."""
    scheme, _, value = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() == "basic":
        with suppress(ValueError):
            return base64.b64decode(value).decode().partition(":")[2]
    return value.strip() if scheme.lower() == "bearer" else ""


def _same(given: str, expected: str) -> bool:
    return hmac.compare_digest(given.encode(), expected.encode())


def _is_local_name(host: str) -> bool:
    """An address, or a name that no DNS server controls."""
    name = (host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]).lower()
    with suppress(ValueError):
        ipaddress.ip_address(name)
        return True
    return name in ("", "localhost") or name.endswith(".localhost")
