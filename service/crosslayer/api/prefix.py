"""Serving below a proxy's path prefix. The routes see their own paths, and what they write gets the prefix back."""

import re

from starlette.datastructures import MutableHeaders
from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_PREFIX = re.compile(r"(/(?!\.\.?(/|$))[\w.~@:+-]+)*", re.ASCII)
"""Plain segments only. So a prefix cannot lead to another host, and is the same before and after URL decoding."""
_OWN_PATH = re.compile(r"/(v1/|dashboard/.+\.|docs/.|(docs|livez|readyz|metrics|openapi\.json)$)")


def as_prefix(text: str) -> str | None:
    """Without a slash at its end, so the root is empty. None if it is not a path."""
    prefix = text.strip().removesuffix("/")
    return prefix if _PREFIX.fullmatch(prefix) else None


class Prefix:
    """Leaves the prefix in `request.state.prefix`. A proxy may take it off the path, or leave it on."""

    def __init__(self, app: ASGIApp, configured: str) -> None:
        self._app = app
        self._configured = configured

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        prefix = self._configured or _forwarded(scope)
        scope.setdefault("state", {})["prefix"] = prefix
        if not prefix:
            return await self._app(scope, receive, send)

        path = scope["path"]
        if path == prefix and not _OWN_PATH.match(path):  # The dashboard's relative links need the slash.
            return await RedirectResponse(f"{prefix}/", 308)(scope, receive, send)
        rest = path.removeprefix(prefix)
        # A prefix such as /v1 or /dashboard is also how some of the controller's own paths start.
        if rest == "/" or _OWN_PATH.match(rest) or (rest.startswith("/") and not _OWN_PATH.match(path)):
            scope = {**scope, "path": rest}

        async def send_with_prefix(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                if headers.get("Location", "").startswith("/"):
                    headers["Location"] = prefix + headers["Location"]
            await send(message)

        return await self._app(scope, receive, send_with_prefix)


def _forwarded(scope: Scope) -> str:
    """Any caller may send this header, since it changes nothing but the links in that caller's own answer."""
    value = next((value for name, value in scope["headers"] if name == b"x-forwarded-prefix"), b"")
    return as_prefix(value.decode("latin-1")) or ""
