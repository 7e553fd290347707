"""Warns of query parameters that a route does not know. The request is served all the same, as it always was."""

import logging
import re
import time
from difflib import get_close_matches
from itertools import islice

from fastapi import Request
from fastapi.dependencies.models import Dependant

_QUIET_S = 60.0
"""How long the same warning is not repeated. Less would let one polling node fill the log."""
_MOST_WARNINGS = 50
"""In that time, however many names callers invent."""
_NAME = re.compile(r"[\w.\[\] -]{1,24}")
"""Anything longer is not shown, since it could be a token."""
_log = logging.getLogger(__name__)


class UnknownParameters:
    """A dependency of every route."""

    def __init__(self) -> None:
        self._warned: set[tuple[str, str]] = set()
        self._forget_at = 0.0

    async def __call__(self, request: Request) -> None:
        if not request.scope["query_string"]:
            return
        route = request.scope["route"]
        known = _query_names(route.dependant)
        for name in islice((name for name in request.query_params if name not in known), _MOST_WARNINGS):
            shown = name if _NAME.fullmatch(name) else "(not shown)"
            if self._is_news(route.name, shown):
                nearest = get_close_matches(shown.lower(), known, 1, cutoff=0.0)
                advice = f"The nearest known one is {nearest[0]}" if nearest else "This route takes none"
                context = {"parameter": shown, "route": f"{request.method} {route.path}"}
                _log.warning("An unknown query parameter was ignored. %s", advice, extra=context)

    def _is_news(self, route: str, name: str) -> bool:
        if time.monotonic() >= self._forget_at:
            self._warned.clear()
            self._forget_at = time.monotonic() + _QUIET_S
        if (route, name) in self._warned or len(self._warned) >= _MOST_WARNINGS:
            return False
        self._warned.add((route, name))
        return True


def _query_names(dependant: Dependant) -> list[str]:
    own = [parameter.alias for parameter in dependant.query_params]
    return own + [name for inner in dependant.dependencies for name in _query_names(inner)]
