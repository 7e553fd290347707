"""Structured logs on stderr: one line for each entry, whatever the ids in it hold, and never a secret."""

import json
import logging
import sys
from collections.abc import Iterable
from datetime import UTC, datetime
from urllib.parse import parse_qs, unquote, urlsplit

_STANDARD = {*vars(logging.makeLogRecord({})), "message", "color_message"}


class _Formatter(logging.Formatter):
    def __init__(self, as_json: bool, secrets: Iterable[str | None]) -> None:
        super().__init__()
        self._as_json = as_json
        self._secrets = list(filter(None, secrets))

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        level, message = record.levelname.lower(), self._hide(record.getMessage())
        fields = {name: self._hide(value) for name, value in sorted(vars(record).items()) if name not in _STANDARD}
        if record.exc_info:
            fields["traceback"] = self._hide(self.formatException(record.exc_info))
        if self._as_json:
            entry = {"time": time, "level": level, "message": message, "process": record.process, **fields}
            return json.dumps(entry, default=str)
        pairs = (f"{name}={json.dumps(value, default=str)}" for name, value in fields.items())
        return " ".join([time, level, json.dumps(message)[1:-1], *pairs])

    def _hide(self, value: object) -> object:
        if isinstance(value, str):
            for secret in self._secrets:
                value = value.replace(secret, "***")
        return value


def configure_logs(level: str, style: str, *, token: str | None = None, redis_url: str | None = None) -> None:
    """`style` is json, text, or auto: text on a terminal."""
    as_json = style == "json" or (style == "auto" and not sys.stderr.isatty())
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(as_json, [token, *_passwords(redis_url or "")]))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    logging.getLogger("crosslayer").setLevel(level.upper())
    # pydocket logs a traceback for every retry of an outage, which the store reports once.
    logging.getLogger("docket").setLevel(logging.WARNING if level == "debug" else logging.CRITICAL)


def _passwords(redis_url: str) -> list[str]:
    try:
        url = urlsplit(redis_url)
    except ValueError:
        return [redis_url]
    return [url.password or "", unquote(url.password or ""), *parse_qs(url.query).get("password", [])]
