"""The dashboard: the files of static/, which hold no data. The page reads everything from /v1 as any client would."""

import hashlib
from importlib.resources import files
from pathlib import PurePath

from fastapi import APIRouter, HTTPException, Request, Response

_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
"""Stated here because the system's table may call a script text/plain, which a browser will not run as a module."""
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"
)
"""With no trusted type allowed, the browser itself refuses to parse any string as markup."""
_FILES = {
    "/" if file.name == "index.html" else f"/dashboard/{file.name}": (file.read_bytes(), media_type)
    for file in (files(__name__) / "static").iterdir()
    if (media_type := _MEDIA_TYPES.get(PurePath(file.name).suffix))
}

PATHS = frozenset(_FILES)
"""They are served without the token, so that the page can ask for it."""
router = APIRouter(include_in_schema=False)


@router.api_route("/", methods=["GET", "HEAD"])
@router.api_route("/dashboard/{name}", methods=["GET", "HEAD"])
async def static_file(request: Request) -> Response:
    if request.scope["path"] not in _FILES:
        raise HTTPException(404)
    content, media_type = _FILES[request.scope["path"]]
    headers = {
        "Cache-Control": "no-cache",  # Or an upgrade could mix old modules with new ones.
        "Content-Security-Policy": _POLICY,
        "ETag": f'"{hashlib.sha256(content).hexdigest()[:32]}"',
        "Referrer-Policy": "no-referrer",
        "X-Content-Type-Options": "nosniff",
    }
    if request.headers.get("If-None-Match") == headers["ETag"]:
        return Response(status_code=304, headers=headers)
    return Response(content, headers=headers, media_type=media_type)
